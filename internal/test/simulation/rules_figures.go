package simulation

import (
	"math"
	"regexp"
	"slices"
	"strings"
	"time"
)

// These are the rules that the list, the pages, the statistics and the metrics agree with the referee's books.

func (a *audit) find(id recordID) *record {
	if i := slices.IndexFunc(a.list, func(listed record) bool { return listed.ID == id }); i >= 0 {
		return &a.list[i]
	}
	return nil
}

func (a *audit) count(is func(*record) bool) (n int) {
	for i := range a.list {
		if is(&a.list[i]) {
			n++
		}
	}
	return n
}

func listHasTheLiveCalls(r *referee, shown *audit) {
	for _, c := range r.world.calls {
		b := &c.books
		listed := shown.find(b.record) != nil
		getsAudio := b.record != "" && b.lastSent == r.world.now
		switch {
		case listed && b.byeAt != never && !b.within(b.endMayWait(), b.byeAt):
			r.fail(figuresAgree, c, "the call is listed as live after its BYE")
		case !listed && getsAudio && !r.hasJustEnded(b.record):
			r.fail(figuresAgree, c, "the node sends audio in a call that is not listed as live")
		}
	}
}

func (r *referee) hasJustEnded(id recordID) bool {
	return !r.world.node.detail(id).Ended.Before(time.Now().Add(-2 * step))
}

func listKnowsWhoWaits(r *referee, shown *audit) {
	const conversation = 3 * time.Second
	for _, c := range r.world.calls {
		b := &c.books
		listed := shown.find(b.record)
		if listed == nil {
			continue
		}
		hearsRingback := b.lastRingback == r.world.now && len(b.answeredLegs()) == 0
		if hearsRingback && !listed.isWaiting() && !r.isClosing(c) {
			r.fail(figuresAgree, c, "the occupant hears ringback, and the list has the call as %s and not waiting", listed.State)
		}
		talks := b.lastSpeaker == r.world.now && r.world.now-b.speakerFrom > conversation && !b.speaker.leg.over
		if talks && b.speaker.leg.isProven() && !b.speaker.leg.wasRungForATestOnly() && listed.isWaiting() {
			r.fail(figuresAgree, c, "the occupant hears a person, and the list has the call as waiting")
		}
	}
}

// isClosing reports whether the call may have been ended within this step.
func (r *referee) isClosing(c *call) bool { return c.books.clearedDown || c.books.byeAt != never }

// isProven reports whether the node has received all that it needs to count the leg as attended.
func (l *leg) isProven() bool {
	return l.books.answerArrived && (!l.needsConfirmation() || l.books.keyArrived)
}

// wasRungForATestOnly reports whether the leg's test call has turned real, and a reload has taken its PBX from the targets.
// The node then looks for a person at the real call's targets.
func (l *leg) wasRungForATestOnly() bool {
	v := l.call().vehicle
	hasTurnedReal := v.testCall && v.realFrom != 0 && v.messageID >= v.realFrom
	return hasTurnedReal && l.pbx != nil && !slices.Contains(v.world.settings.targetsOf(v), l.pbx.target())
}

func metricsAgreeWithTheList(r *referee, shown *audit) {
	if waiting := shown.count((*record).isWaiting); shown.metrics.count("calls_waiting") != waiting {
		r.fail(figuresAgree, nil, "%d calls wait by the list, and %d by the metrics", waiting, shown.metrics.count("calls_waiting"))
	}
	var oldest time.Duration
	for _, listed := range shown.list {
		if listed.isWaiting() {
			oldest = max(oldest, time.Since(listed.WaitingSince))
		}
	}
	if measured := shown.metrics["oldest_wait_seconds"]; math.Abs(measured-oldest.Seconds()) > 2*step.Seconds() {
		r.fail(figuresAgree, nil, "the oldest wait is %v by the list, and %.2f s by the metrics", oldest, measured)
	}
}

var waitingRowPattern = regexp.MustCompile(`id="waiting-(\w+)"`)

