package store

import (
	"testing"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/testenv"
)

// try is an INVITE, some seconds after the epoch.
type try struct {
	second              int
	callID, caller, vin string
	answered            bool
}

func (n *node) try(t try) event.CallID {
	id := event.NewID[event.CallID]()
	events := []event.Event{{Type: event.Refused, Origin: event.Origin{Node: n.Node, Caller: t.caller, SIPCallID: t.callID}}}
	if t.vin != "" {
		events = append(events, msdEvent(t.vin))
	}
	events = append(events, event.Event{Type: event.Ended, Reason: event.Declined, Unattended: !t.answered})
	if t.answered {
		events[0].Type = event.Answered
	}
	for _, e := range events {
		e = e.Stamp(id)
		e.Time = epoch.Add(time.Duration(t.second) * time.Second)
		n.Publish(e, nil)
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
		defer func() { same(t, "flagged", a.list(Query{Flagged: true}), flagged) }()
		testenv.Eventually(t, "the flags to settle", func() bool { return len(a.list(Query{Flagged: true})) == len(flagged) })
	})
}

func TestCallsByRef(t *testing.T) {
	onBoth(t, func(t *testing.T, p *place) {
		n := p.ready()
		var all ids
		for _, ref := range []string{"1797.1", "1797.2", "1797.1"} {
			id := event.NewID[event.CallID]()
			e := event.Event{Type: event.Answered, Origin: event.Origin{Node: n.Node, Ref: ref}}.Stamp(id)
			e.Time = epoch.Add(time.Duration(len(all)) * 2 * time.Hour)
			n.Publish(e, nil)
			n.end(id, false)
			all = append(all, id)
		}
		n.settle()
		same(t, "by ref", n.list(Query{Ref: "1797.1"}), ids{all[2], all[0]})
		same(t, "the incident", n.list(Query{Incident: all[0]}), ids{all[2], all[0]})
		defer p.interrupt()()
		same(t, "while the database is away", n.list(Query{Ref: "1797.2"}), ids{all[1]})
	})
}
