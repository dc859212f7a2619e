package simulation

import (
	"encoding/hex"
	"net/http"
	"reflect"
	"slices"
	"strings"
	"time"

	"example.com/psap-sip/internal/test/siptest"
)

// These are the rules about adding parties, about who has the caller, and about what a party may know.

const mostParties = 3

// expect checks that an order is accepted if it is possible, and gets 409 otherwise. A call that is ending may refuse any order.
func (r *referee) expect(o order, isPossible bool) {
	want := http.StatusConflict
	if isPossible {
		want = http.StatusAccepted
	}
	if mayRefuse := o.call.mayBeEnding(); o.status != want && (o.isAccepted() || !mayRefuse) {
		r.fail(ordersAreObeyed, o.call, "%s got %d %s, want %d", o.action, o.status, o.body, want)
	}
}

// mayBeEnding reports whether anybody has ended the call, although the node may still be sending acknowledgements.
func (c *call) mayBeEnding() bool {
	return !c.books.isLive() || c.books.clearedDown || c.books.operator() == nil
}

// expectRefusal checks the response to an order that is wrong in any state of the call.
func (r *referee) expectRefusal(o order, want int) {
	isGone := o.status == http.StatusConflict && o.call.mayBeEnding()
	if o.status != want && !isGone {
		r.fail(ordersAreObeyed, o.call, "a wrong request to %s got %d %s, want %d", o.action, o.status, o.body, want)
	}
}

func (r *referee) judgeAdd(o order, k callee) {
	isParty := slices.ContainsFunc(o.before.Parties, func(p shownParty) bool { return p.callee == k })
	switch {
	case len(o.before.Parties) == mostParties, isParty, o.call.hasNoOperator():
		r.expect(o, false)
	case k.User == "" && o.before.hasAnOperator() && o.before.Operator != k.Contact:
		r.expect(o, true)
	}
}

func (r *referee) judgePark(o order) {
	switch {
	case o.before.isParked(), o.call.hasNoOperator():
		r.expect(o, false)
	case o.before.hasAnOperator():
		r.expect(o, true)
	}
}

// hasNoOperator reports whether the node has no answered leg that could be the operator's.
func (c *call) hasNoOperator() bool {
	return !c.anyLeg(func(l *leg) bool { return !l.isParty() && l.books.answerArrived && !l.books.nodeEnded })
}

func (r *referee) refusalChangedNothing(o order) {
	if after := r.world.node.detail(o.before.ID); !reflect.DeepEqual(after, o.before) {
		r.fail(ordersAreObeyed, o.call, "%s got %d, and has changed the call", o.action, o.status)
	}
	if !strings.Contains(o.body, `"error"`) {
		r.fail(ordersAreObeyed, o.call, "%s got %d without an error: %s", o.action, o.status, o.body)
	}
}

// contactIsRung finds the party for which the node sends a new INVITE to a contact's PBX. It checks that somebody has asked for that INVITE.
func (r *referee) contactIsRung(at *pbx, invite *message) {
	callID := invite.Header("Call-ID")
	id := recordID(invite.Header("X-eCall-Id"))
	if p := at.awaited; at.awaitsInvite() && (id == "" || id == p.call.books.record) {
		at.awaited = nil
		r.partyOfDialog[callID] = p
		r.recordOfDialog[callID] = p.call.books.record
		r.judgeInvite(p, at, invite)
		return
	}
	c := r.callOfRecord[id]
	hasHadTheCaller := func(l *leg) bool { return l.pbx == at && l.takesCalls() && l.answered }
	if c == nil || !slices.Contains(c.books.passedTo, at) && !c.anyLeg(hasHadTheCaller) {
		r.fail(ordersAreObeyed, c, "%s was rung, and nobody had asked for that", at.name)
	}
}

// judgeInvite checks that a contact that takes calls gets the call's data, and the MSD itself only if it is a gateway.
func (r *referee) judgeInvite(p *party, at *pbx, invite *message) {
	if !p.takesCalls() {
		return
	}
	c := p.call
	if invite.Header("X-eCall-Id") == "" || !strings.Contains(invite.Header("From"), c.vehicle.number) {
		r.fail(ordersAreObeyed, c, "the INVITE to %v lacks the call's id or the caller's number", p)
	}
	hasMSD := strings.Contains(invite.Body, siptest.MSDType)
	isKnown := r.lookAt(c).MSD != nil && !c.books.modemHasTheLine()
	if hasMSD && !at.gateway || !hasMSD && at.gateway && isKnown && invite.Header("X-eCall-MSD") != "" {
		r.fail(privacy, c, "the INVITE to %v has an MSD: %t; the contact is a gateway: %t", p, hasMSD, at.gateway)
	}
}

// tellsAPartyNoSecret checks a SIP message to a party that may not know the caller.
func (r *referee) tellsAPartyNoSecret(p *party, m *message) {
	if p.takesCalls() {
		return
	}
	v := p.call.vehicle
	text := strings.ToLower(m.Raw)
	for _, secret := range []string{
		strings.TrimPrefix(v.number, "+43"),
		v.vin,
		string(p.call.books.record),
		hex.EncodeToString(v.octets()),
		"X-eCall",
		"Content-Type: " + siptest.MSDType,
		"Call-Info",
		"Geolocation",
	} {
		if strings.Contains(text, strings.ToLower(secret)) {
			r.fail(privacy, p.call, "the %s to %v contains %s", m.Name(), p, secret)
		}
	}
}

