#!/usr/bin/env bash
# dcf2afb on public EDS and DCF files, and the binding on a simulation of each.
set -euo pipefail
node --test-reporter=dot test/conformance/canopen.js
