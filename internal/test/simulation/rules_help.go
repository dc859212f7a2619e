package simulation

import (
	"slices"
	"time"
)

// These are the rules that the caller reaches a person, or is flagged.

const (
	// greeting is for how long an occupant must have heard a person.
	greeting = time.Second
	// waitLimit is how soon a waiting occupant must hear a person who is free.
	waitLimit = 60 * time.Second
)

// lies are the ways in which a call may end unflagged although nobody has helped, as the node cannot tell them from a conversation.
// docs/calls.md has the same list, in the same words.
var lies = []struct {
	words   string
	excuses func(*call) bool
}{
	{"A machine plays audio on a leg that counts as attended", machineCountedAsPerson},
	{"A PBX ends a leg as a person would", pbxHungUpLikeAPerson},
	{"Our audio is lost after it has left us", audioWasLostOnTheWay},
}

// endsFlaggedUnlessHelped checks the product's main promise: a call ends unflagged only after a conversation that one side ended on purpose.
func endsFlaggedUnlessHelped(r *referee, c *call, rec *record) {
	if rec.State != "ended" || rec.endedFlagged() || needsNoPerson(c, rec) || wasHelped(c, c.books.heard) {
		return
	}
	for _, lie := range lies {
		if lie.excuses(c) {
			r.excused[lie.words]++
			return
		}
	}
	r.fail(nobodyIsLost, c, "the call ended unflagged, as %s, without a conversation that one of the two ended", rec.Reason)
}

func needsNoPerson(c *call, rec *record) bool {
	clearedDown := c.books.clearedDown && rec.Reason == "cleared_down"
	handedBack := c.vehicle.dialled == handBackNumber && rec.Reason == "handed_back"
	isTest := c.vehicle.testCall && rec.Kind == "test"
	callBackFailed := c.callBackOf != nil && len(rec.eventsOf("answered")) == 0 // The earlier call keeps its flag.
	return clearedDown || handedBack || isTest || callBackFailed
}

// wasHelped reports whether a person was heard for long enough, and one of the two then hung up on purpose.
func wasHelped(c *call, heard map[*person]time.Duration) bool {
	for p, total := range heard {
		if total >= greeting && (p.endedTheCall(c) || c.books.occupantHungUp) {
			return true
		}
	}
	return false
}

// endedTheCall reports whether the person hung up on purpose, and had the right to end the call in that way.
func (p *person) endedTheCall(c *call) bool {
	l := p.leg
	if !c.books.hasConferred {
		return p.hungUp
	}
	return p.hungUp && !l.isParty() && !l.books.mayNotEndTheCall && l.lastedToTheEndOf(c)
}

func (c *call) anyLeg(is func(*leg) bool) bool {
	return slices.ContainsFunc(c.world.legs, func(l *leg) bool { return l.record == c.books.record && is(l) })
}

// lastedToTheEndOf reports whether the node still had the leg when it decided to end the call.
func (l *leg) lastedToTheEndOf(c *call) bool {
	const acknowledgements = 8 * time.Second // The end may wait this long for acknowledgements.
	ended := c.books.detail.Ended.Sub(c.world.began)
	if c.books.byeAt != never { // The end may have waited for the response to that BYE.
		ended = min(ended, c.books.byeAt)
	}
	if !l.books.nodeEnded || l.books.nodeEndedAt+step >= ended {
		return true
	}
	waitedForACK := c.dialog != nil && c.dialog.losesACK && (ended-c.books.invitedAt-transactionTime).Abs() <= time.Second
	rangLater := slices.ContainsFunc(c.books.detail.eventsOf("operator_ringing"), func(e recordedEvent) bool {
		return e.Time.Sub(c.world.began) >= l.books.nodeEndedAt-step
	})
	if waitedForACK && !rangLater {
		return true
	}
	return l.books.nodeEndedAt+acknowledgements >= ended && c.books.lastModemOut >= l.books.nodeEndedAt
}

// machineCountedAsPerson excuses a queue that answers without confirm, and the music of a PBX's own hold or transfer.
func machineCountedAsPerson(c *call) bool {
	return c.books.musicSent > 0 && c.anyLeg(func(l *leg) bool {
		return l.lastedToTheEndOf(c) && l.books.playedMusic && !l.isParty()
	})
}

