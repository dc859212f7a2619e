package handover_test

import (
	"slices"
	"testing"

	"example.com/psap-sip/internal/call/handover"
	"example.com/psap-sip/internal/event"
)

const leg3 = leg2 + 1

// operatorAgain is the target at which a recall finds the first operator. The stories call it Z.
var operatorAgain = handover.Target{ID: 'Z' - 'A', Silence: 10 * second}

var (
	parks   = on(func(m *handover.Machine) handover.Step { return m.Park(operatorAgain) }, "")
	recalls = on((*handover.Machine).Recall, "dial #2 Z 8s, operator_ringing #2 recall")
)

func unparks(want string) move { return on((*handover.Machine).Unpark, want) }

// talksAside lets time pass, in which the first leg sends audio that the caller does not hear.
func talksAside(time frames) move { return passTime(time, "", []handover.LegID{leg1}, nil) }

func callerHears(want string) move {
	return move{func(m *handover.Machine) string { return name(m.Audible()) }, want}
}

// playAttended plays each story on a call whose first operator has the caller.
func playAttended(t *testing.T, stories map[string][]move) {
	t.Helper()
	attended := []move{
		on((*handover.Machine).Search, "dial #1 A 2s, operator_ringing #1"),
		answers(handover.Caller, ""),
		on(func(m *handover.Machine) handover.Step { return m.ReceivedAudio(handover.Caller) }, ""),
		answers(leg1, "operator_connected #1"),
		wait(2*second, "attend #1, reach #1", leg1),
	}
	for name, moves := range stories {
		t.Run(name, func(t *testing.T) {
			var q handover.Queues
			m := q.Join(0)
			m.SetPlan(plan(&q, false, "A", "B"))
			for i, move := range slices.Concat(attended, moves) {
				if got := move.do(m); got != move.want {
					t.Fatalf("move %d:\n got %s\nwant %s", i-len(attended), got, move.want)
				}
			}
		})
	}
}

func TestAParkedCaller(t *testing.T) {
	const flaggedHangUp = "hang up #1, end caller_hung_up Q.850;cause=16 flagged"
	playAttended(t, map[string][]move{
		"hears the operator only after the park": {parks, callerHears(""), unparks(""), callerHears("#1")},
		"hears no early media of a transfer": {
			parks,
			firstRefers(colleague),
			wait(1, "", leg2),
			callerHears(""),
		},
		"hangs up": {parks, hangsUp(handover.Caller, 16, flaggedHangUp)},
		"is cleared down": {
			parks,
			on(func(m *handover.Machine) handover.Step { return m.Release(event.ClearedDown) }, "hang up #1, end cleared_down flagged"),
		},
		"hangs up before the operator has spoken again": {parks, unparks(""), hangsUp(handover.Caller, 16, flaggedHangUp)},
		"hangs up after the operator has spoken again": {
			parks,
			unparks(""),
			wait(second/5, "", leg1),
			hangsUp(handover.Caller, 16, "hang up #1, end caller_hung_up Q.850;cause=16"),
		},
		"is taken back by an operator who has turned away": {
			parks,
			firstSendsComfortNoise(25*second, ""),
			unparks(""),
			firstSendsComfortNoise(20*second, "probe caller, audio_lost #1 unheard, dial #2 B 2s, operator_ringing #2"),
		},
		"is rung to the operator who hangs up, and then to the targets": {
			parks,
			hangsUp(leg1, 16, "operator_left #1 hung_up Q.850;cause=16, dial #2 Z 8s, operator_ringing #2 recall"),
			vanishes(leg2, "operator_failed #2 vanished, dial #3 B 2s, operator_ringing #3"),
		},
		"is left to a transfer": {
			parks,
			firstRefers(colleague),
			hangsUp(leg1, 16, "operator_left #1 hung_up Q.850;cause=16"),
		},
		"is forgotten, and taken over": {
			parks,
			recalls,
			callerHears(""),
			vanishes(leg2, "operator_failed #2 vanished, dial #3 B 2s, operator_ringing #3"),
			answers(leg3, ""),
			wait(2*second, "operator_left #1 replaced, hang up #1, operator_connected #3, attend #3", leg3),
			callerHears("#3"),
		},
		"is forgotten, and then remembered": {
			parks,
			recalls,
			talksAside(3 * second),
			unparks("attend #1, operator_failed #2 withdrawn, hang up #2"),
		},
		"is recalled only once": {
			parks,
			recalls,
			hangsUp(leg1, 16, "operator_left #1 hung_up Q.850;cause=16"),
		},
	})
}
