package handover_test

import (
	"slices"

	"example.com/psap-sip/internal/call/handover"
	"example.com/psap-sip/internal/event"
)

// require reports a violation unless ok. The report has the seed's last steps, which show the values.
func (c *call) require(ok bool, rule string) {
	if !ok {
		c.w.violate("call %d: %s", c.name, rule)
	}
}

// carryOut judges an action, and passes it on to the far end.
func (c *call) carryOut(a *handover.Action) {
	c.require(!c.over, "nothing follows the end")
	l := c.leg(a.Leg)
	if l == nil && c.leaving != nil && c.leaving.id == a.Leg && a.Verb == handover.Report {
		l = c.leaving
	}
	switch {
	case a.Verb == handover.Dial:
		c.dial(a)
	case a.Verb == handover.Transfer:
		c.beginTransfer(a)
	case a.Verb == handover.SendBye:
		c.sendBye()
	case a.Verb == handover.End:
		c.end(a.Details)
	case a.Event == event.Waiting:
		c.waitFor(c.w.pbxs[a.Target])
	case a.Event == event.NoTarget:
		c.require(len(c.targets) == 0, "the event held is reported only when the call has no target")
	case l == nil:
		c.require(false, "invariant 3: a leg is ended once, and not used afterwards")
	default:
		l.carryOut(a)
	}
}

func (l *leg) carryOut(a *handover.Action) {
	c := l.call
	switch a.Verb {
	case handover.HangUp:
		c.require(l.mayBeEnded(), "we never hang up on a doubt alone, nor on a leg that still has time")
		c.remove(l, 0)
	case handover.Probe:
		c.require(l.respondedAt != never || l.answered(), "a leg is probed once it has responded")
		c.require(l.since(l.probedAt) >= l.probeInterval(), "a probe waits for its time")
		l.probedAt, l.probing = c.w.now, true
		l.probed(a.Timeout)
	case handover.Notify:
		l.notified(a)
	case handover.Attend:
		c.require(l.hasPerson(), "only an attended leg ends the wait")
	case handover.Reach:
		c.require(l.hasPerson() && !l.barelyAudible() && !c.reached, "a person is reached once, by an attended leg that the caller has heard")
		c.reached = true
	default:
		l.reported(a.Event)
	}
}

func (l *leg) probeInterval() frames {
	if !l.answered() {
		return 10 * second
	}
	if l.id == handover.Caller || l.onHold || l.audioAt == never {
		return 30 * second
	}
	return 5 * second
}

func (l *leg) notified(a *handover.Action) {
	c := l.call
	if c.transfer == l { // The transfer was refused at once.
		c.transfer = nil
	} else {
		c.require(l.referring, "only a transfer has a result")
		l.referring = false
	}
	if a.Status >= 300 {
		l.blindTransferLeft = 5 * second
	}
}

func (l *leg) reported(what event.Type) {
	c := l.call
	switch what {
	case event.OperatorConnected:
		c.require(c.bridged == nil, "invariant 3: at most one leg is bridged")
		c.require(l.answered(), "a leg is bridged from its 200")
		c.bridged = l
	case event.OperatorLeft:
		c.require(c.bridged == l, "only the bridged leg leaves")
		c.bridged = nil
	case event.AudioLost, event.AudioRestored:
		l.wasReportedLost = what == event.AudioLost
	case event.OperatorQueued:
		c.require(l.queued(), "a leg is queued only after the ring timeout")
		l.wasReportedQueued = true
	case event.OperatorConfirmed:
		c.require(l.attended(), "only an attended leg is confirmed")
	default:
	}
}

func (l *leg) mayBeEnded() bool {
	c := l.call
	replaced := c.takeOver != nil && c.takeOver != l || slices.ContainsFunc(c.legs, func(other *leg) bool {
		return other != l && other != l.referrer && other.hasPerson()
	})
	return c.verdict != nil || replaced || l.outOfTime()
}

func (l *leg) outOfTime() bool {
	w := l.call.w
	switch {
	case l.answered():
		failedTransfer := l.isTransfer() && !l.target.Confirm
		return l != l.call.bridged && l.inDoubt() && (failedTransfer || l.since(l.lostAt) >= min(w.ringTimeout, 30*second))
	case l.vanished:
		return true
	case l.inDoubt() && l.pbx != nil && slices.ContainsFunc(l.call.legs, l.isDoubtedTwinOf):
		return true
	case l.since(l.respondedAt) < w.ringTimeout:
		return false
	}
	musicStopped := !l.received182 && l.since(l.aliveAt) > max(w.ringTimeout, second)
	return !l.inQueue || musicStopped || l.since(l.respondedAt) >= w.queueTimeout
}

