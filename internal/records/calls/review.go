package calls

import (
	"slices"
	"time"

	"example.com/psap-sip/internal/event"
)

// Review is what people have written down about a call.
type Review struct {
	Outcome  event.Outcome `json:"outcome,omitempty"` // the latest
	ClosedBy string        `json:"closed_by,omitempty"`
	Notes    []Note        `json:"notes,omitempty"`
}

// Note is a text that a person has written about a call.
type Note struct {
	Time time.Time `json:"time"`
	By   string    `json:"by"`
	Text string    `json:"text"`
}

// repeatWindow is how long the same note counts as a repeat. It outlasts a client's wait for a response, and a person's
// second try.
const repeatWindow = time.Minute

// IsRepeatedNote reports whether an event is a note that the call has already. A client sends a note again if it got no
// response.
func (r *Review) IsRepeatedNote(e *event.Event) bool {
	return e.Type == event.Noted && slices.ContainsFunc(r.Notes, func(n Note) bool {
		return n.By == e.By && n.Text == e.Text && e.Time.Sub(n.Time) < repeatWindow
	})
}

func (r *Review) apply(e *event.Event) {
	switch e.Type {
	case event.Closed:
		r.Outcome = e.Outcome
		r.ClosedBy = e.By
	case event.Noted:
		r.Notes = append(r.Notes, Note{e.Time, e.By, e.Text})
	default:
	}
}
