#!/bin/sh
# Runs the cases of cases.txt, or those named, against an endpoint with the
# routes of deploy/compose/node.yaml.
#
#   ENDPOINT       its SIP address               127.0.0.1:5060
#   OPERATOR_PORT  where it rings the operator   5080
#   FIRST_PORT     of twelve more for SIPp       5100
#   LOGS           a folder for the messages     a temporary one
set -u
cd "$(dirname "$0")" || exit 1
first=${FIRST_PORT:-5100} logs=${LOGS:-$(mktemp -d)} failed=0

# play SCENARIO PORT MEDIA_PORT CALLS ROLE ARGUMENTS...
play() {
	scenario=$1 port=$2 media=$3 calls=$4 log=$logs/$name.$5
	shift 5
	sipp -sf "$scenario.xml" -i 127.0.0.1 -p "$port" -mi 127.0.0.1 -mp "$media" -ci 127.0.0.1 -m "$calls" \
		-nostdin -timeout 45s -timeout_error -trace_msg -message_file "$log.log" "$@" >"$log.out" 2>&1
}

while read -r name vehicle dials operator rings; do
	case $name in "#"*) continue ;; esac
	case " ${*:-$name} " in *" $name "*) ;; *) continue ;; esac
	result=ok desk=
	if [ "$operator" != none ]; then
		# A leg is attended only if it sends RTP. SIPp finds no address to play to in a gateway's multipart body.
		case $operator in gateway*) echo=-rtp_echo ;; *) echo= ;; esac
		play "$operator" "${OPERATOR_PORT:-5080}" $((first + 4)) "$rings" operator $echo &
		desk=$!
	fi
	play "$vehicle" "$first" $((first + 8)) 1 vehicle -s "$dials" "${ENDPOINT:-127.0.0.1:5060}" || result=FAILED
	[ -z "$desk" ] || wait "$desk" || result=FAILED
	printf '%-12s %s\n' "$name" "$result"
	[ $result = ok ] || { failed=1 && tail -n 8 "$logs/$name".*.out; }
done <cases.txt
exit $failed
