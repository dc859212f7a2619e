package leg

import (
	"slices"
	"time"

	"example.com/psap-sip/internal/support/serial"
	"example.com/psap-sip/media"
)

// Loop is the goroutine that owns a call. Only Post and Done may be used from others once it runs.
type Loop struct {
	// Recover, if set, is deferred around each piece of work.
	Recover func()

	ports  *media.Pool
	mail   *serial.Mailbox
	done   chan struct{}
	now    time.Time
	legs   int
	alarms []alarm
}

type alarm struct {
	at   time.Time
	ring func()
}

// Tick is one beat of the 20 ms clock.
type Tick struct {
	Now    time.Time
	Frames int // that are due: more than one after a stall
	Late   time.Duration
}

// NewLoop returns a loop whose legs take their ports from a pool.
func NewLoop(ports *media.Pool) *Loop {
	return &Loop{now: time.Now(), ports: ports, mail: serial.NewMailbox(), done: make(chan struct{})}
}

// Post has the loop run f, unless it ends first. It never blocks.
func (l *Loop) Post(f func()) { l.mail.Post(f) }

// Done is closed when Run returns.
func (l *Loop) Done() <-chan struct{} { return l.done }

// Now returns when the loop took up its present piece of work.
func (l *Loop) Now() time.Time { return l.now }

// After runs f on the first tick after a delay.
func (l *Loop) After(delay time.Duration, f func()) {
	l.alarms = append(l.alarms, alarm{l.now.Add(delay), f})
}

// Run calls begin, and then serves the legs and the clock until every leg has ended.
func (l *Loop) Run(begin func(), onTick func(Tick)) {
	defer close(l.done)
	l.now = time.Now()
	l.run(begin)
	clock := media.NewClock()
	defer clock.Stop()
	var t Tick
	tick := func() { onTick(t) }
	for l.legs > 0 {
		select {
		case <-clock.C():
			t.Now, t.Frames, t.Late = clock.Tick()
			l.now = t.Now
			l.run(tick)
			l.ringAlarms(t.Now)
		case <-l.mail.Ready():
			for _, f := range l.mail.Take() {
				l.now = time.Now()
				l.run(f)
			}
		}
	}
}

func (l *Loop) ringAlarms(now time.Time) {
	for i := 0; i < len(l.alarms); {
		if a := l.alarms[i]; a.at.After(now) {
			i++
		} else {
			l.alarms = slices.Delete(l.alarms, i, i+1)
			l.run(a.ring)
		}
	}
}

func (l *Loop) run(f func()) {
	if l.Recover != nil {
		defer l.Recover()
	}
	f()
}
