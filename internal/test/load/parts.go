package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/support/audio"
	"example.com/psap-sip/modem"
	"example.com/psap-sip/sip"
)

const (
	window     = 15 * time.Second
	goroutines = "go_goroutines"
	resident   = "process_resident_memory_bytes"
)

var tables = modem.Lab()

// quick returns a caller whose MSD is in the INVITE, so that it is put through at once. Our modem listens to it all the same.
func quick(n int) sim.Profile {
	octets, _ := sim.SampleMSD().Encode() // a test encodes it
	return sim.Profile{
		Identity: sip.Identity{Number: fmt.Sprintf("+43677%07d", n)},
		Voice:    sim.CallerVoice,
		Vehicle:  &sim.Vehicle{MSD: octets, Tables: tables, NG: true, Deaf: true},
	}
}

func onTime(before, after reading) float64 {
	return 100 - 100*(after["psap_frames_late_total"]-before["psap_frames_late_total"])/(after["psap_frames_total"]-before["psap_frames_total"])
}

// bridged holds 40 calls and then 400, and compares each with an echo of as many packets.
func bridged(ctx context.Context, b *bench, r *report) error {
	sizes := [2]int{40, 400}
	var echo, cost [2]time.Duration
	var err error
	for i, size := range sizes {
		if echo[i], err = echoCost(ctx, 2*size, window); err != nil {
			return err
		}
	}
	idle, err := b.read(ctx)
	var callers []*sim.Party
	var before, after reading
	for i, size := range sizes {
		for len(callers) < size {
			callers = append(callers, b.vehicles.Call(b.target, quick(len(callers))))
			pause(ctx, 11*time.Millisecond)
		}
		pause(ctx, 2*time.Second)
		var beforeErr, afterErr error
		before, beforeErr = b.read(ctx)
		cpu := cpuTime(b.process.Process)
		pause(ctx, window)
		cpu = cpuTime(b.process.Process) - cpu
		after, afterErr = b.read(ctx)
		if errors.Join(err, beforeErr, afterErr) != nil {
			return errors.Join(err, beforeErr, afterErr)
		}
		cost[i] = cpu / time.Duration(2*(after["psap_frames_total"]-before["psap_frames_total"]))
		ratio := float64(cost[i]) / float64(echo[i])
		r.row(fmt.Sprintf("CPU of a bridged leg, at %d calls", size), fmt.Sprintf("%.2f × the echo (%v and %v a packet pair)", ratio, cost[i], echo[i]), "at most 1.25", ratio <= 1.25)
	}
	held := 0
	for _, c := range callers {
		if all := c.Reports.All(); len(all) > 0 && all[len(all)-1].Sound == sim.OperatorVoice {
			held++
		}
	}
	growth := float64(cost[1]) / float64(cost[0])
	memory := (after[resident] - idle[resident]) / 400 / 1024
	r.row("CPU of a call at 400, against at 40", fmt.Sprintf("%.2f", growth), "flat", growth <= 1.1)
	r.row("Bridged calls that hear their operator", fmt.Sprint(held), "400", held == 400 && after["psap_calls_active"] == 400)
	r.row("Packets sent within 10 ms", fmt.Sprintf("%.2f %%", onTime(before, after)), "99 %", onTime(before, after) >= 99)
	r.row("Resident memory of a bridged call", fmt.Sprintf("%.0f KB", memory), "at most 256 KB", memory <= 256)
	return nil
}

// pileUp starts 200 in-band eCalls within two seconds.
func pileUp(path string) func(context.Context, *bench, *report) error {
	const calls, delivered = 200, `psap_msds_total{valid="true",via="inband"}`
	return func(ctx context.Context, b *bench, r *report) error {
		file, err := os.ReadFile(path)
		if err != nil {
			return err
		}
		recording, err := audio.ReadAll(bytes.NewReader(file))
		if err != nil {
			return err
		}
		began := time.Now()
		for n := range calls {
			pause(ctx, time.Until(began.Add(time.Duration(n)*9*time.Millisecond)))
			b.vehicles.Call(b.target, sim.Profile{Identity: quick(n).Identity, Recording: recording, Voice: sim.CallerVoice})
		}
		spread := time.Since(began)
		pause(ctx, 10*time.Second)
		m, err := b.read(ctx)
		r.row("In-band MSDs from a pile-up", fmt.Sprintf("%.0f of %d, begun within %.1f s", m[delivered], calls, spread.Seconds()), "all, within 2 s", m[delivered] == calls && spread <= 2*time.Second)
		r.note("Their mean time from the answer", "%.2f s", m[`psap_time_to_msd_seconds_sum{via="inband"}`]/m[delivered])
		r.note("Packets sent within 10 ms meanwhile", "%.2f %%", onTime(nil, m))
		return err
	}
}

// churn places 10,000 short calls, and sees what they leave behind. A second
// round tells a leak from the room that maps and the timer heap keep after a peak.
func churn(ctx context.Context, b *bench, r *report) error {
	const warmUp, calls = 200, 10_000
	var readings [3]reading
	for i, count := range []int{warmUp, calls, calls} {
		began := time.Now()
		if failed := b.shortCalls(ctx, count); i > 0 {
			r.row("Short calls that reached an operator", fmt.Sprintf("%d, at %.0f a second", count-failed, float64(count)/time.Since(began).Seconds()), fmt.Sprint(count), failed == 0)
		}
		var err error
		if readings[i], err = b.atRest(ctx); err != nil {
			return err
		}
	}
	for _, m := range []struct {
		what, name string
		unit, room float64
	}{
		{"Goroutines", goroutines, 1, 0}, {"RTP port pairs", "psap_rtp_ports_in_use", 1, 0}, {"Open files", "process_open_fds", 1, 0},
		{"Live heap in KB", "go_gc_heap_live_bytes", 1024, 1024},
	} {
		before := readings[0][m.name] / m.unit
		after := readings[1][m.name] / m.unit
		again := readings[2][m.name] / m.unit
		r.row(m.what+", before and after each round", fmt.Sprintf("%.0f, %.0f, %.0f", before, after, again), "back", max(after, again) <= before+m.room)
	}
	r.note("Resident memory in MB, likewise", "%.0f, %.0f, %.0f", readings[0][resident]/(1<<20), readings[1][resident]/(1<<20), readings[2][resident]/(1<<20))
	return nil
}

func (b *bench) shortCalls(ctx context.Context, count int) (failed int) {
	const atOnce = 24
	var next, failures atomic.Int64
	var callers sync.WaitGroup
	for range atOnce {
		callers.Go(func() {
			for n := next.Add(1); n <= int64(count) && ctx.Err() == nil; n = next.Add(1) {
				patience, cancel := context.WithTimeout(ctx, 10*time.Second)
				caller := b.vehicles.Call(b.target, quick(int(n)))
				if _, err := caller.AwaitSound(patience, sim.OperatorVoice, time.Time{}); err != nil {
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
		fewest := m[goroutines] // a heartbeat or a poll has one of its own for a moment
		m, err = b.read(ctx)
		if err == nil {
			m[goroutines] = min(m[goroutines], fewest)
		}
	}
	return m, err
}
