package server

import (
	"context"
	"log/slog"
	"strings"

	"example.com/psap-sip/internal/event"
)

// maxUnprinted is how many events may wait for a blocked log or Options.OnEvent. Further events are left out of both,
// but are still recorded.
const maxUnprinted = 50_000

// publish passes an event to the journal, the metrics, the targets' health, the audit trail, the log and Options.OnEvent.
// It never blocks. The journal calls onDurable, if that is not nil, when the event would survive a crash.
func (s *Server) publish(e event.Event, onDurable func()) {
	s.records.Journal.Publish(e, onDurable)
	s.metrics.observe(&e)
	s.targets.Observe(&e)
	if entry, isPass := auditedPass(&e, s.config()); isPass {
		s.records.Audit.Add(entry)
	}
	if s.unprinted.Add(1) > maxUnprinted {
		s.unprinted.Add(-1)
		return
	}
	s.printer.Do(func() {
		defer s.unprinted.Add(-1)
		s.logEvent(&e)
		if s.options.OnEvent != nil {
			s.options.OnEvent(e)
		}
	})
}

// logEvent logs an event without anything that could identify a vehicle or a person. It also leaves out the text of an
// error about an MSD, which may quote the MSD.
func (s *Server) logEvent(e *event.Event) {
	attributes := []slog.Attr{slog.String("call", string(e.Call))}
	add := func(key, value string) {
		if value != "" {
			attributes = append(attributes, slog.String(key, value))
		}
	}
	add("caller", masked(e.Caller))
	add("trunk", e.Trunk)
	add("mode", string(e.Mode))
	add("kind", string(e.Kind))
	add("codec", string(e.Codec))
	add("via", string(e.Via))
	add("bit_order", e.BitOrder)
	add("target", e.Target)
	add("party", string(e.Party))
	add("contact", e.Contact)
	add("number", masked(e.Number))
	add("user", e.User)
	add("reason", string(e.Reason))
	add("cause", e.Cause)
	add("side", string(e.Side))
	add("action", string(e.Action))
	if e.Type == event.StatusChanged {
		add("state", string(e.CallStatus.State))
	}
	add("outcome", string(e.Outcome))
	add("by", e.By)
	if e.Unattended {
		attributes = append(attributes, slog.Bool("unattended", true))
	}
	if e.Status != 0 {
		attributes = append(attributes, slog.Int("status", int(e.Status)))
	}
	if e.Type != event.MSDInvalid && e.Type != event.RequestFailed {
		add("error", e.Error)
	}
	level := slog.LevelInfo
	if isTrouble(e) {
		level = slog.LevelWarn
	}
	s.options.Log.LogAttrs(context.Background(), level, string(e.Type), attributes...)
}

func isTrouble(e *event.Event) bool {
	switch e.Type {
	case event.OperatorFailed:
		return e.Reason != event.Withdrawn
	case event.PartyLeft:
		return e.Reason == event.Failed || e.Reason == event.Vanished || e.Reason == event.Rejected && !e.Status.Busy()
	case event.MSDInvalid, event.Refused, event.AudioLost:
		return true
	default:
		return e.Unattended
	}
}

// masked hides all of a number but its end, which is enough to distinguish calls.
func masked(number string) string {
	const maxShown, maxStars = 3, 3
	runes := []rune(number)
	hidden := len(runes) - min(maxShown, len(runes)/3) // at most a third is shown
	return strings.Repeat("*", min(hidden, maxStars)) + string(runes[hidden:])
}
