package handover_test

import (
	"errors"
	"strings"
	"testing"

	"example.com/psap-sip/internal/call/handover"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/support/telephony"
)

// The legs of a call, in the order in which it dials them.
const (
	leg1 = handover.Caller + 1 + iota
	leg2
)

// move is an input or a wait, and the actions that follow.
type move struct {
	do   func(*handover.Machine) string
	want string
}

func on(input func(*handover.Machine) handover.Step, want string) move {
	return move{func(m *handover.Machine) string { return describe(input(m)) }, want}
}

// wait lets time pass, in which the given legs speak to the caller.
func wait(time frames, want string, talking ...handover.LegID) move {
	return passTime(time, want, talking, talking)
}

// firstSpeaksUnheard lets time pass, in which the first leg's audio makes that leg attended but does not reach the caller.
func firstSpeaksUnheard(time frames) move {
	return passTime(time, "attend #1", []handover.LegID{leg1}, nil)
}

func passTime(time frames, want string, sending, played []handover.LegID) move {
	return move{func(m *handover.Machine) string {
		var all handover.Step
		for range time {
			for _, id := range sending {
				all = append(all, m.ReceivedAudio(id)...)
			}
			for _, id := range played {
				all = append(all, m.PlayedToCaller(id)...)
			}
			all = append(all, m.Tick(1)...)
		}
		return describe(all)
	}, want}
}

// sendsUndecodable lets time pass, in which a leg sends RTP that gives no audio.
func sendsUndecodable(id handover.LegID, time frames, want string) move {
	return move{func(m *handover.Machine) string {
		var all handover.Step
		for range time {
			m.ReceivedUndecodable(id)
			all = append(all, m.Tick(1)...)
		}
		return describe(all)
	}, want}
}

func answers(id handover.LegID, want string) move {
	return on(func(m *handover.Machine) handover.Step { return m.Answered(id) }, want)
}

func firstResponds(status telephony.Status) move {
	return on(func(m *handover.Machine) handover.Step { return m.Progress(leg1, status) }, "")
}

func firstSetsHold(onHold bool) move {
	return on(func(m *handover.Machine) handover.Step { return m.HoldChanged(leg1, onHold) }, "")
}

// firstSendsComfortNoise lets time pass, in which the first leg sends comfort noise with each frame.
func firstSendsComfortNoise(time frames, want string) move {
	return move{func(m *handover.Machine) string {
		var all handover.Step
		for range time {
			all = append(all, m.ReceivedComfortNoise(leg1)...)
			all = append(all, m.Tick(1)...)
		}
		return describe(all)
	}, want}
}

var firstPauses = on(func(m *handover.Machine) handover.Step { return m.ReceivedComfortNoise(leg1) }, "")

func hangsUp(id handover.LegID, cause telephony.ReasonCause, want string) move {
	return on(func(m *handover.Machine) handover.Step {
		return m.Ended(id, handover.Ending{Reason: event.HungUp, ReasonHeader: q850(cause)})
	}, want)
}

func respondsToBye(status telephony.Status, want string) move {
	return on(func(m *handover.Machine) handover.Step {
		return m.Ended(handover.Caller, handover.Ending{Reason: event.ClosedByUs, Status: status})
	}, want)
}

// The targets of transfers.
var (
	colleague = handover.Target{Silence: 10 * second}
	pbxQueue  = handover.Target{Silence: 10 * second, Confirm: true}
)

func firstRefers(to handover.Target) move {
	return on(func(m *handover.Machine) handover.Step { return m.Referred(leg1, to) }, "transfer #2, operator_ringing #2")
}

func firstIsReplacedBy(target handover.Target) move {
	return on(func(m *handover.Machine) handover.Step { return m.Replaced(leg1, target) }, "")
}

func acknowledging(playing bool, want string) move {
	return on(func(m *handover.Machine) handover.Step { return m.Acknowledging(playing) }, want)
}

func plan(q *handover.Queues, confirm bool, names ...string) handover.Plan {
	p := handover.Plan{RingTimeout: 30 * second, QueueTimeout: 600 * second}
	for i, name := range names {
		p.Targets = append(p.Targets, handover.Target{ID: handover.TargetID(i), Queue: q.ForTarget(name), Confirm: confirm, Silence: 10 * second})
	}
	return p
}

