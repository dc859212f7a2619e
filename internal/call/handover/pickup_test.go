package handover_test

import (
	"fmt"
	"testing"

	"example.com/psap-sip/internal/call/handover"
	"example.com/psap-sip/internal/event"
)

func picksUp(ringing handover.LegID, want string) move {
	return move{func(m *handover.Machine) string {
		id, step, err := m.PickUp(ringing, handover.Target{Silence: 10 * second})
		if err != nil {
			return err.Error()
		}
		return fmt.Sprint("#", id-handover.Caller, describe(step))
	}, want}
}

func answersAtConsole(id handover.LegID, want string) move {
	return on(func(m *handover.Machine) handover.Step { return m.AnsweredAtConsole(id) }, want)
}

func vanishes(id handover.LegID, want string) move {
	return on(func(m *handover.Machine) handover.Step { return m.Ended(id, handover.Ending{Reason: event.Vanished}) }, want)
}

func passes(id handover.LegID, want string) move {
	return on(func(m *handover.Machine) handover.Step { return m.Referred(id, colleague) }, want)
}

func cancelsPass(id handover.LegID, want string) move {
	return on(func(m *handover.Machine) handover.Step { return m.CancelTransfer(id) }, want)
}

func TestPickingUp(t *testing.T) {
	for name, c := range map[string]struct {
		targets []string
		moves   []move
	}{
		"a call without a target, twice": {nil, []move{
			picksUp(handover.NoLeg, "#1"),
			answersAtConsole(leg1, "operator_connected #1, attend #1"),
			picksUp(handover.NoLeg, string(handover.ErrNotWaiting)),
			vanishes(leg1, "operator_left #1 vanished, held"),
			picksUp(handover.NoLeg, "#2"),
			answersAtConsole(leg2, "operator_connected #2, attend #2"),
			hangsUp(leg2, 16, "end operator_hung_up Q.850;cause=16"),
		}},
		"a pass that is cancelled, and made again": {nil, []move{
			picksUp(handover.NoLeg, "#1"),
			answersAtConsole(leg1, "operator_connected #1, attend #1"),
			cancelsPass(leg1, ""),
			passes(leg1, "transfer #2, operator_ringing #2"),
			cancelsPass(leg1, "operator_failed #2 withdrawn, hang up #2, notify #1 503"),
			answers(leg2, ""),
			passes(leg1, "transfer #3, operator_ringing #3"),
		}},
		"at the last moment, in vain": {[]string{"A", "B"}, []move{
			firstResponds(180),
			wait(30*second-1, "probe #1, probe #1"),
			picksUp(leg1, "#1"),
			wait(3*second, ""),
			vanishes(leg1, "operator_failed #1 vanished, dial #2 B 2s, operator_ringing #2"),
		}},
		"while a phone rings": {[]string{"A", "B"}, []move{
			firstResponds(180),
			picksUp(handover.NoLeg, "#2"),
			answersAtConsole(leg2, "operator_connected #2, attend #2, operator_failed #1 withdrawn, hang up #1"),
		}},
		"as a phone answers, which may be a machine": {[]string{"A"}, []move{
			picksUp(handover.NoLeg, "#2"),
			answers(leg1, "operator_connected #1"),
			answersAtConsole(leg2, "operator_left #1 replaced, hang up #1, operator_connected #2, attend #2"),
		}},
	} {
		var q handover.Queues
		m := q.Join(0)
		m.SetPlan(plan(&q, false, c.targets...))
		m.Search()
		for i, move := range c.moves {
			if got := move.do(m); got != move.want {
				t.Errorf("%s, move %d:\n got %s\nwant %s", name, i, got, move.want)
			}
		}
	}
}
