package store

import (
	"time"

	"example.com/psap-sip/internal/event"
)

// Review is what people have written down about a call.
type Review struct {
	Outcome  event.Outcome `json:"outcome,omitempty"` // the latest
	ClosedBy string        `json:"closed_by,omitempty"`
	Notes    []Note        `json:"notes,omitempty"`
}

// Note is a person's own words.
type Note struct {
	Time time.Time `json:"time"`
	By   string    `json:"by"`
	Text string    `json:"text"`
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