// keyReachedLeg checks that a leg gets only the keys that the API has accepted for it, in their order.
func (r *referee) keyReachedLeg(l *leg, key byte) {
	p := l.party
	if p == nil || !slices.Contains(p.keysDue, key) {
		r.fail(privacy, l.call(), "%s was sent the key %c, which was not meant for it", l.name, key)
		return
	}
	if p.keysDue[0] != key && !l.books.wasHeld {
		r.fail(ordersAreObeyed, p.call, "%s was sent the key %c, want %c", l.name, key, p.keysDue[0])
	}
	p.keysDue = p.keysDue[slices.Index(p.keysDue, key)+1:]
}

// partiesGetTheirKeys checks that the keys come soon, unless the party's phone has been on hold.
func partiesGetTheirKeys(r *referee, c *call, _ *record) {
	for _, l := range c.books.joinedParties() {
		if p := l.party; len(p.keysDue) > 0 && r.world.now > p.keysDeadline && l.pbx != nil && !l.books.wasHeld && c.books.isLive() {
			r.fail(ordersAreObeyed, c, "%s was never sent the keys %s", l.name, p.keysDue)
		}
	}
}

// statusHasTheParties checks that the API shows each party that talks, and no party that has ended.
func statusHasTheParties(r *referee, c *call, rec *record) {
	for _, p := range c.books.parties {
		shown, l := rec.party(p.id), p.leg
		hasEnded := p.dropped || p.tookOver || l != nil && l.books.nodeEnded && l.books.nodeEndedAt < r.world.now
		switch {
		case shown != nil && hasEnded:
			r.fail(figuresAgree, c, "the status has %v, which is no party any more", p)
		case shown != nil && (shown.TakesCalls != p.takesCalls() || shown.Successor && !p.takesCalls()):
			r.fail(figuresAgree, c, "the status has %v with takes_calls %t and successor %t", p, shown.TakesCalls, shown.Successor)
		case l == nil || hasEnded || !l.isUp() || !c.books.isLive() || c.books.clearedDown:
		case l.books.speaksFor(r.world.now) > time.Second && l.books.lastSound == r.world.now && !shown.hasAnswered():
			r.fail(figuresAgree, c, "%v talks, and the status does not show that it has answered", p)
		case shown != nil && l.isAttended() && !slices.ContainsFunc(rec.Parties, func(p shownParty) bool { return p.Successor }):
			r.fail(figuresAgree, c, "%v is attended, and the status shows no successor", p)
		}
	}
}

// interpreterIsNoOperator checks that a caller who has only an interpreter waits for a person.
func interpreterIsNoOperator(r *referee, c *call, rec *record) {
	b := &c.books
	if b.hasOnlyInterpreters() && b.isLive() && !b.clearedDown && !rec.isWaiting() && !c.anyLeg((*leg).hasJustEnded) {
		r.fail(nobodyIsLost, c, "only an interpreter is with the caller, and the call is %s and not waiting", rec.State)
	}
}

func (l *leg) hasJustEnded() bool { return l.books.nodeEnded && !l.hasLeftTheLine() }

// interpreterNeverHadTheCaller checks that the record shows only a party that takes calls as the operator.
func interpreterNeverHadTheCaller(r *referee, c *call, _ *record) {
	for _, p := range c.books.parties {
		if p.tookOver && !p.takesCalls() {
			r.fail(nobodyIsLost, c, "the record says that %v had the caller", p)
		}
	}
}

// attendedPartyTakesOver checks that a party that is attended has the caller as soon as the operator has hung up.
func attendedPartyTakesOver(r *referee, c *call, rec *record) {
	for _, at := range c.books.handovers {
		tookOver := slices.ContainsFunc(rec.eventsOf("operator_connected"), func(e recordedEvent) bool {
			return e.Party != "" && (e.Time.Sub(r.world.began)-at).Abs() <= time.Second
		})
		if !tookOver {
			r.fail(peopleAreReached, c, "the operator left at %v, and the attended party did not get the caller", at)
		}
	}
}

// cutsNoParty checks that the node hangs up on a party that talks only if a user drops it, or if the call ends.
func cutsNoParty(r *referee, c *call, rec *record) {
	const closing = transactionTime + time.Second // The node's BYE may wait for the caller's ACK.
	for _, p := range c.books.parties {
		l := p.leg
		if l != nil && l.books.wasCutOff && !p.dropped && !p.tookOver && rec.Ended.Sub(r.world.began) > l.books.nodeEndedAt+closing {
			r.fail(peopleAreReached, c, "the node hung up on %v, and kept the caller", p)
		}
	}
}

// holdLastsUntilItsEnd checks that the API shows a parked caller as parked, and as waiting after the park timeout.
func holdLastsUntilItsEnd(r *referee, c *call, rec *record) {
	b := &c.books
	switch {
	case !b.isLive() || b.clearedDown:
	case rec.isParked() && !b.mayBeParked():
		r.fail(figuresAgree, c, "the status has the caller as parked, and nobody has asked for that")
	case !b.isParked():
	case !rec.isParked():
		r.fail(figuresAgree, c, "the hold has ended, and nobody has asked for that")
	case b.isOverdue(time.Second) && !rec.isWaiting():
		r.fail(peopleAreReached, c, "the caller has been parked for more than the park timeout, and does not wait")
	}
}

// endsFlaggedIfNobodyHadTheCaller checks the flag of a call that has ended on hold, or with only an interpreter.
func endsFlaggedIfNobodyHadTheCaller(r *referee, c *call, rec *record) {
	b := &c.books
	switch {
	case rec.endedFlagged() || rec.Kind == "test":
	case b.endedParked:
		r.fail(nobodyIsLost, c, "the call ended unflagged while the caller was parked")
	case b.endedWithInterpreter && !b.clearedDown:
		r.fail(nobodyIsLost, c, "the call ended unflagged while only an interpreter was with the caller")
	}
}
