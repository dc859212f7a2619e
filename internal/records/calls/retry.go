package calls

import (
	"context"
	"slices"
	"strings"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/database"
	"example.com/psap-sip/internal/records/journal"
	"example.com/psap-sip/internal/support/telephony"
)

// A refused call is flagged. But its trunk may try another node, and its vehicle may dial again, and one crash needs one flag.

const (
	// retryWindow is how far apart two attempts of one call can be. A vehicle redials for 2 minutes (EN 16072).
	retryWindow = 5 * time.Minute
	// clockSkew is by how much a later attempt may seem to be the earlier, if it has reached another node.
	clockSkew = 2 * time.Second
)

// attempt is what tells whether two incoming calls are tries of the same.
type attempt struct {
	id               event.CallID
	started          int64
	sipCallID, vin   string
	number           number
	refused, flagged bool
	live             bool
}

// number is a caller's, with the context of a local one.
type number struct{ digits, phoneContext string }

func (n number) known() bool { return !telephony.IsAnonymous(n.digits) }

// forgetSharedNumbers blanks each number that several vehicles have called from, as it does not say who calls.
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
	return a.sipCallID == other.sipCallID || a.number == other.number && a.number.known()
}

// supersedes reports whether a refused attempt needs no flag because of this one: it was
// answered afterwards, or it is flagged itself and has the MSD or came first.
func (a *attempt) supersedes(refused *attempt) bool {
	switch {
	case !a.sameCallAs(refused):
		return false
	case a.live && !a.hasVIN() && refused.hasVIN() && a.sipCallID != refused.sipCallID: // its MSD may yet name another vehicle
		return false
	case !a.refused:
		return a.started >= refused.started-clockSkew.Milliseconds()
	case a.hasVIN() != refused.hasVIN():
		return a.flagged && a.hasVIN()
	}
	return a.flagged && database.Cursor{Time: a.started, ID: string(a.id)}.Compare(database.Cursor{Time: refused.started, ID: string(refused.id)}) > 0
}

// eventsForRetried returns the events that take the flag off refused calls which began around a span of time.
// All nodes make the same events, so each is stored once.
func eventsForRetried(ctx context.Context, d *database.DB, from, to time.Time) (handled []event.Event, err error) {
	within := func(reach time.Duration, condition string) ([]attempt, error) {
		return database.Collect(ctx, d.Reader, func(a *attempt) []any {
			return []any{&a.id, &a.started, &a.sipCallID, &a.number.digits, &a.number.phoneContext, &a.vin, &a.refused, &a.flagged, &a.live}
		}, `SELECT id, started, sip_call_id, caller, phone_context, vin, refused, flagged, live FROM calls WHERE started BETWEEN $1 AND $2 AND `+condition,
			from.Add(-reach).UnixMilli(), to.Add(reach).UnixMilli())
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

// span is a stretch of time. The zero value is none.
type span struct{ from, to time.Time }

// cover widens the span to the events that can make a call the retry of another.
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
