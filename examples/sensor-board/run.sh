#!/bin/bash
# From a board's C code to a client, with no hardware: run.sh [SAMPLES [PERIOD_MS]]
# The board sends SAMPLES temperatures, is killed and started again, and sends as many more. It needs cc.
set -eu

samples=${1:-10}
period=${2:-200}
here=$(cd -P "$(dirname "$0")" && pwd)
PATH=$here/../../bin:$PATH
work=$(mktemp -d)
binder=
trap 'kill $(jobs -p) $binder 2>/dev/null || true; wait; rm -rf "$work"' EXIT

# Waits until a file has at least so many lines that match.
await() {
  for _ in $(seq $((1200 + samples * period / 25))); do
    [ "$(grep -c "$3" "$1")" -ge "$2" ] && return
    sleep 0.05
  done
  echo "gave up waiting for $3" >&2
  cat "$work/binder.log" >&2
  exit 1
}

proto-gen --target c --frames vz -I "$here" -D "$work" "$here/sensor.proto"
"${CC:-cc}" -Wall -Wextra -I "$work" -o "$work/board" "$here/board.c" "$work/sensor.pg.c"
touch "$work/binder.log" "$work/events"

serial-proxy "$here/sensor.proto" -p "$work/port" --wait |
  afb-binder --binding pipe --interface tcp:127.0.0.1:0 --verbose 2>"$work/binder.log" &
binder=$!
await "$work/binder.log" 1 "listening on"
address=$(sed -n 's|.*listening on http://\([^/ ]*\).*|\1|p' "$work/binder.log")

# The reply to "list" shows that the subscription before it stands.
printf 'pipe subscribe pct\npipe list\n' |
  afb-client --json --sync --count $((2 * samples)) "$address/api" | tee "$work/events" &
client=$!
await "$work/events" 1 pipe/list

for round in 1 2; do
  "$work/board" "$work/port" $(((round - 1) * samples)) "$samples" "$period" &
  await "$work/events" $((round * samples)) pipe/pct
  echo "killing the board" >&2
  kill -KILL $!
  wait $! 2>/dev/null || true
done
wait $client
