package server

import (
	"context"
	"log/slog"
	"strings"

	"example.com/psap-sip/internal/event"
)

// maxUnprinted is how many events wait for a blocked log or output before more are left out of both.
const maxUnprinted = 50_000

// publish hands an event to all who want it, without blocking.
func (s *Server) publish(e event.Event, onDurable func()) {
	s.records.Journal.Publish(e, onDurable)
	s.metrics.observe(&e)
	s.targets.Observe(&e)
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

// logEvent leaves out all that could identify a vehicle or a person. An error about an MSD may quote it.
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
	case event.MSDInvalid, event.Refused, event.AudioLost:
		return true
	default:
		return e.Unattended
	}
}

// masked keeps the end of a number, which is enough to tell calls apart.
func masked(number string) string {
	runes := []rune(number)
	hidden := len(runes) - min(3, len(runes)/3)
	return strings.Repeat("*", min(hidden, 3)) + string(runes[hidden:])
}
