package e2e

import (
	"context"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/records/calls"
	"example.com/psap-sip/internal/records/database"
	"example.com/psap-sip/internal/support/serial"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/msd"
)

const (
	// faultTime is longer than a node needs to be taken for dead, or to withdraw.
	faultTime = 9 * time.Second
	// callerTimeout is how long a caller waits for a person. It is shorter than a fault, so that some give up.
	callerTimeout = 7 * time.Second
)

// callResult is a call as its vehicle saw it.
type callResult struct {
	number, during                  string
	answered, acknowledged, reached bool
}

// traffic places four calls a second, one in eight of them in-band, until it is stopped.
func (s *site) traffic(phase *atomic.Value) (stop func() []callResult) {
	const most = 2000
	ctx, cancel := context.WithCancel(s.t.Context())
	var results serial.Log[callResult]
	var calls sync.WaitGroup
	calls.Go(func() {
		for n := 0; n < most && ctx.Err() == nil; n++ {
			calls.Go(func() { results.Add(s.placeCall(n, phase.Load().(string))) })
			time.Sleep(time.Second / 4)
		}
	})
	stop = sync.OnceValue(func() []callResult {
		cancel()
		calls.Wait()
		return results.All()
	})
	s.t.Cleanup(func() { stop() })
	return stop
}

func (s *site) placeCall(n int, during string) callResult {
	profile := ngVehicle
	if n%8 == n/8%2 { // one call in eight, at an even and an odd position by turns, so that both nodes get some
		profile = inBandVehicle
	}
	p := profile(func(m *msd.MSD) { m.VIN = fmt.Sprintf("WM9TESTCALL%06d", n) })
	p.Identity.Number = fmt.Sprintf("+43677%07d", n)
	vehicle := s.vehicles.Call(sipAt(s.kamailio).URI("112"), p)
	defer vehicle.HangUp()
	within := func(limit time.Duration, wait func(context.Context) (sim.Report, error)) bool {
		ctx, cancel := context.WithTimeout(context.Background(), limit)
		defer cancel()
		_, err := wait(ctx)
		return err == nil
	}
	step := func(step sim.Step) func(context.Context) (sim.Report, error) {
		return func(ctx context.Context) (sim.Report, error) { return vehicle.Await(ctx, step) }
	}
	t := callResult{number: p.Identity.Number, during: during}
	t.answered = within(6*time.Second, step(sim.Answered))
	t.acknowledged = within(2*faultTime, step(sim.Acknowledged))
	t.reached = within(callerTimeout, func(ctx context.Context) (sim.Report, error) {
		return vehicle.AwaitSound(ctx, sim.OperatorVoice, time.Time{})
	})
	if t.reached {
		time.Sleep(3 * time.Second) // the conversation
	}
	return t
}

func (n *node) readiness() int { return n.do("GET", "/readyz", "").status }

// awaitRecovery waits until both nodes answer calls, and have stored all their events.
func (s *site) awaitRecovery() {
	for _, n := range s.nodes {
		const answered = `psap_calls_total{type="answered"}`
		before := n.metric(answered)
		testenv.AwaitAtLeast(s.t, "the calls on "+n.base, before+2, func() float64 { return n.metric(answered) })
		n.awaitStored()
	}
}

// A fault begins when it is called, and returns the function that ends it.
type fault func() (heal func())

func cut(from, to *testenv.Host) fault {
	return func() func() { return testenv.Cut(from, to) }
}

func freeze(n *node) fault {
	return func() func() {
		n.Signal(syscall.SIGSTOP)
		return func() { n.Signal(syscall.SIGCONT) }
	}
}

