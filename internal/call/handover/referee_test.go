package handover_test

import (
	"math"
	"slices"

	"example.com/psap-sip/internal/call/handover"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/support/telephony"
)

// The referee works the rules out independently of the machine. The machine counts frames in timers;
// the referee records the time at which each thing happened.

const never frames = math.MaxInt32

// leg is a SIP session, as both its far end and the referee know it.
type leg struct {
	peer
	call   *call
	id     handover.LegID
	pbx    *pbx // nil for a transfer
	target handover.Target

	dialledAt       frames
	respondedAt     frames
	rangAt          frames // the first 18x
	answeredAt      frames
	audioAt         frames // the last audio
	aliveAt         frames // the last sign of life
	probedAt        frames
	lostAt          frames
	undecodableFrom frames // the first packet of a run of undecodable RTP
	undecodableAt   frames // the last packet of that run

	believedAfter frames // for how long it must ring before its 18x is believed
	audible       frames // how much of its audio the caller could hear
	wordless      frames // for how long it sent no audio before the caller had heard it

	undecodable          bool
	alerted, received182 bool
	onHold, comfortNoise bool
	probing, probeFailed bool
	confirmed            bool
	inQueue              bool // it was waiting in the PBX's queue when the ring timeout came

	referrer          *leg
	referring         bool   // it awaits the result of its transfer
	blindTransferLeft frames // for how much more audio a BYE is no decision, after a failed transfer

	vanished bool
	// targetDenied is set once the target has responded with 481 to a probe of a ringing leg.
	// The call's legs to one target share it for as long as that target stays in the plan.
	targetDenied *bool

	wasReportedLost, wasReportedQueued bool
}

func newLeg(c *call, id handover.LegID) leg {
	return leg{call: c, id: id, respondedAt: never, answeredAt: never, audioAt: never, undecodableAt: never, rangAt: never, lostAt: never}
}

func (l *leg) since(t frames) frames { return l.call.now - t }

func (l *leg) answered() bool { return l.answeredAt != never }

func (l *leg) attended() bool {
	proven := !l.target.Confirm && l.audioAt != never && l.since(l.answeredAt) >= 2*second
	return l.confirmed || proven
}

func (l *leg) inDoubt() bool {
	limit := l.target.Silence
	silent := limit > 0 && !l.onHold && !l.comfortNoise && l.since(l.aliveAt) >= limit
	return l.probeFailed || l.answered() && (silent || l.undecodable || l.overdue())
}

func (l *leg) mayBePerson() bool { return l.answered() && (l.confirmed || !l.target.Confirm) }

func (l *leg) barelyAudible() bool { return l.audible < second*11/10 }

func (l *leg) overdue() bool { return l.barelyAudible() && l.wordless >= 20*second }

func (l *leg) hasPerson() bool { return l.attended() && !l.inDoubt() }

func (l *leg) playing() bool { return l.audioAt != never && !l.onHold && l.since(l.aliveAt) <= second }

func (l *leg) queued() bool {
	timeout := l.call.w.ringTimeout
	switch {
	case !l.answered():
		return l.inQueue
	case l.target.Confirm:
		return !l.attended() && l.since(l.respondedAt) >= timeout
	}
	return !l.attended() && l.since(l.answeredAt) >= max(min(timeout, 30*second), 2*second)
}

func (l *leg) isPromising() bool { return !l.attended() && !l.queued() && !l.inDoubt() }

// trying reports whether the target has yet to accept or reject the leg.
func (l *leg) trying() bool { return !l.alerted && !l.inDoubt() }

// record is what the referee knows of a call.
type record struct {
	age     int    // how many calls arrived before it
	now     frames // the time of its last input, as the calls tick one after the other
	caller  leg
	legs    []*leg // the operators' legs that are up
	bridged *leg
	targets []*pbx
	test    bool

	searching      bool
	reached        bool
	acknowledging  bool
	transmitting   bool
	doubtfulEnds   int
	verdict        *handover.Details // how the call must end
	concludedAt    frames
	byeSentAt      frames // when it sent BYE to learn whether the trunk is there, or never
	abrupt         bool   // the end does not wait
	mayBeUnflagged bool   // invariant 2 lets it end without a flag
	over           bool

	leaving  *leg // the leg that the current input has ended
	takeOver *leg // the leg that the current input must bridge
	transfer *leg // the leg that asks for a transfer with the current input

	waitsFor []*pbx // the targets that it has found busy
	timeouts map[*pbx]frames
	denied   map[*pbx]*bool
	activeAt frames // when it last needed no new try
	served   bool
}

