#!/usr/bin/env bash
# The vectors, the recorded calls and upstream's sample configurations.
set -euo pipefail
node --test-reporter=spec test/conformance/modbus.js ../shared/data/modbus