// pbxHungUpLikeAPerson excuses a PBX that sends cause 16 when it is stopped at once,
// or after a transfer whose REFER has never reached the node.
func pbxHungUpLikeAPerson(c *call) bool {
	for p, total := range c.books.sent {
		b := &p.leg.books
		looksDeliberate := b.stoppedAtOnce || b.left && b.referOnItsWay
		if total >= greeting && looksDeliberate && p.leg.lastedToTheEndOf(c) {
			return true
		}
	}
	return false
}

// audioWasLostOnTheWay excuses loss in the network, and a vehicle whose speaker is off. It excuses a dead trunk only if the trunk
// died just before the end. The node can notice an earlier death, as the trunk's RTP stops and the node's BYE fails.
func audioWasLostOnTheWay(c *call) bool {
	const unnoticed = time.Second + 5*step
	b := &c.books
	diedLongBefore := b.trunkDiedAt != never && b.byeAt-max(b.trunkDiedAt, b.lastIn) > unnoticed
	return wasHelped(c, b.sent) && !diedLongBefore
}

// keepsItsFlag checks that only another call with the same vehicle clears a call's flag.
func keepsItsFlag(r *referee, c *call, rec *record) {
	lateCopyWasAnswered := rec.Refused && c.books.lastSent != never
	if !rec.endedFlagged() || rec.NeedsCallBack || lateCopyWasAnswered {
		return
	}
	takesOver := func(other *call) bool {
		isAnotherAttempt := other != c && other.vehicle == c.vehicle && other.books.detail != nil
		return isAnotherAttempt && (other.books.legsSent >= greeting || rec.Refused)
	}
	if !slices.ContainsFunc(r.world.calls, takesOver) {
		r.fail(nobodyIsLost, c, "the flag came off, though the occupant has heard nobody in another call")
	}
}

// waitsNoLongerThanStated limits the time in the calm in which this caller hears nobody, although the one person has no other caller.
func waitsNoLongerThanStated(r *referee, c *call) {
	b := &c.books
	isOnHold := b.mayBeParked() && !b.isOverdue(0)
	if !r.world.calm || !b.isLive() || isOnHold || b.within(step, b.lastPerson) || r.personIsTakenFrom(c) {
		b.unserved = 0
		return
	}
	b.unserved += step
	r.longestWait = max(r.longestWait, b.unserved)
	if b.unserved > waitLimit {
		r.fail(peopleAreReached, c, "a person has been free for %v, and the occupant hears nobody", waitLimit)
	}
}

func (r *referee) personIsTakenFrom(c *call) bool {
	return slices.ContainsFunc(r.world.legs, func(l *leg) bool {
		worksAtTheCentre := l.pbx == nil || !l.pbx.isContact
		return l.hasSeat && worksAtTheCentre && !l.over && l.record != c.books.record
	})
}

// cutsNoConversation checks that the node hangs up on the only leg that is up at both ends only when the call is over.
func cutsNoConversation(r *referee, c *call, rec *record) {
	const closing = 10 * time.Second // for the acknowledgements
	if rec.Ended.Sub(r.world.began) > c.books.cutOffAt+closing {
		r.fail(peopleAreReached, c, "at %v the node hung up on the only leg, and kept the caller", c.books.cutOffAt)
	}
}

// floodsNoBusyPBX limits the rate of INVITEs to a PBX that says busy to them all, however many callers wait.
func floodsNoBusyPBX(r *referee, _ *audit) {
	const most, period = 30, 20 * time.Second
	for _, p := range r.world.pbxs {
		var refusals []time.Duration // the times of the busy responses in a row
		for _, l := range r.world.legs {
			switch {
			case l.pbx != p:
			case !l.saidBusy:
				refusals = nil
			case l.followsRedirection():
			default:
				refusals = append(refusals, l.books.endedAt)
			}
			if n := len(refusals); n > most && refusals[n-1]-refusals[n-1-most] < period {
				r.fail(peopleAreReached, nil, "%s was busy for more than %d INVITEs in a row within %v", p.name, most, period)
			}
		}
	}
}

// followsRedirection reports whether the leg is the result of a PBX's redirection.
func (l *leg) followsRedirection() bool {
	earlier := l.world.legs[:slices.Index(l.world.legs, l)]
	return slices.ContainsFunc(earlier, func(other *leg) bool { return other.dialog != nil && other.dialog.callID == l.dialog.callID })
}
