#!/usr/bin/env bash
# The run-time codec against protoc, and the generated TypeScript against the compiler, on the public schemas.
set -euo pipefail
node test/conformance/serial-schemas.js "${AFB_SHARED:-../shared}/data/proto"
