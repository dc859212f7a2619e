package pushpull

import (
	"errors"
	"math/rand/v2"
	"testing"
	"time"
)

var timers = Timers{T4: FramesIn(5 * time.Second), SyncWait: FramesIn(5 * time.Second), T8: FramesIn(20 * time.Second)}

type input func(*Machine) Step

var (
	answered   = (*Machine).Answered
	bySIP      = (*Machine).MSDBySIP
	initiation = (*Machine).Initiation
	sync       = (*Machine).UplinkSync
	idle       = (*Machine).ModemIdle
	fault      = (*Machine).ModemError
	stop       = (*Machine).Stop
	activate   = (*Machine).Activate
	deactivate = (*Machine).Deactivate
)

func goodMSD(m *Machine) Step { return m.MSD(true) }
func badMSD(m *Machine) Step  { return m.MSD(false) }

func request(m *Machine) Step {
	step, _ := m.Request()
	return step
}

// after returns an input that ticks for so many frames, and returns the step of the last tick. If an earlier
// tick returns a step, the input returns the reason "too early".
func after(frames Frames) input {
	return func(m *Machine) Step {
		for range frames - 1 {
			if m.Tick() != (Step{}) {
				return Step{Fallback: "too early"}
			}
		}
		return m.Tick()
	}
}

func TestCourses(t *testing.T) {
	type row struct {
		input input
		want  Step
	}
	var (
		nothing = Step{}
		start   = Step{Modem: SendStart}
		ring    = Step{Operator: true}
		confirm = Step{Modem: Confirm, Operator: true}
	)
	fallback := func(r Reason) Step { return Step{Stop, r, true} }
	for _, c := range []struct {
		name string
		mode Mode
		rows []row
		end  State
	}{
		{"a pushed MSD", Push, []row{{answered, nothing}, {initiation, start}, {sync, nothing}, {goodMSD, confirm}, {after(9999), nothing}, {idle, nothing}}, Voice},
		{"a voice call", Push, []row{{answered, nothing}, {after(250), fallback(NoInitiation)}}, Voice},
		{"a push after T4", Push, []row{{answered, nothing}, {after(250), fallback(NoInitiation)}, {initiation, start}, {sync, nothing}, {goodMSD, Step{Modem: Confirm}}}, Acknowledging},
		{"no uplink", Pull, []row{{answered, start}, {initiation, nothing}, {after(250), fallback(NoSync)}}, Voice},
		{"T8 runs from the first sync", Pull, []row{{answered, start}, {sync, nothing}, {after(600), nothing}, {sync, nothing}, {after(400), fallback(NoMSD)}}, Voice},
		{"a good CRC on a bad MSD", Pull, []row{{answered, start}, {sync, nothing}, {badMSD, Step{Fallback: InvalidMSD, Operator: true}}}, Acknowledging},
		{"an unanswered request", Pull, []row{{bySIP, ring}, {request, start}, {after(250), Step{Modem: Stop, Fallback: NoSync}}}, Voice},
		{"an MSD by INFO ends the wait", Pull, []row{{answered, start}, {bySIP, Step{Modem: Stop, Operator: true}}, {after(9999), nothing}}, Voice},
		{"a request waits for the acknowledgements", Pull, []row{{answered, start}, {sync, nothing}, {goodMSD, confirm}, {request, nothing}, {idle, start}, {sync, nothing}, {goodMSD, Step{Modem: Confirm}}, {idle, nothing}}, Voice},
		{"a waiting request is stopped", Pull, []row{{answered, start}, {sync, nothing}, {goodMSD, confirm}, {request, nothing}, {stop, Step{Modem: Stop, Fallback: Stopped}}, {idle, nothing}}, Voice},
		{"a broken modem", Pull, []row{{answered, start}, {fault, fallback(ModemFailed)}, {initiation, nothing}}, Inactive},
		{"no modem", Pull, []row{{deactivate, nothing}, {answered, Step{Fallback: NoModem, Operator: true}}}, Inactive},
		{"manual waits for its command", Manual, []row{{answered, ring}, {activate, nothing}, {initiation, nothing}, {request, start}, {after(9999), nothing}, {stop, Step{Modem: Stop, Fallback: Stopped}}, {initiation, start}}, Starting},
		{"deactivating frees the caller", Push, []row{{answered, nothing}, {deactivate, fallback(Stopped)}, {activate, nothing}}, Voice},
	} {
		m := New(c.mode, timers)
		for i, row := range c.rows {
			if got := row.input(m); got != row.want {
				t.Errorf("%s, row %d: got %+v, want %+v", c.name, i, got, row.want)
			}
		}
		if m.State() != c.end {
			t.Errorf("%s ends in %s, want %s", c.name, m.State(), c.end)
		}
	}
}

func TestRequestNeedsAnActiveModem(t *testing.T) {
	m := New(Push, timers)
	m.Deactivate()
	if _, err := m.Request(); !errors.Is(err, ErrInactive) {
		t.Errorf("got %v, want %v", err, ErrInactive)
	}
}

func TestEveryCourseRingsTheOperatorOnceAndInTime(t *testing.T) {
	inputs := []input{bySIP, initiation, sync, idle, fault, stop, activate, deactivate, goodMSD, badMSD, request}
	r := rand.New(rand.NewPCG(16062, 0))
	for range 2000 {
		m := New([]Mode{Push, Pull, Manual}[r.IntN(3)], timers)
		rings := 0
		count := func(s Step) {
			if s.Operator {
				rings++
			}
		}
		count(m.Answered())
		for range timers.T4 + timers.SyncWait + timers.T8 {
			count(m.Tick())
			if r.IntN(100) == 0 {
				count(inputs[r.IntN(len(inputs))](m))
			}
		}
		if rings != 1 {
			t.Fatalf("rang %d times, want once: %+v", rings, m)
		}
	}
}
