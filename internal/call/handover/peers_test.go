package handover_test

import (
	"fmt"
	"slices"

	"example.com/psap-sip/internal/call/handover"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/support/telephony"
)

// behaviour is how a PBX takes new calls.
type behaviour string

const (
	answering   behaviour = "answering"
	oneOperator behaviour = "busy while it has a leg"
	busy        behaviour = "busy"
	dead        behaviour = "dead"
	slow        behaviour = "slow"
	rejecting   behaviour = "rejecting"
	redirecting behaviour = "redirecting"
	ringing     behaviour = "ringing out"
	queueing    behaviour = "queueing" // with 182
	musical     behaviour = "playing early media"
	dropping    behaviour = "answering and hanging up"
	mute        behaviour = "answering without RTP"
)

var (
	behaviours   = []behaviour{answering, oneOperator, oneOperator, oneOperator, busy, busy, dead, slow, rejecting, redirecting, ringing, queueing, musical, dropping, mute}
	busyStatuses = []telephony.Status{486, 600, 480, 503}
	normalCauses = []telephony.Reason{{}, q850(16), q850(31), {Protocol: "SIP", Cause: 200}}
	otherCauses  = []telephony.Reason{q850(0), q850(17), q850(34), q850(58), {Protocol: "SIP", Cause: 503}}
	// The results of a probe, by whether they show that the far end is there.
	aliveStatuses = []telephony.Status{200, 405, 501}
	goneStatuses  = []telephony.Status{0, 408, 503}
)

func q850(cause telephony.ReasonCause) telephony.Reason {
	return telephony.Reason{Protocol: telephony.Q850, Cause: cause}
}

// pbx is a target.
type pbx struct {
	handover.Target
	w         *world
	name      string
	behaviour behaviour
	legs      int // how many legs it has accepted that are still up

	falseRing frames // for how long its next 18x is not believed
	offeredAt frames // when it last seemed free while callers waited, or never
}

func (p *pbx) String() string {
	return fmt.Sprintf("{%s confirm=%v silence=%d s}", p.name, p.Confirm, p.Silence/second)
}

func (w *world) newPBX(i int) *pbx {
	p := &pbx{w: w, name: string(rune('A' + i)), behaviour: pick(w, behaviours...), offeredAt: never}
	p.Target = handover.Target{ID: handover.TargetID(i), Queue: w.queue.ForTarget(p.name), Confirm: w.oneIn(4), Silence: pick(w, 0, second, 10*second, 10*second)}
	return p
}

func (p *pbx) live() {
	if w := p.w; w.healthy == nil && w.every(40*second) {
		p.behaviour = pick(w, behaviours...)
		w.log("%s is %s", p.name, p.behaviour)
	}
}

// calmDown makes one target healthy and free. The target either serves the legs that it already has, or has forgotten them.
func (w *world) calmDown() {
	w.healthy = pick(w, w.pbxs...)
	w.healthy.behaviour, w.calmAt = answering, w.now
	w.log("%s is healthy from now on", w.healthy.name)
	for _, c := range w.calls {
		c.begin()
		c.route(w.pbxs, c.test)
		c.search()
		for _, l := range c.legs {
			if l.pbx == w.healthy && !c.unwelcome {
				l.heal()
			}
		}
	}
}

// peer is the far end of a leg.
type peer struct {
	sendsRTP         bool
	sendsUndecodable bool
	probeStatus      telephony.Status
	taken            bool // the leg counts in its PBX's legs
}

func (l *leg) heal() {
	c := l.call
	c.pending = slices.DeleteFunc(c.pending, func(m delayedInput) bool { return m.leg == l.id })
	if l.answered() && c.w.oneIn(2) {
		l.sendsRTP, l.probeStatus = false, telephony.NoSuchDialog
		return
	}
	l.serve(0)
}

// delayedInput is an input on its way to the machine.
type delayedInput struct {
	input
	due frames
}

// post sends an input after a delay. In the storm the input may come late, so that others overtake it, and it may come twice.
func (c *call) post(after frames, in input) {
	w := c.w
	stormy := w.healthy == nil
	if stormy && w.oneIn(8) {
		after += w.upTo(3 * second)
	}
	c.pending = append(c.pending, delayedInput{in, w.now + after})
	if stormy && w.oneIn(10) {
		c.pending = append(c.pending, delayedInput{in, w.now + after + w.upTo(second)})
	}
}

func (l *leg) post(after frames, in input) {
	in.leg = l.id
	l.call.post(after, in)
}

func (l *leg) reject(after frames, status telephony.Status) {
	l.post(after, input{kind: ended, how: handover.Ending{Reason: event.Rejected, Status: status}})
}