func (l *leg) isDoubtedTwinOf(other *leg) bool {
	return other.id < l.id && other.pbx == l.pbx && !other.answered() && other.inDoubt()
}

func (c *call) begun(a *handover.Action, target handover.Target) *leg {
	c.require(c.leg(a.Leg) == nil, "invariant 3: each leg has an ID of its own")
	l := newLeg(c, a.Leg)
	l.target, l.dialledAt = target, c.now
	c.legs = append(c.legs, &l)
	c.w.legs++
	return &l
}

func (c *call) dial(a *handover.Action) {
	p := c.w.pbxs[a.Target]
	c.require(slices.Contains(c.targets, p), "only a target of the plan is rung")
	c.require(c.searching && c.verdict == nil && !c.hasPerson(), "nobody is rung for a caller who has a person, or needs none")
	c.require(c.mayRing(p), "a target that has our leg is not rung again, unless that leg is in doubt")
	overtakes := slices.ContainsFunc(c.w.calls, func(other *call) bool { return other.outranks(c) && other.waits(p) })
	c.require(!overtakes, "invariant 4: no caller is overtaken at a busy target by a younger one")

	first := 8 * second
	if len(c.targets) > 1 {
		first = 2 * second
	}
	c.timeouts[p] = min(max(2*c.timeouts[p], first), 32*second)
	c.require(a.Timeout == c.timeouts[p], "the wait for a first response doubles, up to 32 s")

	l := c.begun(a, p.Target)
	l.pbx, p.offeredAt = p, never
	l.targetDenied = c.denied[p]
	l.dialled(a.Timeout)
}

func (c *call) beginTransfer(a *handover.Action) {
	from := c.transfer
	c.require(from != nil && from == c.bridged && !from.referring, "only the bridged leg transfers, and to one colleague at a time")
	if from != nil {
		c.transfer, from.referring = nil, true
		l := c.begun(a, c.w.pbxs[a.Target].Target)
		l.referrer = from
		l.dialled(a.Timeout)
	}
}

func (c *call) sendBye() {
	c.require(c.mustAwaitByeResponse() && c.byeSentAt == never && c.endIsDue(), "only a silent trunk's response to BYE is awaited, after the acknowledgements")
	c.byeSentAt = c.w.now
	if status := c.caller.probeStatus; status != 0 {
		c.caller.post(c.w.upTo(second), input{kind: ended, how: handover.Ending{Reason: event.ClosedByUs, Status: status}})
	}
}

func (c *call) end(outcome handover.Details) {
	c.over = true
	c.require(outcome.Unattended || c.mayBeUnflagged, "invariant 2: a call ends unflagged only on purpose")
	if c.verdict == nil {
		c.require(false, "this is no reason to end the call")
		return
	}
	c.require(outcome.Reason == c.verdict.Reason && outcome.Unattended == c.verdict.Unattended, "the end has the right reason and flag")
	c.require(c.endIsDue(), "acknowledgements that are playing finish first")
	c.require(c.abrupt || !c.mustAwaitByeResponse(), "a silent trunk shows that it is there before a call ends unflagged")
}

func (c *call) endIsDue() bool {
	mayGoOn := !c.acknowledging || c.w.now-c.concludedAt >= 8*second
	return c.abrupt || mayGoOn && c.byeSentAt == never
}

// judge checks what must be true after every step.
func (c *call) judge(in *input) {
	if c.verdict != nil {
		c.require(len(c.legs) == 0, "invariant 3: every leg that was begun is ended")
		c.require(c.over || !c.endIsDue(), "the call ends")
		return
	}
	c.require(c.transfer == nil, "a REFER is carried out or refused")
	c.require(c.takeOver == nil || c.takeOver == c.bridged, "a confirmation, or a colleague's first audio, takes the caller over")
	c.require(c.caller.wasReportedLost == c.caller.inDoubt(), "a trunk that fails its probe is reported")
	c.require(!c.caller.answered() || c.caller.since(c.caller.probedAt) < 30*second || in.kind != tick, "a silent trunk is probed")
	c.require(c.reached || !c.hasPerson() || c.bridged.barelyAudible(), "a caller who has heard a person has reached one")
	c.judgeBridge()
	for _, l := range c.legs {
		l.judge(in)
	}
	if c.hasPerson() {
		c.waitsFor = nil
		clear(c.timeouts)
	}
}

