#!/usr/bin/env bash
# The public databases and logs, and then SocketCAN on a real kernel.
set -euo pipefail
node test/conformance/can.js ../shared/data/can
# The guest sees only the current folder, and node_modules may be a link out of it.
[ ! -L node_modules ] || export WITH_VCAN_SHARE=$(realpath node_modules)
../shared/conformance/with-vcan node test/conformance/can-vcan.js
