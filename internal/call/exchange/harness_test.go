package exchange

import (
	"cmp"
	"fmt"
	"strings"
	"testing"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/tables"
	"example.com/psap-sip/media"
	"example.com/psap-sip/modem"
	"example.com/psap-sip/msd"
	"example.com/psap-sip/pushpull"
	"example.com/psap-sip/sip"
)

const second Frames = 50

var lab = tables.Lab()

// harness is an exchange with a vehicle's modem at the other end. Its story has a word for each action,
// and for each acknowledgement that the vehicle receives.
type harness struct {
	*Machine
	t            *testing.T
	vehicle      *modem.IVS // nil if a person calls from a plain phone
	diskHung     bool
	downlinkLost bool
	stored       []*event.MSD
	events       []event.Event
	story        []string
}

func newHarness(t *testing.T, mode pushpull.Mode, set *tables.Set) *harness {
	timers := pushpull.Timers{T4: 5 * second, SyncWait: 4 * second, T8: 6 * second}
	return &harness{t: t, Machine: New(Options{Mode: mode, Timers: timers, RequestTimeout: 2 * second, Tables: set, Kind: event.Voice})}
}

func octets(changes ...func(*msd.MSD)) []byte {
	m := sim.SampleMSD()
	m.TestCall = false
	m.Timestamp = 1_800_000_000
	for _, change := range changes {
		change(m)
	}
	encoded, err := m.Encode()
	if err != nil {
		panic(err)
	}
	return encoded
}

func part(content []byte) sip.Data { return sip.Data{MSD: &sip.MSD{ID: "m", Octets: content}} }

func (l *harness) connect(t *modem.Tables, content []byte) {
	var payload modem.Payload
	copy(payload[:], content)
	l.vehicle = modem.NewIVS(t, &payload)
}

func (l *harness) carryOut(step Step) {
	var jobs []Job
	for _, a := range step {
		switch a.Verb {
		case Report, Store:
			l.record(a)
		case Decode:
			jobs = append(jobs, a.Job)
		case Forward:
		default:
			l.note(string(a.Verb) + describe(a.Data.Control))
		}
	}
	for _, job := range jobs {
		job.Run()
		l.carryOut(l.Decoded(job))
	}
}

func (l *harness) record(a Action) {
	e := a.Event
	l.events = append(l.events, e)
	if a.Verb == Store && !l.diskHung {
		l.stored = append(l.stored, e.MSD)
	}
	if e.Type != event.UplinkStopped {
		l.note(strings.TrimSuffix(string(e.Type)+":"+cmp.Or(string(e.Reason), string(e.Action), string(e.Via)), ":"))
	}
}

func describe(c *sip.Control) string {
	switch {
	case c == nil || c.RequestMSD:
		return ""
	case c.Ack != nil:
		return fmt.Sprint(*c.Ack)
	}
	return fmt.Sprint(*c.Refusal)
}

func (l *harness) note(word string) { l.story = append(l.story, word) }

func (l *harness) act(action event.Action) {
	step, err := l.Act(action, "operator")
	l.carryOut(step)
	if err != nil {
		l.note("refused: " + err.Error())
	}
}

// run plays the given number of frames.
func (l *harness) run(frames Frames) {
	for range frames {
		for _, m := range l.stored {
			l.carryOut(l.Stored(m))
		}
		l.stored = nil
		l.carryOut(l.Tick())
		var down media.Samples
		var up media.Frame
		l.Transmit(&down)
		if l.downlinkLost {
			down = media.Samples{}
		}
		if l.vehicle != nil {
			l.noteHeard(l.vehicle.Process((*modem.Frame)(&down), (*modem.Frame)(&up.Samples)))
		}
		l.Receive(&up)
		l.carryOut(l.Poll())
	}
}

func (l *harness) noteHeard(notices []modem.Notice) {
	for _, n := range notices {
		bits, isHlack := n.Message.Hlack()
		if word := fmt.Sprintf("(heard %04b)", bits); isHlack && l.story[len(l.story)-1] != word {
			l.note(word)
		}
	}
}

// runUntil plays frames until the story has a word, and returns the number of frames.
func (l *harness) runUntil(word string) (frames Frames) {
	l.t.Helper()
	from := len(l.story)
	for !strings.Contains(strings.Join(l.story[from:], " "), word) {
		if frames > 30*second {
			l.t.Fatalf("no %s in %q", word, l.story)
		}
		l.run(1)
		frames++
	}
	return frames
}

func (l *harness) wantStory(want string) {
	l.t.Helper()
	same(l.t, "story", strings.Join(l.story, ", "), want)
}

func (l *harness) lastEvent() event.Event { return l.events[len(l.events)-1] }

func same[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s:\n got %v\nwant %v", what, got, want)
	}
}
