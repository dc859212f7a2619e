package console

import (
	"cmp"
	"context"
	"sync"
	"time"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/records/calls"
	"example.com/psap-sip/internal/records/database"
)

// overview is what the console shows while no call is open.
type overview struct {
	Troubles  []string
	Servers   int
	Available int
	IsToday   bool
	Counts    *calls.Statistics // nil if the calls were not counted
}

// period is the time range in which calls are counted. It includes from, and excludes to.
type period struct{ from, to time.Time }

// cacheFactor sets how long today's counts are cached: this many times as long as the query took.
const cacheFactor = 20

// todaysCounts caches today's statistics, so that the database does not count again for each event and each open page.
type todaysCounts struct {
	mu     sync.Mutex
	counts calls.Statistics
	expiry time.Time
}

func (p *Pages) countToday(ctx context.Context) (calls.Statistics, error) {
	const timeout = 700 * time.Millisecond // the list of live calls waits for this page
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	today := &p.today
	today.mu.Lock()
	counts, expiry := today.counts, today.expiry
	today.mu.Unlock()
	now := time.Now()
	if now.Before(expiry) {
		return counts, nil
	}
	midnight := time.Date(now.Year(), now.Month(), now.Day(), 0, 0, 0, 0, time.Local)
	counts, err := p.Calls.Statistics(ctx, midnight, time.Time{})
	if err == nil {
		today.mu.Lock()
		today.counts = counts
		today.expiry = now.Add(cacheFactor * time.Since(now))
		today.mu.Unlock()
	}
	return counts, err
}

// newOverview returns the overview.
// It counts the calls of a chosen period only if count is set, because that may take long.
func (p *Pages) newOverview(ctx context.Context, l *locale, chosen period, count bool) *overview {
	o := &overview{IsToday: chosen == period{}}
	var counting sync.WaitGroup
	counting.Go(func() {
		var counts calls.Statistics
		err := database.ErrUnavailable
		switch {
		case o.IsToday:
			counts, err = p.countToday(ctx)
		case count:
			counts, err = p.Calls.Statistics(ctx, chosen.from, chosen.to)
		}
		if err == nil {
			o.Counts = &counts
		}
	})
	p.findTroubles(ctx, l, o)
	counting.Wait()
	return o
}

func (p *Pages) findTroubles(ctx context.Context, l *locale, o *overview) {
	const timeout = 700 * time.Millisecond
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	nodes := p.Nodes.List(ctx)
	add := func(condition bool, key string, placeholders ...string) {
		if condition {
			o.Troubles = append(o.Troubles, l.translate(key, placeholders...))
		}
	}
	add(nodes.Partial || !p.Journal.Health().DatabaseUp, "trouble.database")
	for _, n := range nodes.Nodes {
		name := cmp.Or(n.Host, string(n.ID))
		add(!n.Alive, "trouble.lost", "Node", name)
		if !n.Alive {
			continue
		}
		o.Servers++
		o.Available += n.Available
		add(!n.Ready, "trouble.not_ready", "Node", name)
		add(n.SpoolFailing, "trouble.spool", "Node", name)
		for _, target := range n.FailingTargets {
			add(true, "trouble.target", "Node", name, "Target", target)
		}
	}
	settings := p.Settings()
	add(o.Available == 0 && config.HasConsole(settings.AllTargets()), "trouble.unstaffed")
	add(settings.Map.File != "" && p.Atlas() == nil, "trouble.map")
}
