#!/usr/bin/env bash
# The binder's black-box cases with the probe in a process of its own: the TypeScript one under isolated:,
# and, when AFB_PEER names a C binder with its headers installed beside it, probe.c in both modes.
set -euo pipefail
suite=../shared/conformance/binder
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# The runner takes a plain path, so a launcher adds the prefix and the options wherever it is loaded.
cat > "$work/binder" <<'END'
#!/usr/bin/env bash
options=() words=()
for word in "$@"; do
  [[ $word == *"$PROBE"* ]] && options=($PROBE_OPTIONS)
  words+=("${word/"$PROBE"/$PROBE_PREFIX$PROBE}")
done
exec "$BINDER" "${options[@]}" "${words[@]}"
END
chmod +x "$work/binder"

check() {
  echo "$2$1 $3"
  BINDER=$PWD/bin/afb-binder PROBE=$1 PROBE_PREFIX=$2 PROBE_OPTIONS=$3 python3 $suite/run.py --timeout 10 \
    --binder "$work/binder" --client bin/afb-client --probe "$1" | grep -v '^ok '
}

check "$PWD/test/fixtures/probe.ts" isolated: ""
if [[ -n ${AFB_PEER:-} ]]; then
  gcc -O2 -shared -fPIC -I"$(dirname "$AFB_PEER")/../include" -o "$work/probe.so" $suite/probe.c -ljson-c
  check "$work/probe.so" "" ""
  check "$work/probe.so" "" "--threads-max 1"
else
  echo "probe.c was left out: AFB_PEER does not name a C afb-binder"
fi
