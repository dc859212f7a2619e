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
	audit     *audit.Entry // in its place
	body      []byte       // its JSON, which is a line of the spool
	onDurable func()       // may be called more than once, or be nil
	adopted   bool         // from the spool of an earlier process
	dropped   bool         // for lack of room

	synced atomic.Bool // to the spool
	logged atomic.Bool // the log has its MSD, as no disk would take it
}

func newEntry(e event.Event) (*Entry, error) {
	body, err := json.Marshal(e)
	return &Entry{Event: e, body: body}, err
}

// auditLine tells an audit entry from an event in the spool.
type auditLine struct {
	Audit *audit.Entry `json:"audit"`
}

func newAuditEntry(a *audit.Entry) *Entry {
	body, _ := json.Marshal(auditLine{a}) // plain fields
	return &Entry{Event: event.Event{Time: a.Time, ID: a.ID}, audit: a, body: body}
}

// parseEntry reads a line of a spool.
func parseEntry(line []byte) (*Entry, error) {
	var read struct {
		event.Event
		auditLine
	}
	switch err := json.Unmarshal(line, &read); {
	case err != nil:
		return nil, err
	case read.Audit != nil && read.Audit.ID != "":
		return newAuditEntry(read.Audit), nil
	case read.ID == "" || read.Call == "":
		return nil, errors.New("it is no event")
	}
	return &Entry{Event: read.Event, body: line}, nil
}

// isOnDisk reports whether an entry that the database does not have would survive the process.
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
