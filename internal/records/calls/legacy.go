package calls

import (
	"context"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/database"
	"example.com/psap-sip/internal/records/journal"
)

// The events of earlier releases have no status. This file works out the status from them as those releases did.
// It is needed for stored calls, and while a node of such a release runs beside this node. The format of those
// events is fixed, so this file never needs a new rule.

// legacyStatus returns a call's status after an event that carries no status.
func legacyStatus(s event.Status, e *event.Event) event.Status {
	switch e.Type {
	case event.Calling:
		s.State = event.StateCalling
	case event.NoTarget:
		s.State = event.StateNoTarget
	case event.OperatorRinging, event.Waiting:
		s.Busy = e.Type == event.Waiting
		if s.State != event.StateConnected { // a connected call stays so during a transfer, or while its leg is in doubt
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

// withLegacyOperator returns the status with a target connected, or with nobody connected if the target is "".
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

// withLegacyTimes returns the status with Reached and WaitingSince as an event leaves them.
func withLegacyTimes(s event.Status, e *event.Event) event.Status {
	hasPerson := e.Type == event.OperatorConfirmed || e.Type == event.OperatorConnected && !e.Unconfirmed
	if hasPerson && s.Reached.IsZero() {
		s.Reached = e.Time
	}
	waiting := s.State == event.StateRinging || s.State == event.StateNoTarget || s.Unconfirmed || s.Doubt != ""
	switch {
	case !waiting:
		s.WaitingSince = time.Time{}
	case !s.Waiting():
		s.WaitingSince = e.Time.Add(-e.Elapsed.Duration())
	}
	s.QueueRank = 0 // rankLegacyCall sets these two
	s.MayPickUp = false
	return s
}

// rankLegacyCall sets QueueRank and MayPickUp for a waiting call of an earlier release, whose events have neither.
func (c *Call) rankLegacyCall() {
	isQueued := c.Waiting() || c.RingsConsole
	if c.QueueRank != 0 || !isQueued {
		return
	}
	c.MayPickUp = c.RingsConsole || c.State == event.StateNoTarget
	c.QueueRank = event.RankAt(c.Started)
	if c.Kind == event.Test {
		c.QueueRank = c.QueueRank.OfTestCall()
	}
}

// mayLackReached reports whether a summary could be of the first release, which kept the time of reaching a person only
// in the events.
func mayLackReached(operator string, reached time.Time) bool {
	return operator != "" && reached.IsZero()
}

// reachedByEvents reads from the events of some calls when each first reached a person. A call that reached nobody has
// the zero time, or is missing from the result.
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

// completeReached sets Reached in the summaries of the first release, which lack it.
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
