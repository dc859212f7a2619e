package handover_test

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"example.com/psap-sip/internal/call/handover"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/support/telephony"
)

// crowd is callers who all wait for one target.
type crowd struct {
	queue    handover.Queues
	machines []*handover.Machine
	free     bool
	invites  int
	served   []int // the callers whom the target took, each by the number of its arrival
}

func newCrowd(callers int) *crowd {
	c := new(crowd)
	for i := range callers {
		m := c.queue.Join(0)
		m.SetPlan(plan(&c.queue, false, "operator"))
		c.machines = append(c.machines, m)
		c.carryOut(i, m.Search())
	}
	return c
}

func (c *crowd) carryOut(caller int, step handover.Step) {
	if len(step) == 0 || step[0].Verb != handover.Dial {
		return
	}
	c.invites++
	m, leg := c.machines[caller], step[0].Leg
	if c.free {
		c.free = false
		c.served = append(c.served, caller)
		m.Answered(leg)
	} else {
		m.Ended(leg, handover.Ending{Reason: event.Rejected, Status: telephony.BusyHere})
	}
}

// wait ticks the youngest first, so that the order of the ticks favours the wrong caller.
func (c *crowd) wait(time frames) {
	for range time {
		for i, m := range slices.Backward(c.machines) {
			c.carryOut(i, m.Tick(1))
		}
	}
}

func TestTwentyCallersAreServedInTheirOrder(t *testing.T) {
	c := newCrowd(20)
	c.free = true
	c.wait(second)
	for i, m := range c.machines {
		if !slices.Equal(c.served[i:], []int{i}) {
			t.Fatalf("the callers were served in the order %v, want 0 to %d", c.served, i)
		}
		c.wait(8 * second)
		c.free = true
		m.Ended(handover.Caller, handover.Ending{Reason: event.HungUp})
		c.wait(second)
	}
}

func TestACrowdSendsNoMoreInvitesThanAFew(t *testing.T) {
	few, many := newCrowd(5), newCrowd(500)
	few.wait(60 * second)
	many.wait(60 * second)
	if many.invites > few.invites || few.invites < 12 {
		t.Errorf("in a minute 5 callers sent %d INVITEs, and 500 sent %d; want at least 12 from the 5, and no more from the 500", few.invites, many.invites)
	}
}

func TestRingingBeforeTheBusyCostsNoMoreInvites(t *testing.T) {
	// invites counts the INVITEs of ten callers in the second minute, at a PBX that may ring before it says busy.
	invites := func(rings bool, busyAfter frames) (sent int) {
		type try struct {
			leg    handover.LegID
			busyAt frames
		}
		var q handover.Queues
		machines := make([]*handover.Machine, 10)
		tries := make([]try, len(machines))
		for i := range machines {
			machines[i] = q.Join(0)
			machines[i].SetPlan(plan(&q, false, "operator"))
		}
		for now := range 120 * second {
			for i, m := range machines {
				step := slices.Clone(m.Search())
				if tries[i].leg != handover.NoLeg && now >= tries[i].busyAt {
					m.Ended(tries[i].leg, handover.Ending{Reason: event.Rejected, Status: telephony.BusyHere})
					tries[i] = try{}
				}
				for _, a := range append(step, m.Tick(1)...) {
					if a.Verb != handover.Dial {
						continue
					}
					tries[i] = try{a.Leg, now + busyAfter}
					sent += int(now / (60 * second))
					if rings {
						m.Progress(a.Leg, 180)
					}
				}
			}
		}
		return sent
	}
	for _, busyAfter := range []frames{1, second / 5, second, 4 * second} {
		if got, plain := invites(true, busyAfter), invites(false, busyAfter); got > plain+1 || plain == 0 {
			t.Errorf("with a busy after %d frames: %d INVITEs in a minute, and %d without the 180; want at most one more with the 180", busyAfter, got, plain)
		}
	}
}

func TestAReloadDoesNotPutOffAnotherCallersTry(t *testing.T) {
	var q handover.Queues
	refused, withoutTarget := q.Join(0), q.Join(0)
	withoutTarget.SetPlan(plan(&q, false))
	withoutTarget.Search()
	refused.SetPlan(plan(&q, false, "operator"))
	refused.Ended(refused.Search()[0].Leg, handover.Ending{Reason: event.Rejected, Status: 404})
	refused.Tick(second - 1) // Its next round is one frame away.

	withoutTarget.SetPlan(plan(&q, false, "operator"))
	refused.Tick(1)
	if step := refused.Tick(1); len(step) == 0 || step[0].Verb != handover.Dial {
		t.Errorf("a frame after its try was due, the call did %q, want a dial", describe(step))
	}
}