func (r *record) open(c *call) {
	r.caller = newLeg(c, handover.Caller)
	r.caller.probeStatus = telephony.OK
	r.byeSentAt = never
	r.timeouts = map[*pbx]frames{}
	r.denied = map[*pbx]*bool{}
	for _, other := range c.w.calls {
		if other.machine != nil {
			r.age++
		}
	}
}

func (r *record) leg(id handover.LegID) *leg {
	if id == handover.Caller {
		return &r.caller
	}
	for _, l := range r.legs {
		if l.id == id {
			return l
		}
	}
	return nil
}

func (r *record) hasPerson() bool { return r.bridged != nil && r.bridged.hasPerson() }

// observe records an input before the machine gets it.
func (c *call) observe(in *input) {
	c.now = c.w.now
	c.leaving, c.takeOver, c.transfer = nil, nil, nil
	switch in.kind {
	case route:
		c.observeRoute(in)
	case search:
		c.searching = true
	case tick:
		c.observeTime()
	case attend:
		c.observeAttend()
	case acknowledge:
		c.acknowledging = in.on
	case transmit:
		c.transmitting = in.on
	case release:
		c.conclude(handover.Details{Reason: in.reason}, true)
	case abort:
		c.conclude(handover.Details{Reason: in.reason, Unattended: true}, false)
		c.abrupt = true
	default:
		if l := c.leg(in.leg); l != nil {
			l.observe(in)
		}
	}
}

func (c *call) observeRoute(in *input) {
	if c.verdict != nil {
		return
	}
	c.waitsFor = slices.DeleteFunc(c.waitsFor, func(p *pbx) bool { return !slices.Contains(in.targets, p) })
	for p := range c.timeouts {
		if !slices.Contains(in.targets, p) {
			delete(c.timeouts, p)
		}
	}
	for _, p := range in.targets {
		if !slices.Contains(c.targets, p) {
			c.denied[p] = new(bool)
			for _, l := range c.legs {
				if l.pbx == p {
					c.denied[p] = l.targetDenied
				}
			}
		}
	}
	if !slices.Equal(c.targets, in.targets) {
		c.activeAt = c.now
	}
	c.targets, c.test = in.targets, in.on
}

func (c *call) observeTime() {
	if c.now-c.byeSentAt >= 4*second {
		c.loseTrunk()
	}
	c.caller.observeUndecodable()
	for _, l := range c.legs {
		l.observeUndecodable()
		l.observeRinging()
		if l.playing() {
			l.blindTransferLeft -= c.w.tick
		}
		if (!l.playing() || l.comfortNoise) && l.mayBePerson() && l.barelyAudible() && c.caller.answered() {
			l.wordless += c.w.tick
		}
		if !l.answered() && l.since(l.respondedAt) >= c.w.ringTimeout {
			l.inQueue = l.inQueue || l.received182 || l.playing()
		}
		if !l.inDoubt() || !l.answered() || l == c.bridged {
			l.lostAt = never
		} else {
			l.lostAt = min(l.lostAt, c.w.now-c.w.tick)
		}
	}
}

// observeUndecodable follows a run of undecodable RTP. The run lasts for as long as its pauses are shorter than a second.
func (l *leg) observeUndecodable() {
	lasts := l.undecodableAt != never && l.since(l.undecodableAt)-l.call.w.tick < second
	if !lasts {
		l.undecodableAt = never
	}
	l.undecodable = l.undecodable || lasts && l.answered() && l.since(l.undecodableFrom) >= 2*second
}

func (c *call) observeAttend() {
	var sound, lost []*leg
	for _, l := range c.legs {
		switch {
		case !l.answered() || l.attended():
		case l.inDoubt():
			lost = append(lost, l)
		default:
			sound = append(sound, l)
		}
	}
	if len(sound) == 0 {
		sound = lost
	}
	if len(sound) == 1 {
		sound[0].confirm()
	}
}

func (l *leg) confirm() {
	l.confirmed = true
	l.call.takeOver = l
}