func TestPartitions(t *testing.T) {
	needsRoot(t)
	t.Parallel()
	testenv.Program(t, "iptables", "iptables")
	network := ownNetwork(t, "-containers")
	if network == nil {
		return
	}
	s := newSite(t, network)
	var phase atomic.Value
	phase.Store("no fault")
	time.Sleep(time.Second) // until Kamailio has started
	stop := s.traffic(&phase)
	s.awaitRecovery()
	// survive inflicts faults for faultTime, checks each node's readiness at the end of that time, and waits for the recovery.
	survive := func(name string, readiness []int, faults ...fault) {
		phase.Store(name)
		var heals []func()
		for _, inflict := range faults {
			heals = append(heals, inflict())
		}
		time.Sleep(faultTime)
		for i, want := range readiness {
			same(t, fmt.Sprint("/readyz of node ", i+1, " during ", name), s.nodes[i].readiness(), want)
		}
		for _, heal := range heals {
			heal()
		}
		phase.Store("the recovery from " + name)
		s.awaitRecovery()
	}
	victim := s.hosts[0]
	bothReady := []int{http.StatusOK, http.StatusOK}
	for _, peer := range []*testenv.Host{s.primary, s.pbx, s.kamailio} {
		readiness := bothReady
		if peer == s.pbx {
			readiness = []int{http.StatusServiceUnavailable, http.StatusOK}
		}
		survive("a cut to "+peer.Name, readiness, cut(victim, peer))
		survive("a cut from "+peer.Name, readiness, cut(peer, victim))
		survive("a cut to and from "+peer.Name, readiness, cut(victim, peer), cut(peer, victim))
	}
	survive("a cut of both nodes from pbx", bothReady, cut(s.pbx, s.hosts[0]), cut(s.pbx, s.hosts[1]))
	survive("a freeze", nil, freeze(s.nodes[0]))
	phase.Store("a failover")
	began := time.Now()
	s.failOver()
	s.awaitRecovery()
	t.Logf("both nodes stored again %.0f s after the primary had gone", time.Since(began).Seconds())
	s.checkRecords(stop())
}

// records waits until no call is live, and returns the records of all calls by their callers' numbers.
func (s *site) records() map[string][]calls.Detail {
	reader := s.nodes[1]
	for deadline := time.Now().Add(90 * time.Second); len(reader.list("only=live").Calls) > 0; time.Sleep(time.Second) {
		if time.Now().After(deadline) {
			s.t.Fatalf("calls are left open: %s", story(reader.detail(reader.list("only=live").Calls[0].ID).Events))
		}
	}
	s.nodes[0].awaitStored()
	reader.awaitStored()
	all := map[string][]calls.Detail{}
	for cursor := ""; ; {
		page := reader.list("limit=500&cursor=" + cursor)
		for _, c := range page.Calls {
			all[c.Caller] = append(all[c.Caller], reader.detail(c.ID))
		}
		if page.Next == (database.Cursor{}) {
			return all
		}
		cursor = page.Next.String()
	}
}

// checkRecords checks the records of each call. Kamailio may have sent an INVITE to both nodes, and then only one of the two records has audio.
func (s *site) checkRecords(results []callResult) {
	t, records := s.t, s.records()
	tally := map[string]int{}
	for _, result := range results {
		details := records[result.number]
		delete(records, result.number)
		heard := func(d calls.Detail) bool {
			return slices.ContainsFunc(d.Events, func(e event.Event) bool { return e.Packets.Received > 0 })
		}
		i := slices.IndexFunc(details, heard)
		if !result.answered || i < 0 {
			t.Errorf("%+v was not answered, or has no record with audio among %d", result, len(details))
			continue
		}
		own := details[i]
		switch {
		case result.acknowledged && len(own.MSDs) != 1:
			t.Errorf("%+v has %d MSDs: %s", result, len(own.MSDs), story(own.Events))
		case !result.reached && !own.NeedsCallBack:
			t.Errorf("%+v reached nobody, and has no flag: %s", result, story(own.Events))
		case !result.acknowledged && !wasFrozen(own):
			t.Errorf("%+v had no acknowledgement, for no known cause: %s", result, story(own.Events))
		case !result.acknowledged:
			tally["in-band on the frozen node, with no acknowledgement"]++
		}
		if result.reached {
			tally["reached a person"]++
		} else {
			tally["flagged, begun during "+result.during]++
		}
		for j, other := range details {
			if j != i {
				tally["also at the other node, during "+result.during]++
				same(t, "the incident of a second record", other.Incident, own.Incident)
			}
		}
	}
	same(t, "records of no call", len(records), 0)
	above(t, "calls placed", len(results), 400)
	t.Logf("%d calls", len(results))
	for _, what := range slices.Sorted(maps.Keys(tally)) {
		t.Logf("%5d %s", tally[what], what)
	}
}

// wasFrozen reports whether another node took the call's node for dead. Only a freeze causes that and also stops the modem.
func wasFrozen(d calls.Detail) bool {
	return slices.ContainsFunc(d.Events, func(e event.Event) bool { return e.Reason == event.NodeLost })
}
