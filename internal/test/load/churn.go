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

// ngCaller returns a caller whose MSD is in the INVITE, so that the call is put through at once.
func ngCaller(n int) sim.Profile {
	octets, _ := sim.SampleMSD().Encode() // A test checks that the sample can be encoded.
	return sim.Profile{
		Identity: sip.Identity{Number: fmt.Sprintf("+43677%07d", n)},
		Voice:    sim.CallerVoice,
		Vehicle:  &sim.Vehicle{MSD: octets, Tables: tables, NG: true, Deaf: true},
	}
}

// bench is a node with simulated vehicles and operators.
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

// measureChurn places 10,000 short calls, and measures what they leave behind. It does so twice, to distinguish
// a leak from the capacity that maps and the timer heap keep after a peak.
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
		failed := b.shortCalls(ctx, count)
		if i > 0 { // The warm-up is not reported.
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
			for ctx.Err() == nil {
				n := next.Add(1)
				if n > int64(count) {
					return
				}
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

// atRest returns the metrics of an idle node. It waits for SIP's transactions to end, which takes 32 s,
// and then for three garbage collections.
func (b *bench) atRest(ctx context.Context) (reading, error) {
	const collections = "go_gc_duration_seconds_count"
	pause(ctx, 40*time.Second)
	latest, err := b.read(ctx)
	enough := latest[collections] + 3
	// Each reading makes a little garbage, so the collections do come.
	for err == nil && latest[collections] < enough {
		// A heartbeat or a poll has a goroutine of its own for a moment, so the lowest count is kept.
		fewest := latest[goroutinesMetric]
		latest, err = b.read(ctx)
		if err == nil {
			latest[goroutinesMetric] = min(latest[goroutinesMetric], fewest)
		}
	}
	return latest, err
}
