package handover_test

import (
	"testing"

	"example.com/psap-sip/internal/call/handover"
)

func successorIs(readiness handover.Readiness, want string) move {
	successor := handover.Successor{Readiness: readiness, Target: colleague, Played: 2 * second}
	return on(func(m *handover.Machine) handover.Step { return m.SetSuccessor(successor) }, want)
}

func TestASuccessor(t *testing.T) {
	const (
		takesOver    = "operator_left #1 transferred, adopt #2, operator_connected #2"
		searchBegins = "operator_left #1 hung_up Q.850;cause=16, dial #2 B 2s, operator_ringing #2"
	)
	ready := successorIs(handover.Ready, "")
	expected := successorIs(handover.Expected, "")
	playAttended(t, map[string][]move{
		"gets the caller when the operator hangs up": {
			ready,
			hangsUp(leg1, 16, takesOver),
			wait(second/5, "", leg2),
			hangsUp(handover.Caller, 16, "hang up #2, end caller_hung_up Q.850;cause=16"),
		},
		"gets the caller when the operator is lost": {
			ready,
			vanishes(leg1, "operator_left #1 vanished, adopt #2, operator_connected #2"),
		},
		"gets a parked caller without a recall": {ready, parks, hangsUp(leg1, 16, takesOver), callerHears("#2")},
		"hangs up together with the operator": {
			ready,
			hangsUp(leg1, 16, takesOver),
			wait(second-1, "", leg2),
			hangsUp(leg2, 16, "operator_left #2 hung_up Q.850;cause=16, dial #3 B 2s, operator_ringing #3"),
		},
		"ends the call later": {ready, hangsUp(leg1, 16, takesOver), wait(second, "", leg2), hangsUp(leg2, 16, "send BYE")},
		"has gone when the operator leaves the caller to it": {
			on(func(m *handover.Machine) handover.Step {
				m.MeansToLeave(leg1)
				return nil
			}, ""),
			hangsUp(leg1, 16, searchBegins),
		},
		"is still ringing when the operator hangs up": {
			expected,
			hangsUp(leg1, 16, searchBegins),
			successorIs(handover.Ready, "adopt #3, operator_connected #3, attend #3, operator_failed #2 withdrawn, hang up #2"),
		},
		"never comes, and the third hang-up since it was rung ends the call": {
			hangsUp(leg1, 58, "operator_left #1 hung_up Q.850;cause=58, dial #2 B 2s, operator_ringing #2"),
			answers(leg2, "operator_connected #2"),
			wait(2*second, "attend #2", leg2),
			expected,
			hangsUp(leg2, 16, "operator_left #2 hung_up Q.850;cause=16, dial #3 A 2s, operator_ringing #3"),
			answers(leg3, "operator_connected #3"),
			wait(2*second, "attend #3", leg3),
			hangsUp(leg3, 16, "operator_left #3 hung_up Q.850;cause=16, dial #4 B 2s, operator_ringing #4"),
			answers(leg3+1, "operator_connected #4"),
			wait(2*second, "attend #4", leg3+1),
			hangsUp(leg3+1, 16, "end operator_hung_up Q.850;cause=16 flagged"),
		},
		"does not cut off a phone that has just answered": {
			expected,
			hangsUp(leg1, 16, searchBegins),
			answers(leg2, "operator_connected #2"),
			ready,
			wait(2*second, "attend #2", leg2),
		},
		"does not cut off an operator who only listens": {
			ready,
			wait(10*second, "probe #1, probe #1, audio_lost #1 silence, dial #2 B 2s, operator_ringing #2"),
		},
		"takes the caller from a queue": {
			firstIsReplacedBy(pbxQueue),
			successorIs(handover.Ready, "adopt #2, operator_left #1 replaced, hang up #1, operator_connected #2, attend #2"),
		},
		"does not take a forgotten caller from the operator who consults it": {ready, parks, recalls},
		"has left before the operator hangs up": {
			ready,
			successorIs(handover.NoSuccessor, ""),
			hangsUp(leg1, 16, "send BYE"),
		},
	})
}