// noteActivity records which calls need no new try. It must run after each step, as a try may begin and end within one tick.
func (w *world) noteActivity() {
	for _, c := range w.calls {
		if c.activeAt != w.now && !c.needsATry() {
			c.activeAt = w.now
		}
	}
}

func (c *call) judgeBridge() {
	bridged, audible := handover.NoLeg, handover.NoLeg
	if c.bridged != nil {
		bridged = c.bridged.id
	}
	for _, l := range slices.Backward(c.legs) {
		if !l.answered() && l.playing() && !l.comfortNoise {
			audible = l.id
		}
	}
	if l := c.bridged; l != nil && (!l.inDoubt() || l.overdue() && l.playing() && !l.comfortNoise) {
		audible = bridged
	}
	c.require(c.machine.Bridged() == bridged, "invariant 3: the events say which leg is bridged")
	c.require(c.machine.Audible() == audible, "the caller hears the bridged leg, or else early media")
	c.require((c.machine.State() == handover.Attended) == c.hasPerson(), "a leg is attended after 2 s and RTP, or once it is confirmed")
}

func (l *leg) judge(in *input) {
	c := l.call
	isTransfer := l.referrer != nil && l.referrer == c.bridged
	c.require(!l.answered() || c.bridged != nil, "audio is bridged from the 200")
	c.require(!l.hasPerson() || l == c.bridged, "the first leg to be attended takes the caller over")
	c.require(!c.hasPerson() || l == c.bridged || isTransfer, "the search stops when a person has the caller")
	c.require(l != c.bridged || l.wasReportedLost == l.inDoubt(), "a lost leg is reported, and so is its return")
	c.require(!l.referring || slices.ContainsFunc(c.legs, func(other *leg) bool { return other.referrer == l }), "a failed transfer is reported to its operator")
	if in.kind == tick {
		c.require(!l.outOfTime(), "a leg is given up when its time is over")
		c.require(!l.queued() || l.wasReportedQueued || c.hasPerson(), "a queued leg is reported")
		c.require(l.respondedAt == never || l.since(l.probedAt) < l.probeInterval(), "a silent leg is probed, also while it rings")
	}
}

// needsATry reports whether the call should ring a target. It is stricter than invariant 1:
// a leg in doubt is no excuse while there is a target that could be rung.
func (c *call) needsATry() bool {
	if !c.searching || c.verdict != nil || c.hasPerson() || slices.ContainsFunc(c.legs, (*leg).isPromising) {
		return false
	}
	needs := false
	for _, p := range c.targets {
		if c.mayRing(p) {
			if p.beingTried() { // The head of the target's queue is trying.
				return false
			}
			needs = true
		}
	}
	return needs
}

// bound returns the longest wait that invariant 5 allows. In one round, each target may use the longest response timeout,
// ring, and then answer without a person. A probe and a pause may come before that round.
func (w *world) bound() frames {
	return frames(len(w.pbxs))*(32*second+2*w.ringTimeout) + 40*second
}

// checkProgress checks the rules that set a deadline. Each deadline has some slack, as time passes in ticks of several frames.
func (w *world) checkProgress() {
	slack := 2 * w.longestTick
	w.noteActivity()
	for _, c := range w.calls {
		c.require(w.now-c.activeAt <= 5*second+slack, "invariant 1: the next try is at most 5 s away")
		if w.healthy == nil || c.served {
			continue
		}
		waited := w.now - w.calmAt
		c.served = c.hasPerson() || c.verdict != nil || c.unwelcome
		w.slowest = max(w.slowest, float64(waited)/float64(w.bound()))
		c.require(waited <= w.bound(), "invariant 5: a healthy target gets its callers within the bound")
	}
	for _, p := range w.pbxs {
		switch {
		case p.offeredAt == never:
		case !p.hasWaiters():
			p.offeredAt = never
		case p.beingTried():
			p.offeredAt = w.now
		case w.now-p.offeredAt > second+slack:
			w.violate("%s: when a target takes a caller or becomes free, the head of its queue tries within 1 s", p.name)
		}
	}
}
