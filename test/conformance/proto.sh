#!/usr/bin/env bash
# Both drop-in targets against Debian's nanopb and protoc-c, on the public schemas.
set -euo pipefail
for target in nanopb protobuf-c; do
  python3 ../shared/conformance/proto/run.py --gen "$PWD/bin/proto-gen" --target "$target" ../shared/data/proto
done
