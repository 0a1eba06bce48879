#!/usr/bin/env bash
# The byte captures of the C binder: the codecs reproduce them, and a binder plays either part.
set -euo pipefail
node scripts/setup.js
CAPTURES="${AFB_SHARED:-../shared}/data/links" node --test --test-reporter=spec test/conformance/links.js
