#!/bin/sh
# Play every shipped scenario on one scratch exchange, and leave JUnit reports in ./reports.
#
#   run.sh CLIENT [OPTION...]    runs `CLIENT SCENARIO OPTION...` for each scenario
#
# The exchange is the demo, unless CONFIG names a file. The status is 0 only if all of them pass.
set -eu
client=${1:?name the client program}
shift
mkdir -p reports
work=$(mktemp -d)
ready=$work/ready.json

mkfifo "$work/banner"
pearlgate serve --scratch --free-ports --ready-file "$ready" ${CONFIG:+--config "$CONFIG"} \
    --log-level error >"$work/banner" &
exchange=$!
trap 'kill $exchange 2>/dev/null || :; wait; rm -r "$work"' EXIT
trap 'exit 1' HUP INT TERM
grep -q '^Ready' "$work/banner"  # It waits for that line, and fails if the exchange cannot start.

status=0
for scenario in partial-fills cancel-race halt risk-breach cancel-on-disconnect; do
    pearlgate reset --ready-file "$ready"
    pearlgate play "$scenario" --ready-file "$ready" --timeout 60 --report "reports/$scenario.xml" \
        -- "$client" "$scenario" "$@" || status=1
done
exit $status
