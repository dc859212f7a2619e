package calls_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/calls"
	"example.com/psap-sip/internal/records/recordstest"
)

// attempt is an INVITE, some seconds after the site's epoch. A caller may be followed by ";" and a phone-context.
type attempt struct {
	second              int
	callID, caller, vin string
	outcome             event.Type
}

const (
	answered = event.Answered
	refused  = event.Refused
)

// publish publishes an attempt from its start to its end.
func publish(n *recordstest.Node, a attempt) event.CallID {
	id := event.NewID[event.CallID]()
	at := time.Duration(a.second) * time.Second
	caller, phoneContext, _ := strings.Cut(a.caller, ";")
	origin := event.Origin{Node: n.ID, Caller: caller, PhoneContext: phoneContext, SIPCallID: a.callID}
	n.PublishAt(at, id, event.Event{Type: a.outcome, Origin: origin})
	if a.vin != "" {
		n.PublishAt(at, id, recordstest.MSDEvent(a.vin))
	}
	n.PublishAt(at, id, event.Event{Type: event.Ended, Reason: event.RefusedByUs, Unattended: a.outcome == refused})
	return id
}

// awaitFlagged checks which calls stay flagged. It first publishes a further refusal and its retry, as a marker. When
// the marker's flag is cleared, the node has also looked at all attempts that it stored before.
func awaitFlagged(t *testing.T, n *recordstest.Node, lastSecond int, want recordstest.IDs) {
	t.Helper()
	marker := publish(n, attempt{lastSecond + 1, "marker 1", "+439", "", refused})
	publish(n, attempt{lastSecond + 2, "marker 2", "+439", "", answered})
	n.AwaitStored()
	recordstest.Await(t, "the marker's flag", func() bool { return n.Get(marker).NeedsCallBack }, false)
	n.AwaitStored()
	recordstest.Await(t, "flagged", func() recordstest.IDs { return n.List(calls.Query{Flagged: true}) }, want)
}

func TestOneCrashHasOneFlag(t *testing.T) {
	const (
		neither = iota
		first
		second
	)
	cases := []struct {
		first, second attempt
		flagged       int
	}{
		{attempt{0, "1", "", "", refused}, attempt{1, "1", "", "", answered}, neither},                                     // the trunk fails over
		{attempt{0, "1", "+431", "", refused}, attempt{60, "2", "+431", recordstest.VIN1, answered}, neither},              // the vehicle dials again
		{attempt{1, "1", "+431", "", answered}, attempt{0, "1", "+431", "", refused}, neither},                             // the refusal is stored late
		{attempt{0, "1", "+431", "", refused}, attempt{5, "2", "+431", "", refused}, first},                                // refused twice
		{attempt{0, "1", "+431", "", refused}, attempt{5, "2", "+431", recordstest.VIN1, refused}, second},                 // refused twice, then with an MSD
		{attempt{0, "1", "112", recordstest.VIN1, refused}, attempt{5, "2", "112", recordstest.VIN2, answered}, first},     // another vehicle
		{attempt{0, "1", "anonymous", "", refused}, attempt{5, "2", "anonymous", "", answered}, first},                     // perhaps another vehicle
		{attempt{0, "1", "+431", recordstest.VIN1, answered}, attempt{30, "2", "+431", recordstest.VIN1, refused}, second}, // the caller needs help again
		{attempt{0, "1", "+431", recordstest.VIN1, refused}, attempt{900, "2", "+431", recordstest.VIN1, answered}, first}, // much later
		{attempt{0, "1", "70;+4930", "", refused}, attempt{5, "2", "70;+4989", "", answered}, first},                       // in another town
		{attempt{0, "1", "70;+4930", "", refused}, attempt{5, "2", "70;+4930", "", answered}, neither},                     // in the same town
		{attempt{0, "1", "0000000", "", refused}, attempt{5, "2", "0000000", "", answered}, first},                         // no number at all
	}
	recordstest.OnBoth(t, func(t *testing.T, site *recordstest.Site) {
		const hour = 3600 // between two cases
		a, b := site.Ready(), site.Ready()
		var want recordstest.IDs
		for i, c := range cases {
			c.first.second += i * hour
			c.second.second += i * hour
			ids := map[int]event.CallID{first: publish(a, c.first)}
			a.AwaitStored()
			ids[second] = publish(b, c.second)
			b.AwaitStored()
			if c.flagged != neither {
				want = slices.Insert(want, 0, ids[c.flagged])
			}
		}
		awaitFlagged(t, b, len(cases)*hour, want)
	})
}

func TestANumberOfSeveralVehiclesTakesNoFlagOff(t *testing.T) {
	recordstest.OnBoth(t, func(t *testing.T, site *recordstest.Site) {
		n := site.Ready()
		first := publish(n, attempt{0, "1", "+431", recordstest.VIN1, refused})
		second := publish(n, attempt{1, "2", "+431", recordstest.VIN2, refused})
		publish(n, attempt{2, "3", "+431", "", answered})
		awaitFlagged(t, n, 2, recordstest.IDs{second, first})
	})
}

func TestAFlagStaysWhileTheNextCallsMSDMayStillCome(t *testing.T) {
	recordstest.OnBoth(t, func(t *testing.T, site *recordstest.Site) {
		n := site.Ready()
		first := publish(n, attempt{0, "1", "112", recordstest.VIN1, refused})
		origin := event.Origin{Node: n.ID, Caller: "112", SIPCallID: "2"}
		n.PublishAt(time.Second, event.NewID[event.CallID](), event.Event{Type: event.Answered, Origin: origin})
		awaitFlagged(t, n, 1, recordstest.IDs{first})
	})
}

func TestALocalNumberJoinsAnIncidentInItsContextOnly(t *testing.T) {
	recordstest.OnBoth(t, func(t *testing.T, site *recordstest.Site) {
		n := site.Ready()
		var all recordstest.IDs
		for i, caller := range []string{"70;+4930", "70;+4989", "70", "70;+4930"} {
			all = append(all, publish(n, attempt{i, fmt.Sprint(i), caller, "", answered}))
			n.AwaitStored()
		}
		recordstest.Same(t, "the incident", n.List(calls.Query{Incident: all[0]}), recordstest.IDs{all[3], all[0]})
	})
}