func TestCallsShareAQueueFromTheirOwnGoroutines(t *testing.T) {
	var q handover.Queues
	var calls sync.WaitGroup
	deadline := time.Now().Add(30 * time.Second)
	for range 20 {
		calls.Go(func() {
			m := q.Join(0)
			m.SetPlan(plan(&q, false, "operator"))
			step := m.Search()
			for refusals := 0; m.Bridged() == handover.NoLeg; step = m.Tick(second) {
				switch {
				case time.Now().After(deadline):
					t.Error("a caller has had no turn within 30 s: the queue has lost it")
					return
				case len(step) == 0 || step[0].Verb != handover.Dial:
				case refusals < 3:
					refusals++
					m.Ended(step[0].Leg, handover.Ending{Reason: event.Rejected, Status: telephony.BusyHere})
				default:
					m.Answered(step[0].Leg)
				}
			}
		})
	}
	calls.Wait()
}

// BenchmarkBusyDesk runs a minute in which callers wait for a target that says busy.
func BenchmarkBusyDesk(b *testing.B) {
	for _, callers := range []int{5, 500} {
		b.Run(fmt.Sprint(callers, " callers"), func(b *testing.B) {
			const minute = 60 * second
			c := newCrowd(callers)
			c.wait(minute) // until the pause has stopped growing
			c.invites = 0
			b.ReportAllocs()
			for b.Loop() {
				c.wait(minute)
			}
			b.ReportMetric(float64(c.invites)/float64(b.N), "INVITEs/min")
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*callers*int(minute)), "ns/call/frame")
		})
	}
}

// dials ticks the callers, the youngest first. It returns who dialled which target, such as "0A".
// Each target responds with the given status.
func dials(machines []*handover.Machine, time frames, status telephony.Status) (all []string) {
	for range time {
		for i, m := range slices.Backward(machines) {
			for _, a := range slices.Clone(m.Tick(1)) {
				if a.Verb == handover.Dial {
					all = append(all, fmt.Sprintf("%d%c", i, 'A'+a.Target))
					m.Progress(a.Leg, status)
				}
			}
		}
	}
	return all
}

func TestTwoTargetsThatBecomeFreeTakeTwoCallers(t *testing.T) {
	var q handover.Queues
	first, other := q.Join(0), q.Join(0)
	first.SetPlan(plan(&q, false, "A", "B"))
	other.SetPlan(plan(&q, false, "A", "B"))
	first.Search()
	first.Ended(leg1, handover.Ending{Reason: event.Rejected, Status: telephony.BusyHere})
	first.Ended(leg2, handover.Ending{Reason: event.Rejected, Status: telephony.BusyHere})
	other.Search()
	got := dials([]*handover.Machine{first, other}, 4*second, 180)
	if len(got) != 2 || got[0][0] != '0' || got[1][0] != '1' {
		t.Errorf("got the dials %v, want one by caller 0 and then one by caller 1", got)
	}
}

func TestANewTargetTakesTheOldestCallerFirst(t *testing.T) {
	var q handover.Queues
	var callers []*handover.Machine
	for range 4 {
		m := q.Join(0)
		m.SetPlan(plan(&q, false))
		m.Search()
		callers = append(callers, m)
	}
	for _, m := range slices.Backward(callers) {
		if step := m.SetPlan(plan(&q, false, "A")); len(step) > 0 {
			t.Errorf("the reload at once caused %q, want nothing", describe(step))
		}
	}
	if got, want := dials(callers, second, 180), []string{"0A", "1A", "2A", "3A"}; !slices.Equal(got, want) {
		t.Errorf("got the dials %v, want %v", got, want)
	}
}

func TestTheEndOfALostLegDoesNotCostACallerItsTurn(t *testing.T) {
	const leg3 = leg2 + 1
	var q handover.Queues
	older, younger := q.Join(0), q.Join(0)
	older.SetPlan(plan(&q, false, "A"))
	younger.SetPlan(plan(&q, false, "A"))
	older.Search()
	older.Progress(leg1, telephony.Trying)
	older.Tick(10 * second)
	older.Probed(leg1, 0)
	older.Tick(second)
	older.Ended(leg2, handover.Ending{Reason: event.Rejected, Status: telephony.BusyHere})
	younger.Search()
	if got := describe(older.Tick(second)); !strings.HasPrefix(got, "dial #3") {
		t.Fatalf("the older call does %q, want its third try", got)
	}
	older.Ended(leg1, handover.Ending{Reason: event.Failed})
	older.Ended(leg3, handover.Ending{Reason: event.Rejected, Status: telephony.BusyHere})
	if got := describe(younger.Tick(5 * second)); got != "" {
		t.Errorf("the younger call does %q, want nothing", got)
	}
}
