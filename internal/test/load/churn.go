package main

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/modem"
	"example.com/psap-sip/sip"
)

const (
	goroutinesMetric = "go_goroutines"
	residentMetric   = "process_resident_memory_bytes"
)

var tables = modem.Lab()

// ngCaller returns a caller whose MSD is in the INVITE, so that it is put through at once.
func ngCaller(n int) sim.Profile {
	octets, _ := sim.SampleMSD().Encode() // a test encodes it
	return sim.Profile{
		Identity: sip.Identity{Number: fmt.Sprintf("+43677%07d", n)},
		Voice:    sim.CallerVoice,
		Vehicle:  &sim.Vehicle{MSD: octets, Tables: tables, NG: true, Deaf: true},
	}
}

// bench is an endpoint with simulated vehicles and operators.
type bench struct {
	*node
	vehicles, operators *sim.Station
}

func startBench(ctx context.Context) (b *bench, err error) {
	b = new(bench)
	if b.vehicles, err = sim.NewStation(sim.Options{}); err != nil {
		return nil, err
	}
	operator := func(*sip.Incoming) sim.Profile { return sim.Profile{Voice: sim.OperatorVoice} }
	if b.operators, err = sim.NewStation(sim.Options{Answer: operator}); err != nil {
		return nil, err
	}
	b.node, err = startNode(ctx, *program, b.operators.URI("desk"))
	return b, err
}

func (b *bench) close() {
	b.vehicles.Close()
	b.operators.Close()
	b.node.close()
}

// measureChurn places 10,000 short calls, and sees what they leave behind. A second
// round tells a leak from the room that maps and the timer heap keep after a peak.
func measureChurn(ctx context.Context, r *report) error {
	b, err := startBench(ctx)
	if err != nil {
		return err
	}
	defer b.close()
	const warmUp, calls = 200, 10_000
	var readings [3]reading
	for i, count := range []int{warmUp, calls, calls} {
		began := time.Now()
		if failed := b.shortCalls(ctx, count); i > 0 {
			r.row("Short calls that reached an operator", fmt.Sprintf("%d, at %.0f a second", count-failed, float64(count)/time.Since(began).Seconds()), fmt.Sprint(count), failed == 0)
		}
		if readings[i], err = b.atRest(ctx); err != nil {
			return err
		}
	}
	for _, m := range []struct {
		what, name string
		unit, room float64
	}{
		{"Goroutines", goroutinesMetric, 1, 0}, {"RTP port pairs", "psap_rtp_ports_in_use", 1, 0}, {"Open files", "process_open_fds", 1, 0},
		{"Live heap in KB", "go_gc_heap_live_bytes", 1024, 1024},
	} {
		before := readings[0][m.name] / m.unit
		after := readings[1][m.name] / m.unit
		again := readings[2][m.name] / m.unit
		r.row(m.what+", before and after each round", fmt.Sprintf("%.0f, %.0f, %.0f", before, after, again), "back", max(after, again) <= before+m.room)
	}
	r.note("Resident memory in MB, likewise", "%.0f, %.0f, %.0f", readings[0][residentMetric]/(1<<20), readings[1][residentMetric]/(1<<20), readings[2][residentMetric]/(1<<20))
	return nil
}

func (b *bench) shortCalls(ctx context.Context, count int) (failed int) {
	const atOnce = 24
	var next, failures atomic.Int64
	var callers sync.WaitGroup
	for range atOnce {
		callers.Go(func() {
			for n := next.Add(1); n <= int64(count) && ctx.Err() == nil; n = next.Add(1) {
				callCtx, cancel := context.WithTimeout(ctx, 10*time.Second)
				caller := b.vehicles.Call(b.target, ngCaller(int(n)))
				if _, err := caller.AwaitSound(callCtx, sim.OperatorVoice, time.Time{}); err != nil {
					failures.Add(1)
				}
				caller.HangUp()
				cancel()
			}
		})
	}
	callers.Wait()
	return int(failures.Load())
}

// atRest waits for SIP's transactions to end, which takes 32 s, and then for three garbage collections.
func (b *bench) atRest(ctx context.Context) (m reading, err error) {
	const collections = "go_gc_duration_seconds_count"
	pause(ctx, 40*time.Second)
	first, err := b.read(ctx)
	for m = first; err == nil && m[collections] < first[collections]+3; { // each reading makes a little garbage
		fewest := m[goroutinesMetric] // a heartbeat or a poll has one of its own for a moment
		m, err = b.read(ctx)
		if err == nil {
			m[goroutinesMetric] = min(m[goroutinesMetric], fewest)
		}
	}
	return m, err
}