// queueIsInOrderOfAge checks that the console's queue begins with the oldest call, and ends with the test calls.
func queueIsInOrderOfAge(r *referee, shown *audit) {
	if shown.count((*record).isWaiting) < 2 {
		return
	}
	var before *record
	for _, row := range waitingRowPattern.FindAllStringSubmatch(r.world.node.get("/"), -1) {
		listed := shown.find(recordID(row[1]))
		if listed == nil {
			r.fail(figuresAgree, nil, "the console's queue has a call that is not live")
			return
		}
		if before != nil && belongsBefore(listed, before) {
			r.fail(figuresAgree, r.callOf(listed), "the console's queue has the call behind %s", r.callOf(before).name)
		}
		before = listed
	}
}

func belongsBefore(a, b *record) bool {
	if aIsTest, bIsTest := a.Kind == "test", b.Kind == "test"; aIsTest != bIsTest {
		return bIsTest
	}
	return a.Started.Before(b.Started)
}

// pageOffersWhatMayBePickedUp opens the page of one waiting call, and looks for its Answer button.
func pageOffersWhatMayBePickedUp(r *referee, shown *audit) {
	w := r.world
	if len(shown.list) == 0 || w.now-w.node.reloadedAt < time.Second {
		return
	}
	listed := &shown.list[w.random.IntN(len(shown.list))]
	c := r.callOf(listed)
	if c == nil || c.callBackOf != nil || !listed.isWaiting() || c.books.passedToConsole {
		return
	}
	targets := w.settings.targetsOf(c.vehicle)
	may := len(targets) == 0 || slices.Contains(targets, consoleTarget)
	offered := strings.Contains(w.node.get("/calls/"+string(listed.ID)), `id="answer-this"`)
	if may && !offered {
		r.fail(figuresAgree, c, "the call may be picked up at the console, and its page has no Answer button")
	}
	if !may && offered && w.node.reloadedAt == 0 {
		r.fail(figuresAgree, c, "the console is not among the call's targets, and its page has an Answer button")
	}
}

func recordsWhetherAPersonWasReached(r *referee, c *call, rec *record) {
	const conversation = 3 * time.Second
	reached := !rec.Reached.IsZero()
	mayLackOurAnswer := c.callBackOf == nil && !c.books.ackArrived && (c.books.uplinkWasImpaired || c.books.lastIn == 0) // The node cannot tell that the vehicle has its 200.
	for p, total := range c.books.heard {
		conversed := total > conversation && !p.leg.isParty() && p.leg.books.answerArrived && !p.leg.needsConfirmation()
		if conversed && !reached && !mayLackOurAnswer {
			r.fail(figuresAgree, c, "the occupant heard a person for %v, and the record has no time to a person", total)
		}
	}
	if reached && c.books.legsSent < greeting {
		r.fail(figuresAgree, c, "the record has a time to a person, though the occupant was sent only %v of any leg", c.books.legsSent)
	}
}

func namesWhoAnswered(r *referee, c *call, rec *record) {
	for p := range c.books.heard {
		if p.leg.handset != nil && !p.leg.isParty() && rec.AnsweredBy == "" {
			r.fail(figuresAgree, c, "a person at the console had the caller, and the record does not name them")
		}
	}
}

func statisticsAgreeWithTheList(r *referee, shown *audit) {
	incoming := func(is func(*record) bool) int {
		return shown.count(func(listed *record) bool { return !listed.Refused && listed.CallBackOf == "" && is(listed) })
	}
	want := statistics{
		Calls:     incoming(func(*record) bool { return true }),
		WithMSD:   incoming(func(listed *record) bool { return listed.MSD != nil }),
		Flagged:   incoming(func(listed *record) bool { return listed.NeedsCallBack }),
		Reached:   incoming(func(listed *record) bool { return !listed.Reached.IsZero() }),
		CallBacks: shown.count(func(listed *record) bool { return listed.CallBackOf != "" }),
		Refused:   shown.count(func(listed *record) bool { return listed.Refused }),
	}
	if got := r.world.node.statistics(); got != want {
		r.fail(figuresAgree, nil, "the statistics are %+v, and the list gives %+v", got, want)
	}
	for name, listed := range map[string]int{
		`calls_total{type="answered"}`: want.Calls,
		`calls_total{type="refused"}`:  want.Refused,
		`calls_total{type="calling"}`:  want.CallBacks,
		"time_to_person_seconds_count": want.Reached,
		"calls_waiting":                0,
	} {
		if measured := shown.metrics.count(name); measured != listed {
			r.fail(figuresAgree, nil, "the metric %s is %d, and the list gives %d", name, measured, listed)
		}
	}
}