func (l *leg) observe(in *input) {
	c, now := l.call, l.call.w.now
	switch in.kind {
	case progress:
		if l.answered() {
			return
		}
		if l.respondedAt == never {
			l.respondedAt, l.probedAt = now, now
		}
		l.probeFailed = false
		l.received182 = l.received182 || in.status == telephony.Queued
		if in.status != telephony.Trying && l.rangAt == never {
			l.rangAt = now
			if l.pbx != nil {
				l.believedAfter = l.pbx.falseRing
			}
		}
		l.observeRinging()
	case answer:
		l.observeAnswer()
	case receiveRTP:
		l.comfortNoise = in.on
		if in.on {
			l.revive()
			return
		}
		l.audioAt = now
		l.revive()
		if l.isTransfer() && l.answered() && !l.target.Confirm {
			c.takeOver = l
		}
	case played:
		if !l.onHold && l.mayBePerson() {
			l.audible += c.w.tick
		}
	case undecodableRTP:
		if l.onHold && l.id != handover.Caller {
			return
		}
		if l.undecodableAt == never {
			l.undecodableFrom = now
		}
		l.undecodableAt = now
	case hold:
		if l.onHold != in.on {
			l.onHold = in.on
			l.revive()
		}
	case probed:
		if l.probing {
			l.probing, l.probeFailed = false, in.status == telephony.NoSuchDialog || slices.Contains(goneStatuses, in.status)
			l.observeDenial(in.status)
		}
	case key:
		if l.target.Confirm && l.answered() && !l.attended() {
			l.confirm()
		}
	case refer:
		c.transfer = l
	case ended:
		l.observeEnd(in.how)
	default:
	}
}

// observeDenial ends a ringing leg on a 481, but only if that is the first 481 of its target.
func (l *leg) observeDenial(status telephony.Status) {
	if status != telephony.NoSuchDialog || l.answered() {
		return
	}
	l.vanished = l.pbx == nil || !*l.targetDenied
	if l.pbx != nil {
		*l.targetDenied = true
	}
}

func (l *leg) revive() {
	l.aliveAt, l.probedAt = l.call.w.now, l.call.w.now
	l.probing, l.probeFailed = false, false
	l.undecodableAt, l.undecodable = never, false
}

func (l *leg) observeAnswer() {
	if l.answered() {
		return
	}
	l.answeredAt = l.call.w.now
	l.revive()
	if l.id == handover.Caller {
		return
	}
	l.respondedAt = min(l.respondedAt, l.answeredAt)
	l.audioAt, l.comfortNoise, l.audible = never, false, 0
	l.wasReportedQueued = l.wasReportedQueued && l.target.Confirm
	l.accepted()
}

// isTransfer reports whether an operator waits for the leg to take the caller.
func (l *leg) isTransfer() bool { return slices.Contains(l.call.legs, l.referrer) }

// observeRinging believes a 18x at once, unless the PBX has recently rung and then been busy.
func (l *leg) observeRinging() {
	if l.rangAt != never && l.since(l.rangAt) >= l.believedAfter {
		l.accepted()
	}
}

func (l *leg) accepted() {
	if !l.alerted && l.pbx != nil {
		l.pbx.falseRing = 0
		l.call.stopWaiting(l.pbx)
		l.pbx.offer()
	}
	l.alerted = true
}

// observeEnd is the table of what a leg's end means.
func (l *leg) observeEnd(how handover.Ending) {
	c := l.call
	bye := how.Reason == event.HungUp
	if l.id == handover.Caller {
		l.observeCallersEnd(how)
		return
	}
	normal := slices.Contains(normalCauses, how.ReasonHeader)
	hungUp := handover.Details{Reason: event.OperatorHungUp}
	switch {
	case !bye || !l.answered() || l.referring || l.blindTransferLeft > 0:
	case c.test:
		c.conclude(hungUp, true)
	case l != c.bridged:
	case l.attended() && normal && (!l.barelyAudible() || !c.caller.answered()):
		hungUp.Unattended = l.inDoubt() || c.caller.inDoubt()
		c.conclude(hungUp, true)
	case l.attended(), normal && !l.target.Confirm:
		c.doubtfulEnds++
		if c.doubtfulEnds == 3 {
			hungUp.Unattended = true
			c.conclude(hungUp, false)
		}
	}
	c.leaving = l
	c.remove(l, how.Status)
}

func (l *leg) observeCallersEnd(how handover.Ending) {
	c := l.call
	switch {
	case c.byeSentAt != never:
		hungUp := how.Reason == event.HungUp && slices.Contains(normalCauses, how.ReasonHeader)
		tookBye := how.Reason == event.ClosedByUs && slices.Contains(aliveStatuses, how.Status)
		if !hungUp && !tookBye {
			c.loseTrunk()
		}
	case how.Reason == event.HungUp && !slices.Contains(normalCauses, how.ReasonHeader):
		c.conclude(handover.Details{Reason: event.ConnectionLost, Unattended: true}, false)
	case how.Reason == event.HungUp:
		helped := c.hasPerson() && !c.bridged.barelyAudible() && !c.caller.undecodable
		c.conclude(handover.Details{Reason: event.CallerHungUp, Unattended: !helped}, helped)
	default:
		c.conclude(handover.Details{Reason: how.Reason, Unattended: true}, false)
	}
	c.abrupt = true
}