func (l *leg) bye(after frames) {
	w := l.call.w
	cause := pick(w, pick(w, normalCauses, otherCauses)...)
	l.post(after, input{kind: ended, how: handover.Ending{Reason: event.HungUp, ReasonHeader: cause}})
}

// serve makes a person answer the leg.
func (l *leg) serve(after frames) {
	l.post(after, input{kind: answer})
	l.post(after, input{kind: startRTP})
	l.probeStatus = telephony.OK
	if l.target.Confirm {
		l.post(after+second, input{kind: key})
	}
}

// invite schedules how the far end responds to an INVITE.
func (l *leg) invite(b behaviour, after, timeout frames) {
	w := l.call.w
	later := after + w.upTo(2*w.ringTimeout+5*second)
	provisional := func(status telephony.Status) { l.post(after, input{kind: progress, status: status}) }
	switch b {
	case answering, oneOperator:
		l.take()
		provisional(180)
		l.serve(after + w.upTo(w.ringTimeout/3))
	case busy:
		if w.oneIn(6) {
			provisional(pick[telephony.Status](w, 100, 180))
		}
		l.reject(after+w.upTo(5), pick(w, busyStatuses...))
	case dead:
		l.post(timeout, input{kind: ended, how: handover.Ending{Reason: event.Failed}})
	case slow:
		if delay := w.upTo(20 * second); delay < timeout {
			l.invite(answering, delay, timeout)
		} else {
			l.invite(dead, 0, timeout)
		}
	case rejecting:
		l.reject(after, pick[telephony.Status](w, 302, 403, 404, 488, 500, 603))
	case redirecting:
		provisional(telephony.Trying)
		l.invite(pick(w, answering, busy, dead, rejecting, queueing), after+w.upTo(second), timeout)
	case ringing:
		provisional(pick[telephony.Status](w, 100, 180, 183))
	case queueing, musical:
		l.enqueue(b, after, later)
	case dropping:
		l.post(after, input{kind: answer})
		l.post(after+w.upTo(3*second), input{kind: startRTP})
		l.bye(after + w.upTo(4*second))
	case mute:
		l.post(after, input{kind: answer})
	}
}

func (l *leg) enqueue(b behaviour, after, later frames) {
	if b == queueing {
		l.post(after, input{kind: progress, status: telephony.Queued})
	} else {
		l.post(after, input{kind: progress, status: 183})
		l.post(after, input{kind: startRTP})
	}
	switch l.call.w.IntN(5) {
	case 0:
		l.serve(later)
	case 1:
		l.reject(later, 603)
	case 2:
		l.post(later, input{kind: stopRTP})
	case 3:
		l.post(later, input{kind: stopRTP})
		l.post(later, input{kind: answer})
	}
}

func (l *leg) take() {
	if l.pbx != nil {
		l.taken = true
		l.pbx.legs++
	}
}

// dialled plays the far end of a Dial or a Transfer.
func (l *leg) dialled(timeout frames) {
	w := l.call.w
	b := pick(w, behaviours...)
	if l.pbx != nil {
		b = l.pbx.behaviour
	}
	switch {
	case l.call.unwelcome:
		b = rejecting
	case b == oneOperator && l.pbx != nil && l.pbx.legs > 0:
		b = busy
	}
	l.probeStatus = telephony.OK
	l.invite(b, w.upTo(5), timeout)
}

func (l *leg) probed(timeout frames) {
	switch {
	case l.probeStatus == telephony.NoSuchDialog && l.answered():
		l.post(1, input{kind: ended, how: handover.Ending{Reason: event.Vanished}})
	case l.probeStatus == 0:
		l.post(timeout, input{kind: probed})
	default:
		l.post(l.call.w.upTo(second), input{kind: probed, status: l.probeStatus})
	}
}

// misbehave makes something happen that can happen to any leg that is up, including the caller's.
func (l *leg) misbehave() {
	w := l.call.w
	switch w.IntN(8) {
	case 0, 1:
		l.post(0, input{kind: stopRTP})
		l.probeStatus = pick(w, pick(w, aliveStatuses, goneStatuses, []telephony.Status{telephony.NoSuchDialog})...)
	case 2:
		l.post(0, input{kind: startRTP, on: w.oneIn(2)})
	case 3:
		l.sendsRTP = false
		l.post(0, input{kind: receiveRTP, on: true})
	case 4:
		l.sendsRTP = l.onHold
		l.post(0, input{kind: hold, on: !l.onHold})
	case 5:
		l.probeStatus = pick(w, pick(w, aliveStatuses, goneStatuses)...)
	case 6:
		l.bye(0)
	case 7:
		l.post(0, input{kind: ended, how: handover.Ending{Reason: pick(w, event.Expired, event.Failed)}})
	}
}

