package calls

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/database"
	"example.com/psap-sip/internal/records/journal"
	"example.com/psap-sip/internal/support/telephony"
)

// A call that a node refuses is flagged for call-back. But the trunk may then try another node, and the vehicle may dial
// again. This file finds the attempts that belong together, and clears flags so that one crash has at most one.

const (
	// retryWindow is how far apart two attempts of one call can be. A vehicle redials for 2 minutes (EN 16072).
	retryWindow = 5 * time.Minute
	// clockSkew is by how much the clocks of two nodes may differ, so that a later attempt seems to be the earlier.
	clockSkew = 2 * time.Second
)

// attempt is the part of an incoming call that shows whether it and another call are tries of the same caller.
type attempt struct {
	id               event.CallID
	started          int64 // in Unix milliseconds
	sipCallID, vin   string
	number           number
	refused, flagged bool
	live             bool
}

// number is a caller's number, with its phone-context if it is a local number.
type number struct{ digits, phoneContext string }

func (n number) known() bool { return !telephony.IsAnonymous(n.digits) }

// forgetSharedNumbers blanks each number that several vehicles have called from, because such a number does not
// identify a caller.
func forgetSharedNumbers(attempts []attempt) {
	vins := map[number]string{}
	shared := map[number]bool{}
	for _, a := range attempts {
		if !a.hasVIN() {
			continue
		}
		if vin, seen := vins[a.number]; seen && vin != a.vin {
			shared[a.number] = true
		}
		vins[a.number] = a.vin
	}
	for i, a := range attempts {
		if shared[a.number] {
			attempts[i].number = number{}
		}
	}
}

func (a *attempt) hasVIN() bool { return strings.Trim(a.vin, "0") != "" }

func (a *attempt) sameCallAs(other *attempt) bool {
	apart := time.Duration(a.started-other.started) * time.Millisecond
	switch {
	case a.id == other.id || apart.Abs() > retryWindow:
		return false
	case a.hasVIN() && other.hasVIN(): // a network may give many vehicles without a SIM one number
		return a.vin == other.vin
	}
	sameNumber := a.number == other.number && a.number.known()
	return a.sipCallID == other.sipCallID || sameNumber
}

// supersedes reports whether a refused attempt needs no flag because of a. That is so if a was answered afterwards. It
// is also so if a was refused too and is flagged, and either only a has a VIN, or the two are alike in that and a came
// first.
func (a *attempt) supersedes(refused *attempt) bool {
	// Until the MSD of a live call arrives, the call may yet prove to be from another vehicle.
	awaitsVIN := a.live && !a.hasVIN() && refused.hasVIN() && a.sipCallID != refused.sipCallID
	switch {
	case !a.sameCallAs(refused):
		return false
	case awaitsVIN:
		return false
	case !a.refused:
		return a.started >= refused.started-clockSkew.Milliseconds()
	case a.hasVIN() != refused.hasVIN():
		return a.flagged && a.hasVIN()
	}
	return a.flagged && a.beganBefore(refused)
}

// beganBefore orders two attempts in the same way on all nodes, even if they began in the same millisecond.
func (a *attempt) beganBefore(other *attempt) bool {
	return cmp.Or(cmp.Compare(a.started, other.started), cmp.Compare(a.id, other.id)) < 0
}

// eventsForRetried returns a Handled event for each flagged, refused call that another attempt supersedes. It looks at
// the calls that began within retryWindow of a span of time. All nodes give such an event the same ID, so the database
// stores it once.
func eventsForRetried(ctx context.Context, d *database.DB, from, to time.Time) (handled []event.Event, err error) {
	within := func(margin time.Duration, condition string) ([]attempt, error) {
		return database.Collect(ctx, d.Reader, func(a *attempt) []any {
			return []any{&a.id, &a.started, &a.sipCallID, &a.number.digits, &a.number.phoneContext, &a.vin, &a.refused, &a.flagged, &a.live}
		}, `SELECT id, started, sip_call_id, caller, phone_context, vin, refused, flagged, live FROM calls WHERE started BETWEEN $1 AND $2 AND `+condition,
			from.Add(-margin).UnixMilli(), to.Add(margin).UnixMilli())
	}
	refusals, err := within(retryWindow, "flagged AND refused")
	if err != nil || len(refusals) == 0 {
		return nil, err
	}
	others, err := within(2*retryWindow, "sip_call_id <> '' AND (flagged OR NOT refused)")
	forgetSharedNumbers(others)
	for _, refused := range refusals {
		if i := slices.IndexFunc(others, func(a attempt) bool { return a.supersedes(&refused) }); i >= 0 {
			e := event.Event{Type: event.Handled, By: "call " + string(others[i].id)}.Stamp(refused.id)
			e.ID = event.ID("retried-" + refused.id)
			handled = append(handled, e)
		}
	}
	return handled, err
}

// span is a stretch of time. The zero value is empty.
type span struct{ from, to time.Time }

// cover widens the span to include each event that can make a call the retry of another: a start, an MSD or an end.
func (s *span) cover(entries []*journal.Entry) {
	for _, e := range entries {
		if !e.IsFirst() && e.MSD == nil && e.Type != event.Ended {
			continue
		}
		if s.from.IsZero() || e.Time.Before(s.from) {
			s.from = e.Time
		}
		if e.Time.After(s.to) {
			s.to = e.Time
		}
	}
}