func (c *call) loseTrunk() {
	c.verdict = &handover.Details{Reason: event.Vanished, Unattended: true}
	c.abrupt = true
}

// mustAwaitByeResponse reports whether an operator has ended a real call without a flag, while no audio came from the caller.
func (c *call) mustAwaitByeResponse() bool {
	byOperator := c.verdict != nil && c.verdict.Reason == event.OperatorHungUp && !c.verdict.Unattended
	trunk := &c.caller
	quiet := trunk.audioAt == never || trunk.onHold || trunk.comfortNoise || c.concludedAt-trunk.aliveAt > second
	return byOperator && !c.test && trunk.answered() && quiet
}

func (c *call) conclude(verdict handover.Details, mayBeUnflagged bool) {
	if c.verdict == nil {
		c.verdict, c.mayBeUnflagged, c.concludedAt = &verdict, mayBeUnflagged, c.w.now
		c.waitsFor = nil
	}
}

// remove records the end of a leg, whichever side ended it.
func (c *call) remove(l *leg, status telephony.Status) {
	c.legs = slices.DeleteFunc(c.legs, func(other *leg) bool { return other == l })
	p := l.pbx
	if l.taken {
		p.legs--
	}
	switch {
	case p == nil:
	case slices.Contains(busyStatuses, status):
		c.waitFor(p)
		p.falseRing = 0
		if l.rangAt != never && l.since(l.rangAt) <= 5*second {
			p.falseRing = l.since(l.rangAt) + second/2
		}
	case !l.alerted:
		c.stopWaiting(p)
	case p.hasWaiters():
		c.waitFor(p) // The call keeps its age.
		p.offer()
	}
}

func (c *call) waitFor(p *pbx) {
	if c.verdict == nil && slices.Contains(c.targets, p) && !slices.Contains(c.waitsFor, p) {
		c.waitsFor = append(c.waitsFor, p)
	}
}

func (c *call) stopWaiting(p *pbx) {
	c.waitsFor = slices.DeleteFunc(c.waitsFor, func(other *pbx) bool { return other == p })
}

// waits reports whether the call has found a target busy, and could use that target now.
func (c *call) waits(p *pbx) bool {
	if !slices.Contains(c.waitsFor, p) || c.hasPerson() {
		return false
	}
	return !slices.ContainsFunc(c.legs, func(l *leg) bool {
		justPickedUp := l == c.bridged && l.isPromising() && !l.target.Confirm
		transferring := l.pbx == nil && !l.answered() && l.isPromising()
		justRang := l.alerted && !l.answered() && l.since(l.respondedAt) < min(10*second, c.w.ringTimeout/2)
		return justPickedUp || transferring || justRang || l.occupies(p) && l.alerted
	})
}

// occupies reports whether the leg is reason enough not to ring a target.
func (l *leg) occupies(p *pbx) bool {
	isSpare := l.answered() && l != l.call.bridged
	return l.pbx == p && (isSpare || !l.inDoubt())
}

func (c *call) mayRing(p *pbx) bool {
	return !slices.ContainsFunc(c.legs, func(l *leg) bool { return l.occupies(p) })
}

func (c *call) outranks(other *call) bool {
	if c.test != other.test {
		return other.test
	}
	return c.age < other.age
}

func (p *pbx) hasWaiters() bool {
	return slices.ContainsFunc(p.w.calls, func(c *call) bool { return c.waits(p) })
}

// beingTried reports whether a call awaits the target's response, or has only just dialled another of its targets.
func (p *pbx) beingTried() bool {
	return slices.ContainsFunc(p.w.calls, func(c *call) bool {
		return slices.ContainsFunc(c.legs, func(l *leg) bool {
			triesAnotherFirst := l.since(l.dialledAt) < second/2 && slices.Contains(c.targets, p)
			return l.trying() && (l.pbx == p || triesAnotherFirst)
		})
	})
}

// offer records that the target seems free, so that the head of its queue must try soon.
func (p *pbx) offer() {
	if p.hasWaiters() {
		p.offeredAt = p.w.now
	}
}
