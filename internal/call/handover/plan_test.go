package handover_test

import (
	"testing"

	"example.com/psap-sip/internal/call/handover"
	"example.com/psap-sip/internal/event"
)

func TestATestThatTurnsRealWhileItClosesIsFlagged(t *testing.T) {
	var q handover.Queues
	m, test := q.Join(0), plan(&q, false, "A")
	test.Test = true
	m.SetPlan(test)
	m.Search()
	m.Answered(leg1)
	m.Acknowledging(true)
	m.Ended(leg1, handover.Ending{Reason: event.HungUp})
	m.SetPlan(plan(&q, false, "B"))
	if got, want := describe(m.Acknowledging(false)), "end operator_hung_up flagged"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestALabCannotPassOnATestThatTurnsReal(t *testing.T) {
	var q handover.Queues
	turnsReal := func(want string) move {
		return on(func(m *handover.Machine) handover.Step { return m.SetPlan(plan(&q, false, "operator")) }, want)
	}
	for name, moves := range map[string][]move{
		"it has transferred the call": {
			firstRefers(colleague),
			answers(leg2, ""),
			wait(2*second, "notify #1 200, operator_left #1 transferred, hang up #1, operator_connected #2, attend #2", leg2),
			turnsReal("operator_queued #2 unconfirmed, dial #3 A 8s, operator_ringing #3"),
			hangsUp(leg2, 16, "operator_left #2 hung_up Q.850;cause=16"),
		},
		"its transfer rings": {
			firstRefers(colleague),
			turnsReal("operator_failed #2 withdrawn, hang up #2, notify #1 503, operator_queued #1 unconfirmed, dial #3 A 8s, operator_ringing #3"),
		},
		"it transfers afterwards": {
			turnsReal("operator_queued #1 unconfirmed, dial #2 A 8s, operator_ringing #2"),
			on(func(m *handover.Machine) handover.Step { return m.Referred(leg1, colleague) }, "notify #1 403"),
		},
		"its leg is taken over afterwards": {
			turnsReal("operator_queued #1 unconfirmed, dial #2 A 8s, operator_ringing #2"),
			firstIsReplacedBy(colleague),
			wait(4*second, "", leg1),
			hangsUp(leg1, 16, "operator_left #1 hung_up Q.850;cause=16"),
		},
	} {
		t.Run(name, func(t *testing.T) {
			q = handover.Queues{}
			m, test := q.Join(0), plan(&q, false, "lab")
			test.Test = true
			m.SetPlan(test)
			m.Search()
			m.Answered(leg1)
			wait(2*second, "", leg1).do(m)
			for i, move := range moves {
				if got := move.do(m); got != move.want {
					t.Fatalf("move %d:\n got %s\nwant %s", i, got, move.want)
				}
			}
		})
	}
}
