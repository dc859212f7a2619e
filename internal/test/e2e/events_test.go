package e2e

import (
	"cmp"
	"strings"
	"testing"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/support/serial"
	"example.com/psap-sip/internal/test/siptest"
	"example.com/psap-sip/internal/test/testenv"
)

// eventLog collects the events of an endpoint.
type eventLog struct {
	tb     testing.TB
	events serial.Log[event.Event]
}

func (j *eventLog) await(t event.Type) event.Event { return j.awaitNth(t, 1) }

func (j *eventLog) awaitNth(t event.Type, n int) event.Event {
	j.tb.Helper()
	e, err := j.events.Await(siptest.Context(j.tb), func(e event.Event) bool {
		if e.Type == t {
			n--
		}
		return n == 0
	})
	if err != nil {
		j.tb.Fatalf("no %s in: %s", t, story(j.events.All()))
	}
	return e
}

// story puts events into one line. It leaves out mere changes of status, and the event whose position depends on how the two directions interleave.
func story(events []event.Event) string {
	var words []string
	for _, e := range events {
		word := string(e.Type)
		if detail := cmp.Or(string(e.Reason), string(e.Action), string(e.Via)); detail != "" {
			word += ":" + detail
		}
		if e.Type != event.UplinkStopped && e.Type != event.StatusChanged {
			words = append(words, word)
		}
	}
	return strings.Join(words, " ")
}

// expectStory waits until the call has ended, and checks the story of all events.
func (j *eventLog) expectStory(want string) {
	j.tb.Helper()
	j.await(event.Ended)
	same(j.tb, "events", story(j.events.All()), want)
}

// awaitStory waits until the story is as long as the wanted one, and checks that the two are equal.
func (j *eventLog) awaitStory(want string) {
	j.tb.Helper()
	soFar := func() string { return story(j.events.All()) }
	testenv.AwaitMatch(j.tb, want, soFar, func(got string) bool { return len(got) >= len(want) })
	same(j.tb, "events so far", soFar(), want)
}

func (j *eventLog) lastCause() (cause string) {
	for _, e := range j.events.All() {
		cause = cmp.Or(e.Cause, cause)
	}
	return cause
}
