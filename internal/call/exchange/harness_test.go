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
	return &harness{t: t, Machine: New(Options{Mode: mode, Timers: timers, RequestTimeout: 2 * second, Tables: set, Assumed: set.Assumed(), Kind: event.Voice})}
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

func (h *harness) connect(t *modem.Tables, content []byte) {
	var payload modem.Payload
	copy(payload[:], content)
	h.vehicle = modem.NewIVS(t, &payload)
}

func (h *harness) carryOut(step Step) {
	var jobs []Job
	for _, a := range step {
		switch a.Verb {
		case Report, Store:
			h.record(a)
		case Decode:
			jobs = append(jobs, a.Job)
		case Forward:
		default:
			h.note(string(a.Verb) + describe(a.Data.Control))
		}
	}
	for _, job := range jobs {
		job.Run()
		h.carryOut(h.Decoded(job))
	}
}

func (h *harness) record(a Action) {
	e := a.Event
	h.events = append(h.events, e)
	if a.Verb == Store && !h.diskHung {
		h.stored = append(h.stored, e.MSD)
	}
	if e.Type != event.UplinkStopped {
		h.note(strings.TrimSuffix(string(e.Type)+":"+cmp.Or(string(e.Reason), string(e.Action), string(e.Via)), ":"))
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

func (h *harness) note(word string) { h.story = append(h.story, word) }

func (h *harness) act(action event.Action) {
	step, err := h.Act(action, "operator")
	h.carryOut(step)
	if err != nil {
		h.note("refused: " + err.Error())
	}
}

// run plays the given number of frames.
func (h *harness) run(frames Frames) {
	for range frames {
		for _, m := range h.stored {
			h.carryOut(h.Stored(m))
		}
		h.stored = nil
		h.carryOut(h.Tick())
		var down media.Samples
		var up media.Frame
		h.Transmit(&down)
		if h.downlinkLost {
			down = media.Samples{}
		}
		if h.vehicle != nil {
			h.noteHeard(h.vehicle.Process((*modem.Frame)(&down), (*modem.Frame)(&up.Samples)))
		}
		h.Receive(&up)
		h.carryOut(h.Poll())
	}
}

func (h *harness) noteHeard(notices []modem.Notice) {
	for _, n := range notices {
		bits, isHlack := n.Message.Hlack()
		if word := fmt.Sprintf("(heard %04b)", bits); isHlack && h.story[len(h.story)-1] != word {
			h.note(word)
		}
	}
}

// runUntil plays frames until the story has a word, and returns the number of frames.
func (h *harness) runUntil(word string) (frames Frames) {
	h.t.Helper()
	from := len(h.story)
	for !strings.Contains(strings.Join(h.story[from:], " "), word) {
		if frames > 30*second {
			h.t.Fatalf("no %s in %q", word, h.story)
		}
		h.run(1)
		frames++
	}
	return frames
}

func (h *harness) wantStory(want string) {
	h.t.Helper()
	same(h.t, "story", strings.Join(h.story, ", "), want)
}

func (h *harness) lastEvent() event.Event { return h.events[len(h.events)-1] }

func same[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s:\n got %v\nwant %v", what, got, want)
	}
}
