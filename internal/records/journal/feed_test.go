package journal_test

import (
	"context"
	"testing"
	"time"

	"example.com/psap-sip/internal/records/calls"
	"example.com/psap-sip/internal/records/journal"
	"example.com/psap-sip/internal/records/recordstest"
)

func TestFeedResumes(t *testing.T) {
	recordstest.OnBoth(t, func(t *testing.T, site *recordstest.Site) {
		n := site.Ready()
		n.End(n.BeginCall(0, "+431", recordstest.VIN1))
		n.AwaitStored()
		all := n.Journal.Follow(t.Context(), 0).Next(t.Context())
		if len(all) != 3 {
			t.Fatalf("from the start: got %v, want 3 events", all)
		}
		recordstest.Same(t, "resumed", n.Journal.Follow(t.Context(), all[0].Position).Next(t.Context()), all[1:])
		recordstest.Same(t, "the latest position", n.Journal.Follow(t.Context(), journal.Latest).Position(), all[2].Position)
	})
}

// follower counts what a feed has returned.
type follower struct {
	feed              *journal.Feed
	events, positions int
}

func (f *follower) read(ctx context.Context) {
	for _, item := range f.feed.Next(ctx) {
		if item.JSON != "" {
			f.events++
		}
		if item.Position > 0 {
			f.positions++
		}
	}
}

func TestCallsGoOnWhileTheDatabaseIsAway(t *testing.T) {
	recordstest.OnBoth(t, callsGoOn)
	t.Run("SQLite with its own lock", func(t *testing.T) {
		t.Parallel()
		callsGoOn(t, recordstest.SQLite(t))
	})
}

func callsGoOn(t *testing.T, site *recordstest.Site) {
	ctx, cancel := context.WithTimeout(t.Context(), 30*time.Second)
	defer cancel()
	n := site.Ready()
	f := follower{feed: n.Journal.Follow(ctx, journal.Latest)}
	resume := site.Interrupt()
	id := n.BeginCall(0, "+431", "")
	e := recordstest.MSDEvent(recordstest.VIN1).Stamp(id)
	spooled := make(chan string, 1)
	n.Journal.Publish(e, func() { spooled <- contentOf(n.SpoolPath()) })
	recordstest.Contains(t, "the spool when the MSD is durable", <-spooled, string(e.ID))
	recordstest.Same(t, "listed", n.List(calls.Query{Text: recordstest.VIN1}), recordstest.IDs{id})
	recordstest.Same(t, "shown", n.Get(id).MSD.VIN, recordstest.VIN1)
	for f.events < 2 && ctx.Err() == nil {
		f.read(ctx)
	}
	recordstest.Same(t, "events during the outage", f.events, 2)
	recordstest.Same(t, "positions during the outage", f.positions, 0)

	resume()
	n.AwaitStored()
	for f.positions < 2 && ctx.Err() == nil {
		f.read(ctx)
	}
	recordstest.Same(t, "events afterwards", f.events, 2)
	recordstest.Same(t, "positions afterwards", f.positions, 2)
	n.HasRows("events", 2)
	n.HasRows("msds", 1)
}

// The database counts as down once its own timeout of 5 s has passed. The readers must be done before that.
func TestNoReaderWaitsForADatabaseThatHangs(t *testing.T) {
	t.Parallel()
	site, proxy := recordstest.DistantPostgres(t)
	n := site.Ready()
	feed := n.Journal.Follow(t.Context(), journal.Latest)
	proxy.Stall()
	id := n.BeginCall(0, "+431", recordstest.VIN1)
	for len(feed.Next(t.Context())) == 0 {
		recordstest.Same(t, "the database counts as up while the feed waits", n.Journal.Health().DatabaseUp, true)
	}
	recordstest.Same(t, "live", n.List(calls.Query{Live: true}), recordstest.IDs{id})
	recordstest.Same(t, "found", n.List(calls.Query{Text: "000001"}), recordstest.IDs{id})
	recordstest.Same(t, "shown", n.Get(id).MSD.VIN, recordstest.VIN1)
	recordstest.Same(t, "the database counts as up after the readers are done", n.Journal.Health().DatabaseUp, true)
}