// operate makes something happen on an operator's leg: a key, a transfer, a BYE, or anything that misbehave does.
func (l *leg) operate() {
	w := l.call.w
	switch w.IntN(6) {
	case 0:
		l.post(0, input{kind: key})
	case 1:
		l.post(0, input{kind: refer, targets: []*pbx{pick(w, w.pbxs...)}})
	case 2:
		l.post(0, input{kind: refer, targets: []*pbx{pick(w, w.pbxs...)}})
		l.bye(w.upTo(10 * second))
	case 3:
		l.bye(0)
	default:
		l.misbehave()
	}
}

// call is a caller, with the machine under test.
type call struct {
	record
	w       *world
	name    int
	machine *handover.Machine // nil until the call arrives
	pending []delayedInput

	arrivesAt frames
	unwelcome bool // every target rejects it
}

func (w *world) newCall(i int) *call {
	c := &call{w: w, name: i + 1, arrivesAt: w.upTo(w.calmAt / 2)}
	c.unwelcome = i > 0 && w.oneIn(12)
	return c
}

func (c *call) begin() {
	if c.machine != nil {
		return
	}
	w := c.w
	c.machine = w.queue.Join(0)
	c.open(c)
	c.route(w.pbxs, w.oneIn(8))
	c.caller.post(w.upTo(second), input{kind: answer})
	c.caller.post(second, input{kind: startRTP})
	c.post(w.upTo(5*second), input{kind: search})
}

func (c *call) route(targets []*pbx, test bool) {
	c.deliver(input{kind: route, targets: targets, on: test})
}

func (c *call) search() { c.deliver(input{kind: search}) }

func (c *call) passTime() {
	if c.machine != nil && !c.over {
		c.deliver(input{kind: tick})
	}
}

func (c *call) live() {
	w := c.w
	if w.now >= c.arrivesAt {
		c.begin()
	}
	if c.machine == nil {
		return
	}
	c.deliverPending()
	c.sendAudio(&c.caller)
	for i := 0; i < len(c.legs); i++ { //nolint:intrange // a delivery changes the list
		l := c.legs[i]
		if l.answered() && w.every(12*second) && l.pbx != w.healthy {
			l.operate()
		}
		if !l.answered() && w.every(30*second) && l.pbx != w.healthy {
			l.probeStatus = pick(w, 0, telephony.OK, telephony.NoSuchDialog)
		}
		c.sendAudio(l)
	}
	if w.healthy == nil && w.every(15*second) {
		c.misbehave()
	}
}

func (c *call) sendAudio(l *leg) {
	switch {
	case !l.sendsRTP || c.over:
	case l.sendsUndecodable:
		c.deliver(input{kind: undecodableRTP, leg: l.id})
	default:
		c.deliver(input{kind: receiveRTP, leg: l.id})
		if c.machine.Audible() == l.id && !c.acknowledging && !c.transmitting {
			c.deliver(input{kind: played, leg: l.id})
		}
	}
}

func (c *call) deliverPending() {
	for i := 0; i < len(c.pending); {
		if m := c.pending[i]; m.due <= c.w.now {
			c.pending = slices.Delete(c.pending, i, i+1)
			c.deliver(m.input)
		} else {
			i++
		}
	}
}

func (c *call) misbehave() {
	w := c.w
	switch w.IntN(16) {
	case 0, 1, 2:
		c.caller.misbehave()
	case 3:
		c.caller.sendsRTP = false
		c.caller.probeStatus = pick(w, 0, telephony.OK, telephony.NoSuchDialog)
	case 4, 5:
		c.post(0, input{kind: attend})
	case 6:
		c.deliver(input{kind: pick(w, release, abort), reason: pick(w, event.ClearedDown, event.Shutdown)})
	case 7:
		some := slices.DeleteFunc(slices.Clone(w.pbxs), func(*pbx) bool { return w.oneIn(3) })
		c.route(some, c.test || w.oneIn(4))
	case 8, 9:
		c.cutDuring(acknowledge)
	case 10:
		c.cutDuring(transmit)
	default:
		c.deliver(input{kind: acknowledge, on: true})
		c.post(w.upTo(12*second), input{kind: acknowledge})
	}
}

// cutDuring plays a modem's signal, and stops the operators' audio before that signal ends. The caller hangs up soon afterwards.
func (c *call) cutDuring(modem kind) {
	const playing = 8 * second
	c.deliver(input{kind: modem, on: true})
	c.post(playing, input{kind: modem})
	for _, l := range c.legs {
		l.post(playing-second, input{kind: stopRTP})
	}
	c.caller.post(playing+c.w.upTo(5*second), input{kind: ended, how: handover.Ending{Reason: event.HungUp}})
}

func (c *call) shutDown() {
	if c.machine != nil {
		c.deliver(input{kind: abort, reason: event.Shutdown})
	}
}
