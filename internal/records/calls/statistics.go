package calls

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/database"
)

// Statistics count the calls that began in a period. All but CallBacks and Refused are of the incoming calls that were answered.
type Statistics struct {
	Calls     int                   `json:"calls"`
	Kinds     map[event.Kind]int    `json:"kinds"`
	Outcomes  map[event.Outcome]int `json:"outcomes"`
	Open      int                   `json:"open"` // without an outcome
	WithMSD   int                   `json:"with_msd"`
	Flagged   int                   `json:"needs_call_back"`
	Reached   int                   `json:"reached"` // a person
	CallBacks int                   `json:"call_backs"`
	Refused   int                   `json:"refused"`
	// The times from the answer to a person, of the calls that reached one.
	MedianWait  event.Milliseconds `json:"median_wait_ms"`
	LongestWait event.Milliseconds `json:"longest_wait_ms"`
}

// countedFields is the part of a call's summary that Statistics need. Reading its MSD would take ten times as long.
type countedFields struct {
	Kind       event.Kind    `json:"kind"`
	Outcome    event.Outcome `json:"outcome"`
	Operator   string        `json:"operator"`
	Reached    time.Time     `json:"reached"`
	Refused    bool          `json:"refused"`
	CallBackOf event.CallID  `json:"call_back_of"`
	MSD        *struct{}     `json:"msd"`
}

// tally is Statistics in the making.
type tally struct {
	Statistics
	waits []time.Duration
	// toLookUp has the start of each call whose summary may lack its time to a person.
	toLookUp map[event.CallID]time.Time
}

func newTally() *tally {
	t := &tally{toLookUp: map[event.CallID]time.Time{}}
	t.Kinds = map[event.Kind]int{event.Automatic: 0, event.Manual: 0, event.Test: 0, event.Voice: 0}
	t.Outcomes = map[event.Outcome]int{}
	for _, outcome := range event.Outcomes {
		t.Outcomes[outcome] = 0
	}
	return t
}

func (t *tally) add(row *storedCall) {
	c := countedFields{Kind: event.Voice}
	_ = json.Unmarshal([]byte(row.summary), &c) // a damaged one still counts as a call
	switch {
	case c.Refused:
		t.Refused++
		return
	case c.CallBackOf != "":
		t.CallBacks++
		return
	case c.Outcome == "":
		t.Open++
	default:
		t.Outcomes[c.Outcome]++
	}
	t.Calls++
	t.Kinds[c.Kind]++
	if c.MSD != nil {
		t.WithMSD++
	}
	if row.flagged {
		t.Flagged++
	}
	t.addWait(time.UnixMilli(row.started), c.Reached)
	if mayLackReached(c.Operator, c.Reached) {
		t.toLookUp[row.id] = time.UnixMilli(row.started)
	}
}

func (t *tally) addWait(started, reached time.Time) {
	if !reached.IsZero() {
		t.waits = append(t.waits, reached.Sub(started))
	}
}

// addWaitsFromEvents reads the events of the calls whose summaries do not say whether they reached a person.
func (s *Store) addWaitsFromEvents(ctx context.Context, t *tally) error {
	ids := slices.Collect(maps.Keys(t.toLookUp))
	reached, err := database.Read(ctx, s.db, searchTimeout, func(ctx context.Context) (map[event.CallID]time.Time, error) {
		return s.reachedByEvents(ctx, ids)
	})
	for id, at := range reached {
		t.addWait(t.toLookUp[id], at)
	}
	clear(t.toLookUp)
	return err
}

func (t *tally) result() Statistics {
	slices.Sort(t.waits)
	if n := len(t.waits); n > 0 {
		t.Reached = n
		t.MedianWait = event.MillisecondsOf((t.waits[(n-1)/2] + t.waits[n/2]) / 2)
		t.LongestWait = event.MillisecondsOf(t.waits[n-1])
	}
	return t.Statistics
}

// Statistics counts what the database has of a period. A zero time leaves that end open.
func (s *Store) Statistics(ctx context.Context, from, to time.Time) (Statistics, error) {
	const pageSize = 2000
	t := newTally()
	for q := (Query{From: from, To: to}); ; {
		f, _ := q.filter(nil) // only a search can fail
		rows, err := database.Read(ctx, s.db, searchTimeout, func(ctx context.Context) ([]storedCall, error) {
			return database.Collect(ctx, s.db.Reader, (*storedCall).fields,
				fmt.Sprintf(`SELECT %s FROM calls WHERE %s ORDER BY started DESC, id DESC LIMIT %d`, callColumns, f.Where(), pageSize), f.Args...)
		})
		if err != nil {
			return Statistics{}, err
		}
		for i := range rows {
			t.add(&rows[i])
			q.After = database.Cursor{Time: rows[i].started, ID: string(rows[i].id)}
		}
		if err := s.addWaitsFromEvents(ctx, t); err != nil {
			return Statistics{}, err
		}
		if len(rows) < pageSize {
			return t.result(), nil
		}
	}
}
