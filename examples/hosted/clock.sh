#!/bin/sh
# A binding in the shell: afb-binder --binding examples/hosted/clock.sh
# It reads and writes the JSON lines of afb-hosted(7) on descriptor 3.

send() { printf '%s\n' "$1" >&3; }

while read -r line <&3; do
  # The binder writes "op" first. A message that has an id needs a reply.
  id=$(printf '%s\n' "$line" | sed -n 's/^{"op":"[a-z]*","id":\([0-9]*\).*/\1/p')
  case $line in
    '{"op":"load"'*)
      send '{"op":"api","api":"clock","info":"Tells the time"}'
      send '{"op":"verb","api":"clock","name":"now"}'
      send '{"op":"reply","id":'"$id"'}'
      ;;
    '{"op":"call"'*) send '{"op":"reply","id":'"$id"',"data":['"$(date +%s)"']}' ;;
    *) [ -z "$id" ] || send '{"op":"reply","id":'"$id"'}' ;;
  esac
done
