package leg

import (
	"slices"
	"sync"
	"time"

	"example.com/psap-sip/internal/support/serial"
	"example.com/psap-sip/media"
	"example.com/psap-sip/sip"
)

// Loop is the goroutine that owns a call. It gives its owner one input at a time, from one queue.
// Only Post and Done may be used from other goroutines once it runs.
// While it has nothing to do, a poller may borrow the call to relay speech (watch.go).
type Loop struct {
	// Recover, if set, is deferred around each input.
	Recover func()
	// Poller, if set, serves Watch.
	Poller *media.Poller

	working sync.Mutex // is held for each input
	handle  func(Input)
	ports   *media.Pool
	inputs  *serial.Mailbox[Input]
	done    chan struct{}
	now     time.Time
	legs    int
	tick    Tick
	alarms  []alarm
}

type alarm struct {
	at    time.Time
	input Input
}

// NewLoop returns a loop whose legs take their ports from a pool.
func NewLoop(ports *media.Pool) *Loop {
	return &Loop{now: time.Now(), ports: ports, inputs: serial.NewMailbox[Input](), done: make(chan struct{})}
}

// Post adds an input to the queue. It never blocks. The input is dropped if the loop ends first.
func (l *Loop) Post(in Input) { l.inputs.Post(in) }

// Done is closed when Run returns.
func (l *Loop) Done() <-chan struct{} { return l.done }

// Now returns when the loop took up its present input.
func (l *Loop) Now() time.Time { return l.now }

// After gives the owner an input on the first tick after a delay.
func (l *Loop) After(delay time.Duration, in Input) {
	l.alarms = append(l.alarms, alarm{l.now.Add(delay), in})
}

// Run gives take the first input, and then all others in their order, until every leg has ended.
func (l *Loop) Run(first Input, take func(Input)) {
	defer close(l.done)
	l.handle = take
	open := l.work(first)
	clock := media.NewClock()
	defer clock.Stop()
	for open {
		select {
		case <-clock.C():
			open = l.deliverTick(clock)
		case <-l.inputs.Ready():
			for _, in := range l.inputs.Take() {
				open = l.work(in)
			}
		}
	}
}

// work delivers an input, and reports whether any leg is left.
func (l *Loop) work(in Input) (open bool) {
	l.working.Lock()
	defer l.working.Unlock()
	l.now = time.Now()
	l.deliver(in)
	return l.legs > 0
}

// deliverTick delivers a tick and the alarms that are due, and reports whether any leg is left.
func (l *Loop) deliverTick(clock *media.Clock) (open bool) {
	l.working.Lock()
	defer l.working.Unlock()
	l.tick.Now, l.tick.Frames, l.tick.Late = clock.Tick()
	l.now = l.tick.Now
	l.deliver(&l.tick)
	for i := 0; i < len(l.alarms); {
		if a := l.alarms[i]; a.at.After(l.now) {
			i++
		} else {
			l.alarms = slices.Delete(l.alarms, i, i+1)
			l.deliver(a.input)
		}
	}
	return l.legs > 0
}

// deliver lets a leg follow what concerns it, before the owner is told.
func (l *Loop) deliver(in Input) {
	if l.Recover != nil {
		defer l.Recover()
	}
	switch in := in.(type) {
	case streamOpened:
		in.leg.replaceStream(in.stream)
		return
	case textOpened:
		in.leg.replaceText(in.stream)
		return
	case Signal:
		l.updateMedia(in)
	case Arrival:
		if !in.Leg.noteArrival() {
			return
		}
	}
	l.handle(in)
}

// Attach returns a leg that has no SIP session, and the function that takes its events from any goroutine. The last must be sip.Ended.
func (l *Loop) Attach() (*Leg, func(sip.Event)) {
	leg := new(Leg)
	return leg, l.register(leg)
}

// register counts a leg, and returns the function that takes its events.
func (l *Loop) register(leg *Leg) func(sip.Event) {
	l.legs++
	return func(e sip.Event) { l.Post(Signal{leg, e}) }
}

// updateMedia keeps a leg's streams in step with its signalling.
func (l *Loop) updateMedia(s Signal) {
	switch leg := s.Leg; e := s.Event.(type) {
	case sip.MediaChanged:
		leg.configure(e.Media)
	case sip.Ended:
		l.legs--
		if leg.HasText() {
			leg.LastText = leg.Text.Flush(l.now)
		}
		leg.ended = true
		leg.closeStream()
		leg.closeText()
	}
}