func TestWhatAPBXDoes(t *testing.T) {
	attended := []move{answers(leg1, "operator_connected #1"), wait(2*second, "attend #1, reach #1", leg1)}
	silentCaller := []move{
		attended[0],
		attended[1],
		answers(handover.Caller, ""),
		wait(2*second, "", leg1),
		hangsUp(leg1, 16, "send BYE"),
	}
	for name, c := range map[string]struct {
		confirm bool
		moves   []move
	}{
		"the operator hangs up": {false, append(attended[:2:2],
			hangsUp(leg1, 16, "end operator_hung_up Q.850;cause=16"),
		)},
		"the operator hangs up during the acknowledgements": {false, append(attended[:2:2],
			acknowledging(true, ""),
			hangsUp(leg1, 16, ""),
			acknowledging(false, "end operator_hung_up Q.850;cause=16"),
		)},
		"the caller hangs up, and has heard only the modem": {false, []move{
			attended[0],
			firstSpeaksUnheard(4 * second),
			hangsUp(handover.Caller, 16, "hang up #1, end caller_hung_up Q.850;cause=16 flagged"),
		}},
		"the operator hangs up, and the caller has heard only the modem": {false, []move{
			answers(handover.Caller, ""),
			attended[0],
			firstSpeaksUnheard(6 * second),
			hangsUp(leg1, 16, "operator_left #1 hung_up Q.850;cause=16, dial #2 B 2s, operator_ringing #2"),
		}},
		"the caller hears the operator after the modem": {false, []move{
			attended[0],
			firstSpeaksUnheard(4 * second),
			wait(second, "", leg1),
			wait(second/10, "reach #1", leg1),
		}},
		"the operator gives up a call-back that is still ringing": {false, []move{
			attended[0],
			firstSpeaksUnheard(6 * second),
			hangsUp(leg1, 16, "end operator_hung_up Q.850;cause=16"),
		}},
		"the caller has heard only its music on hold": {false, []move{
			attended[0],
			firstSetsHold(true),
			wait(4*second, "attend #1", leg1),
			hangsUp(handover.Caller, 16, "hang up #1, end caller_hung_up Q.850;cause=16 flagged"),
		}},
		"its audio stops within the first word": {false, []move{
			attended[0],
			wait(3, "", leg1),
			wait(4*second, "attend #1"),
			hangsUp(handover.Caller, 16, "hang up #1, end caller_hung_up Q.850;cause=16 flagged"),
		}},
		"its phone sends nothing after the goodbye": {false, append(attended[:2:2],
			wait(4*second, ""),
			hangsUp(handover.Caller, 16, "hang up #1, end caller_hung_up Q.850;cause=16"),
		)},
		"it answers and cannot go on": {false, []move{
			answers(leg1, "operator_connected #1"),
			hangsUp(leg1, 58, "operator_left #1 hung_up Q.850;cause=58, dial #2 B 2s, operator_ringing #2"),
		}},
		"the operator's phone dies": {false, append(attended[:2:2],
			wait(10*second, "probe #1, probe #1, audio_lost #1 silence, dial #2 B 2s, operator_ringing #2"),
			answers(leg2, ""),
			wait(2*second, "operator_left #1 replaced, hang up #1, operator_connected #2, attend #2", leg2),
		)},
		"the operator's phone comes back": {false, append(attended[:2:2],
			wait(10*second, "probe #1, probe #1, audio_lost #1 silence, dial #2 B 2s, operator_ringing #2"),
			wait(1, "attend #1, operator_failed #2 withdrawn, hang up #2, audio_restored #1", leg1),
		)},
		"it answers, and sends what we cannot decode": {false, []move{
			attended[0],
			sendsUndecodable(leg1, 2*second, "audio_lost #1 undecodable, dial #2 B 2s, operator_ringing #2"),
			wait(1, "attend #1, operator_failed #2 withdrawn, hang up #2, audio_restored #1", leg1),
		}},
		"it answers, and sends only comfort noise": {false, []move{
			attended[0],
			firstPauses,
			wait(30*second, "probe #1, operator_queued #1 unconfirmed, dial #2 B 2s, operator_ringing #2"),
		}},
		"it sends one packet, and then only comfort noise": {false, []move{
			answers(handover.Caller, ""),
			attended[0],
			wait(1, "", leg1),
			firstSendsComfortNoise(20*second, "attend #1, audio_lost #1 unheard, dial #2 B 2s, operator_ringing #2"),
		}},
		"it puts the caller on hold before a word, and greets them later": {false, []move{
			answers(handover.Caller, ""),
			attended[0],
			firstSetsHold(true),
			wait(20*second, "attend #1, audio_lost #1 unheard, dial #2 B 2s, operator_ringing #2", leg1),
			firstSetsHold(false),
			wait(second, "", leg1),
			wait(second/10, "attend #1, reach #1, operator_failed #2 withdrawn, hang up #2, audio_restored #1", leg1),
		}},
		"it pauses with comfort noise after a greeting": {false, append(attended[:2:2],
			answers(handover.Caller, ""),
			firstPauses,
			wait(12*second, "probe #1, probe #1"),
		)},
		"it queues the call": {false, []move{
			firstResponds(telephony.Queued),
			wait(30*second, "probe #1, probe #1, probe #1, operator_queued #1, dial #2 B 2s, operator_ringing #2"),
			wait(570*second, strings.Repeat("probe #1, ", 56)+"operator_failed #1 no_answer, hang up #1"),
		}},
		"it restarts while it rings": {false, []move{
			firstResponds(180),
			wait(10*second, "probe #1"),
			on(func(m *handover.Machine) handover.Step { return m.Probed(leg1, 481) },
				"operator_failed #1 vanished, hang up #1, dial #2 B 2s, operator_ringing #2"),
		}},
		"it rings, and ignores probes": {false, []move{
			firstResponds(180),
			wait(10*second, "probe #1"),
			on(func(m *handover.Machine) handover.Step { return m.Probed(leg1, 0) }, "dial #2 B 2s, operator_ringing #2"),
			answers(leg1, "operator_connected #1"),
		}},
		"it answers before a person does": {true, []move{
			answers(leg1, "operator_connected #1 unconfirmed"),
			wait(30*second, "operator_queued #1 unconfirmed, dial #2 B 2s, operator_ringing #2", leg1),
			on(func(m *handover.Machine) handover.Step { return m.KeyPressed(leg1) },
				"operator_confirmed #1, attend #1, operator_failed #2 withdrawn, hang up #2"),
			wait(2*second, "reach #1", leg1),
		}},
		"its queue plays music, and the person who confirms is never heard": {true, []move{
			answers(handover.Caller, ""),
			answers(leg1, "operator_connected #1 unconfirmed"),
			wait(4*second, "", leg1),
			on(func(m *handover.Machine) handover.Step { return m.KeyPressed(leg1) }, "operator_confirmed #1, attend #1"),
			hangsUp(handover.Caller, 16, "hang up #1, end caller_hung_up Q.850;cause=16 flagged"),
		}},
		"it transfers to a queue that answers by itself, and gives up": {false, append(attended[:2:2],
			firstRefers(pbxQueue),
			answers(leg2, ""),
			wait(4*second, "", leg1, leg2),
			hangsUp(leg2, 16, "notify #1 503, operator_failed #2 hung_up Q.850;cause=16"),
		)},
		"it transfers to a queue, where a person presses a key": {false, append(attended[:2:2],
			firstRefers(pbxQueue),
			answers(leg2, ""),
			on(func(m *handover.Machine) handover.Step { return m.KeyPressed(leg2) },
				"notify #1 200, operator_left #1 transferred, hang up #1, operator_connected #2, operator_confirmed #2"),
		)},
		"it transfers to a colleague, who is heard at once": {false, append(attended[:2:2],
			firstRefers(colleague),
			answers(leg2, ""),
			wait(1, "notify #1 200, operator_left #1 transferred, hang up #1, operator_connected #2", leg2),
		)},
		"it transfers to a colleague, whose audio never comes": {false, append(attended[:2:2],
			firstRefers(colleague),
			answers(leg2, ""),
			wait(10*second, "operator_failed #2 no_answer, hang up #2, notify #1 503", leg1),
		)},
		"it transfers to a colleague, whose audio cannot be decoded": {false, append(attended[:2:2],
			firstRefers(colleague),
			answers(leg2, ""),
			sendsUndecodable(leg2, 2*second, "operator_failed #2 undecodable, hang up #2, notify #1 503"),
		)},
		"it transfers to an address that cannot be read, and hangs up": {false, append(attended[:2:2],
			on(func(m *handover.Machine) handover.Step { return m.TransferRefused(leg1, 400, nil) }, "operator_failed refused 400"),
			hangsUp(leg1, 16, "operator_left #1 hung_up Q.850;cause=16, dial #2 B 2s, operator_ringing #2"),
		)},
		"the trunk fails in mid-conversation": {false, append(attended[:2:2],
			hangsUp(handover.Caller, 41, "hang up #1, end connection_lost Q.850;cause=41 flagged"),
		)},
		"a colleague takes the leg over, and hangs up unheard": {false, append(attended[:2:2],
			answers(handover.Caller, ""),
			firstIsReplacedBy(colleague),
			hangsUp(leg1, 16, "operator_left #1 hung_up Q.850;cause=16, dial #2 B 2s, operator_ringing #2"),
		)},
		"a queue takes the leg over, plays music and gives up": {false, append(attended[:2:2],
			firstIsReplacedBy(pbxQueue),
			wait(4*second, "", leg1),
			hangsUp(leg1, 16, "operator_left #1 hung_up Q.850;cause=16, dial #2 B 2s, operator_ringing #2"),
		)},
		"a queue takes the leg over, and its person confirms late": {false, append(attended[:2:2],
			firstIsReplacedBy(pbxQueue),
			wait(30*second, "operator_queued #1 unconfirmed, dial #2 B 2s, operator_ringing #2", leg1),
			on(func(m *handover.Machine) handover.Step { return m.KeyPressed(leg1) },
				"operator_confirmed #1, attend #1, operator_failed #2 withdrawn, hang up #2"),
		)},
		"the operator hangs up on a silent occupant": {false, append(silentCaller[:5:5],
			respondsToBye(telephony.OK, "end operator_hung_up Q.850;cause=16"),
		)},
		"the operator hangs up on a trunk that has restarted": {false, append(silentCaller[:5:5],
			respondsToBye(481, "end vanished 481 flagged"),
		)},
		"the operator hangs up on a trunk that has died": {false, append(silentCaller[:5:5],
			wait(4*second, "end vanished flagged"),
		)},
		"the trunk vanishes": {false, append(attended[:2:2],
			answers(handover.Caller, ""),
			wait(30*second, "probe caller", leg1),
			on(func(m *handover.Machine) handover.Step {
				return m.Ended(handover.Caller, handover.Ending{Reason: event.Vanished})
			},
				"hang up #1, end vanished flagged"),
		)},
	} {
		t.Run(name, func(t *testing.T) {
			var q handover.Queues
			m := q.Join(0)
			m.SetPlan(plan(&q, c.confirm, "A", "B"))
			for i, move := range append([]move{on((*handover.Machine).Search, "dial #1 A 2s, operator_ringing #1")}, c.moves...) {
				if got := move.do(m); got != move.want {
					t.Fatalf("move %d:\n got %s\nwant %s", i, got, move.want)
				}
			}
		})
	}
}

