package store

import (
	"time"

	"example.com/psap-sip/internal/event"
)

// Handover is how far a live call has come on its way to a person.
type Handover struct {
	// WaitingSince is zero unless the caller waits for a person.
	WaitingSince time.Time `json:"waiting_since,omitzero"`
	// Busy says that the last that is known of the targets is that one is busy.
	Busy bool `json:"busy,omitempty"`
	// Unconfirmed says that the connected leg has yet to show that a person is on it.
	Unconfirmed bool `json:"unconfirmed,omitempty"`
	// Doubt is why the connected leg may be dead.
	Doubt event.Reason `json:"doubt,omitempty"`
	// CallerLost says that the caller's trunk sends no audio and fails its probes.
	CallerLost bool `json:"caller_lost,omitempty"`
	// RingsConsole says that the call rings in the browsers, also if an operator is passing it on.
	RingsConsole bool `json:"rings_console,omitempty"`
}

// Waiting reports whether the caller waits for a person.
func (h *Handover) Waiting() bool { return !h.WaitingSince.IsZero() }

// apply adds an event, which has brought the call to a state.
func (h *Handover) apply(e *event.Event, state State) {
	switch {
	case state == Ended:
		*h = Handover{}
	case e.Type == event.Typed: // its side says who typed
	case e.Side == event.CallerSide:
		h.CallerLost = e.Type == event.AudioLost
	case e.Side == event.OperatorSide:
		h.Doubt = e.Reason
	case e.Type == event.OperatorConnected, e.Type == event.OperatorLeft, e.Type == event.Resumed:
		h.Unconfirmed = e.Unconfirmed
		h.Doubt = ""
	case e.Type == event.OperatorQueued:
		h.Unconfirmed = h.Unconfirmed || e.Unconfirmed
	case e.Type == event.OperatorConfirmed:
		h.Unconfirmed = false
	}
	switch e.Type {
	case event.Waiting, event.OperatorFailed:
		h.Busy = e.Type == event.Waiting || e.Status.Busy()
	case event.OperatorRinging, event.OperatorConnected, event.OperatorQueued:
		h.Busy = false
	default:
	}
	if e.Target == event.Console && e.Side == "" && e.Type != event.OperatorLeft {
		h.RingsConsole = e.Type == event.OperatorRinging && state != Ended
	}
	waiting := state == Ringing || state == Held || h.Unconfirmed || h.Doubt != ""
	switch {
	case !waiting:
		h.WaitingSince = time.Time{}
	case !h.Waiting():
		h.WaitingSince = e.Time.Add(-e.Elapsed.Duration())
	}
}
