package journal

import (
	"encoding/json"
	"errors"
	"sync/atomic"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/audit"
)

// Entry is an event or an audit entry, on its way to the database.
type Entry struct {
	event.Event
	audit     *audit.Entry // if this is set, Event has only its time and ID
	body      []byte       // the JSON, which is a line of the spool
	onDurable func()       // nil, or safe to call more than once
	adopted   bool         // it was read from the spool of an earlier process
	dropped   bool         // the backlog had no room for it

	synced atomic.Bool // it is in this node's spool, and that has been synced
	logged atomic.Bool // the log has its MSD, because no disk took it
}

func newEntry(e event.Event) (*Entry, error) {
	body, err := json.Marshal(e)
	return &Entry{Event: e, body: body}, err
}

// auditLine is the form of an audit entry in the spool. Its one key distinguishes it from an event.
type auditLine struct {
	Audit *audit.Entry `json:"audit"`
}

func newAuditEntry(a *audit.Entry) *Entry {
	body, _ := json.Marshal(auditLine{a}) // plain fields
	return &Entry{Event: event.Event{Time: a.Time, ID: a.ID}, audit: a, body: body}
}

// parseEntry parses a line of a spool.
func parseEntry(line []byte) (*Entry, error) {
	var read struct {
		event.Event
		auditLine
	}
	if err := json.Unmarshal(line, &read); err != nil {
		return nil, err
	}
	switch {
	case read.Audit != nil && read.Audit.ID != "":
		return newAuditEntry(read.Audit), nil
	case read.ID == "" || read.Call == "":
		return nil, errors.New("it is no event")
	}
	return &Entry{Event: read.Event, body: line}, nil
}

// isOnDisk reports whether an entry is in a spool, and so would survive the process without the database.
func (e *Entry) isOnDisk() bool { return e.adopted || e.synced.Load() }

// partition separates the events from the audit entries.
func partition(entries []*Entry) (events []*Entry, audited []*audit.Entry) {
	for _, e := range entries {
		if e.audit != nil {
			audited = append(audited, e.audit)
		} else {
			events = append(events, e)
		}
	}
	return events, audited
}
