#!/usr/bin/env bash
# The black-box cases that the C binder passes.
set -euo pipefail
python3 ../shared/conformance/binder/run.py --timeout 10 \
  --binder bin/afb-binder --client bin/afb-client --probe test/fixtures/probe.ts
