#!/usr/bin/env bash
# Replays what RedisTimeSeries and the redis-tsdb binding answered, against both stores and the binding.
set -euo pipefail
node --test --test-reporter=spec test/conformance/series/commands.js test/conformance/series/calls.js
