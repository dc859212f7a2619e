package calls

import (
	"context"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/database"
	"example.com/psap-sip/internal/records/journal"
)

// The events of earlier releases have no status. This file reads them as those releases did, also while
// such a node still runs beside this one. It describes a format that is fixed, so it needs no new rules.

// legacyStatus returns a call's status after an event that has none.
func legacyStatus(s event.Status, e *event.Event) event.Status {
	switch e.Type {
	case event.Calling:
		s.State = event.StateCalling
	case event.Held:
		s.State = event.StateHeld
	case event.OperatorRinging, event.Waiting:
		s.Busy = e.Type == event.Waiting
		if s.State != event.StateConnected { // or it is a transfer, or the leg is in doubt
			s.State = event.StateRinging
		}
	case event.OperatorFailed:
		s.Busy = e.Status.Busy()
	case event.OperatorQueued:
		s.Busy = false
		s.Unconfirmed = s.Unconfirmed || e.Unconfirmed
	case event.OperatorConnected:
		s.Busy = false
		s.AnsweredBy = e.By
		s = withLegacyOperator(s, e.Target, e.Unconfirmed)
	case event.Resumed:
		s = withLegacyOperator(s, e.Target, e.Unconfirmed)
	case event.OperatorLeft:
		s = withLegacyOperator(s, "", false)
	case event.OperatorConfirmed:
		s.Unconfirmed = false
	case event.AudioLost, event.AudioRestored:
		if e.Side == event.CallerSide {
			s.CallerLost = e.Type == event.AudioLost
		} else {
			s.Doubt = e.Reason
		}
	default:
		return s
	}
	if e.Target == event.Console && e.Side == "" && e.Type != event.OperatorLeft {
		s.RingsConsole = e.Type == event.OperatorRinging
	}
	return withLegacyTimes(s, e)
}

// withLegacyOperator connects a target, or nobody if that is "".
func withLegacyOperator(s event.Status, target string, unconfirmed bool) event.Status {
	s.State = event.StateRinging
	s.Unconfirmed = unconfirmed
	s.Doubt = ""
	if target != "" {
		s.State = event.StateConnected
		s.Operator = target
	}
	return s
}

func withLegacyTimes(s event.Status, e *event.Event) event.Status {
	hasPerson := e.Type == event.OperatorConfirmed || e.Type == event.OperatorConnected && !e.Unconfirmed
	if hasPerson && s.Reached.IsZero() {
		s.Reached = e.Time
	}
	waiting := s.State == event.StateRinging || s.State == event.StateHeld || s.Unconfirmed || s.Doubt != ""
	switch {
	case !waiting:
		s.WaitingSince = time.Time{}
	case !s.Waiting():
		s.WaitingSince = e.Time.Add(-e.Elapsed.Duration())
	}
	s.QueueRank = 0 // for rankEarlierCall
	s.MayPickUp = false
	return s
}

// rankLegacyCall adds what a live call of an earlier release does not say of itself.
func (c *Call) rankLegacyCall() {
	if c.QueueRank != 0 || !c.Waiting() && !c.RingsConsole {
		return
	}
	c.MayPickUp = c.RingsConsole || c.State == event.StateHeld
	c.QueueRank = event.RankAt(c.Started)
	if c.Kind == event.Test {
		c.QueueRank = c.QueueRank.OfTestCall()
	}
}

// mayLackReached reports whether a summary could be of the first release, which kept that time only in the events.
func mayLackReached(operator string, reached time.Time) bool {
	return operator != "" && reached.IsZero()
}

// reachedByEvents returns when a person first had each of some calls. One that reached nobody has the zero time.
func (s *Store) reachedByEvents(ctx context.Context, ids []event.CallID) (map[event.CallID]time.Time, error) {
	if len(ids) == 0 {
		return nil, nil
	}
	rows, err := journal.SelectEvents(ctx, s.db.Reader, `call_id IN `+s.db.ListQuery()+` AND body LIKE '%"type":"operator_con%' ORDER BY position`, database.ListParameter(ids))
	events, _ := journal.DecodeAll(s.db, rows)
	reached := map[event.CallID]time.Time{}
	for i := range events {
		e := &events[i]
		reached[e.Call] = statusAfter(event.Status{Reached: reached[e.Call]}, e).Reached
	}
	return reached, err
}

// completeReached gives calls of the first release their time to a person.
func (s *Store) completeReached(ctx context.Context, calls []Call) error {
	var ids []event.CallID
	for i := range calls {
		if mayLackReached(calls[i].Operator, calls[i].Reached) {
			ids = append(ids, calls[i].ID)
		}
	}
	reached, err := s.reachedByEvents(ctx, ids)
	for i := range calls {
		if at, found := reached[calls[i].ID]; found {
			calls[i].Reached = at
		}
	}
	return err
}
