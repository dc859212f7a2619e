package calls

import (
	"context"
	"encoding/json"
	"maps"
	"slices"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/database"
)

// Statistics count the calls that began in a period. All fields except CallBacks and Refused count only the incoming
// calls that a node answered.
type Statistics struct {
	Calls     int                   `json:"calls"`
	Kinds     map[event.Kind]int    `json:"kinds"`
	Outcomes  map[event.Outcome]int `json:"outcomes"`
	Open      int                   `json:"open"` // calls without an outcome
	WithMSD   int                   `json:"with_msd"`
	Flagged   int                   `json:"needs_call_back"`
	Reached   int                   `json:"reached"` // calls that reached a person
	CallBacks int                   `json:"call_backs"`
	Refused   int                   `json:"refused"`
	// The waits are the times from the answer to a person, of the calls that reached a person.
	MedianWait  event.Milliseconds `json:"median_wait_ms"`
	LongestWait event.Milliseconds `json:"longest_wait_ms"`
}

// countedFields is the part of a call's summary that Statistics need. Decoding the MSD too would take ten times as
// long.
type countedFields struct {
	Kind       event.Kind    `json:"kind"`
	Outcome    event.Outcome `json:"outcome"`
	Operator   string        `json:"operator"`
	Reached    time.Time     `json:"reached"`
	Refused    bool          `json:"refused"`
	CallBackOf event.CallID  `json:"call_back_of"`
	MSD        *struct{}     `json:"msd"`
}

// tally adds up Statistics.
type tally struct {
	Statistics
	waits []time.Duration
	// toLookUp has the start of each call whose summary may lack the time at which it reached a person.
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
	_ = json.Unmarshal([]byte(row.summary), &c) // a call with a damaged summary is still counted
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

// addWaitsFromEvents adds the waits of the calls in t.toLookUp, which it reads from their events.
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

// Statistics counts the calls of a period that are in the database. A zero time leaves that end of the period open.
func (s *Store) Statistics(ctx context.Context, from, to time.Time) (Statistics, error) {
	const pageSize = 2000
	t := newTally()
	q := Query{From: from, To: to}
	for {
		f, _ := q.filter(noneExists) // fails only if noneExists does
		rows, err := database.Read(ctx, s.db, searchTimeout, func(ctx context.Context) ([]storedCall, error) {
			return s.newestRows(ctx, &f, pageSize)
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
