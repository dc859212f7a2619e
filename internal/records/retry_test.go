package records

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/calls"
	"example.com/psap-sip/internal/test/testenv"
)

// try is an INVITE, some seconds after the epoch.
type try struct {
	second              int
	callID, caller, vin string
	answered            bool
}

func (n *node) try(t try) event.CallID {
	id := event.NewID[event.CallID]()
	caller, phoneContext, _ := strings.Cut(t.caller, ";")
	events := []event.Event{{Type: event.Refused, Origin: event.Origin{Node: n.Node, Caller: caller, PhoneContext: phoneContext, SIPCallID: t.callID}}}
	if t.vin != "" {
		events = append(events, msdEvent(t.vin))
	}
	events = append(events, event.Event{Type: event.Ended, Reason: event.RefusedByUs, Unattended: !t.answered})
	if t.answered {
		events[0].Type = event.Answered
	}
	for _, e := range events {
		e = e.Stamp(id)
		e.Time = epoch.Add(time.Duration(t.second) * time.Second)
		n.Journal.Publish(e, nil)
	}
	return id
}

func TestOneCrashHasOneFlag(t *testing.T) {
	onBoth(t, func(t *testing.T, p *place) {
		a, b := p.ready(), p.ready()
		var flagged ids
		for i, c := range []struct {
			first, second try
			flags         [2]bool
		}{
			{try{0, "1", "", "", false}, try{1, "1", "", "", true}, [2]bool{}},                          // the trunk fails over
			{try{0, "1", "+431", "", false}, try{60, "2", "+431", vin1, true}, [2]bool{}},               // the vehicle dials again
			{try{1, "1", "+431", "", true}, try{0, "1", "+431", "", false}, [2]bool{}},                  // the refusal is stored late
			{try{0, "1", "+431", "", false}, try{5, "2", "+431", "", false}, [2]bool{true, false}},      // it is refused twice
			{try{0, "1", "+431", "", false}, try{5, "2", "+431", vin1, false}, [2]bool{false, true}},    // and has an MSD then
			{try{0, "1", "112", vin1, false}, try{5, "2", "112", vin2, true}, [2]bool{true, false}},     // another vehicle
			{try{0, "1", "anonymous", "", false}, try{5, "2", "anonymous", "", true}, [2]bool{true}},    // perhaps another
			{try{0, "1", "+431", vin1, true}, try{30, "2", "+431", vin1, false}, [2]bool{false, true}},  // it needs help again
			{try{0, "1", "+431", vin1, false}, try{900, "2", "+431", vin1, true}, [2]bool{true, false}}, // much later
			{try{0, "1", "70;+4930", "", false}, try{5, "2", "70;+4989", "", true}, [2]bool{true}},      // in another town
			{try{0, "1", "70;+4930", "", false}, try{5, "2", "70;+4930", "", true}, [2]bool{}},          // in the same
			{try{0, "1", "0000000", "", false}, try{5, "2", "0000000", "", true}, [2]bool{true}},        // no number at all
		} {
			for j, attempt := range []try{c.first, c.second} {
				attempt.second += i * 3600
				n := []*node{a, b}[j]
				if id := n.try(attempt); c.flags[j] {
					flagged = append(ids{id}, flagged...)
				}
				n.settle()
			}
		}
		defer func() { same(t, "flagged", a.list(calls.Query{Flagged: true}), flagged) }()
		testenv.Eventually(t, "the flags to settle", func() bool { return len(a.list(calls.Query{Flagged: true})) == len(flagged) })
	})
}

func TestANumberOfSeveralVehiclesTakesNoFlagOff(t *testing.T) {
	onBoth(t, func(t *testing.T, p *place) {
		n := p.ready()
		first := n.try(try{0, "1", "+431", vin1, false})
		second := n.try(try{1, "2", "+431", vin2, false})
		n.try(try{2, "3", "+431", "", true})
		n.try(try{3, "4", "+432", "", false})
		n.try(try{4, "5", "+432", "", true}) // its effect shows that all have been looked at
		n.settle()
		testenv.Eventually(t, "the flags to settle", func() bool { return len(n.list(calls.Query{Flagged: true})) < 3 })
		same(t, "flagged", n.list(calls.Query{Flagged: true}), ids{second, first})
	})
}

func TestAFlagStaysWhileTheNextCallsMSDMayStillCome(t *testing.T) {
	onBoth(t, func(t *testing.T, p *place) {
		n := p.ready()
		refused := n.try(try{0, "1", "112", vin1, false})
		answered := event.Event{Type: event.Answered, Origin: event.Origin{Node: n.Node, Caller: "112", SIPCallID: "2"}}.Stamp(event.NewID[event.CallID]())
		answered.Time = epoch.Add(time.Second)
		n.Journal.Publish(answered, nil)
		n.try(try{2, "3", "+432", "", false})
		n.try(try{3, "4", "+432", "", true}) // its effect shows that all have been looked at
		n.settle()
		testenv.Eventually(t, "the flags to settle", func() bool { return len(n.list(calls.Query{Flagged: true})) < 2 })
		same(t, "flagged", n.list(calls.Query{Flagged: true}), ids{refused})
	})
}

func TestALocalNumberJoinsAnIncidentInItsContextOnly(t *testing.T) {
	onBoth(t, func(t *testing.T, p *place) {
		n := p.ready()
		var all ids
		for i, caller := range []string{"70;+4930", "70;+4989", "70", "70;+4930"} {
			all = append(all, n.try(try{i, fmt.Sprint(i), caller, "", true}))
			n.settle()
		}
		same(t, "the incident", n.list(calls.Query{Incident: all[0]}), ids{all[3], all[0]})
	})
}

func TestCallsByRef(t *testing.T) {
	onBoth(t, func(t *testing.T, p *place) {
		n := p.ready()
		var all ids
		for _, ref := range []string{"1797.1", "1797.2", "1797.1"} {
			id := event.NewID[event.CallID]()
			e := event.Event{Type: event.Answered, Origin: event.Origin{Node: n.Node, Ref: ref, Trunk: fmt.Sprint("t", len(all))}}.Stamp(id)
			e.Time = epoch.Add(time.Duration(len(all)) * 2 * time.Hour)
			n.Journal.Publish(e, nil)
			n.end(id, false)
			all = append(all, id)
		}
		n.settle()
		same(t, "by ref", n.list(calls.Query{Ref: "1797.1"}), ids{all[2], all[0]})
		same(t, "of one trunk", n.list(calls.Query{Ref: "1797.1", Trunk: "t0"}), ids{all[0]})
		same(t, "the incident", n.list(calls.Query{Incident: all[0]}), ids{all[2], all[0]})
		defer p.interrupt()()
		same(t, "while the database is away", n.list(calls.Query{Ref: "1797.2"}), ids{all[1]})
	})
}