func TestAttendNeedsOneLegThatHasAnswered(t *testing.T) {
	var q handover.Queues
	m := q.Join(0)
	m.SetPlan(plan(&q, true, "A", "B"))
	m.Search()
	expect := func(want error) {
		t.Helper()
		if _, err := m.Attend(); !errors.Is(err, want) {
			t.Errorf("got %v, want %v", err, want)
		}
	}
	expect(handover.ErrNobodyAnswered)
	m.Answered(leg1)
	wait(30*second, "", leg1).do(m)
	m.Answered(leg2)
	expect(handover.ErrTwoAnswered)
	m.Ended(leg1, handover.Ending{Reason: event.HungUp})
	expect(nil)
	expect(nil)
	if m.State() != handover.Attended || m.Bridged() != leg2 {
		t.Errorf("the call is %s with leg %s, want attended with leg #2", m.State(), name(m.Bridged()))
	}
	m.Tick(10 * second)
	expect(handover.ErrInDoubt)
}

// The test covers a whole call, except for Join and Route: busy, queued, answered, lost, replaced, transferred and ended.
func TestAStepAllocatesNothing(t *testing.T) {
	const runs = 100
	var q handover.Queues
	var machines []*handover.Machine
	for range runs + 1 {
		m := q.Join(0)
		m.SetPlan(plan(&q, false, "A", "B"))
		machines = append(machines, m)
	}
	actions := 0
	allocations := testing.AllocsPerRun(runs, func() {
		m := machines[0]
		machines = machines[1:]
		actions = len(m.Search())
		actions += len(m.Ended(leg1, handover.Ending{Reason: event.Rejected, Status: telephony.BusyHere}))
		actions += len(m.Progress(leg2, telephony.Queued))
		actions += len(m.Tick(30 * second))
		actions += len(m.Answered(leg2))
		actions += len(m.ReceivedAudio(leg2))
		actions += len(m.Tick(10 * second))
		actions += len(m.Answered(leg2 + 1))
		actions += len(m.ReceivedAudio(leg2 + 1))
		actions += len(m.Tick(2 * second))
		actions += len(m.Referred(leg2+1, handover.Target{}))
		actions += len(m.Release(event.ClearedDown))
	})
	if allocations != 0 || actions < 20 {
		t.Errorf("got %v allocations in %d actions, want none in at least 20", allocations, actions)
	}
}
