package handover

import "example.com/psap-sip/internal/event"

// Bridged returns the leg that hears the caller, or NoLeg.
func (m *Machine) Bridged() LegID { return m.bridged }

// Audible returns the leg that the caller hears. That is the bridged leg, unless it has parked the caller, or is in doubt
// for another cause than a late greeting. Otherwise, during a search, it is a leg that plays early media. Or else it is NoLeg.
func (m *Machine) Audible() LegID {
	if l := m.leg(m.bridged); l != nil && !l.parked && l.isAudibleWhenBridged() {
		return l.id
	}
	if m.state != Searching {
		return NoLeg
	}
	for i := range m.legs {
		l := &m.legs[i]
		if l.phase != answered && l.isSpeaking() { // Rule: A waiting caller hears early media.
			return l.id
		}
	}
	return NoLeg
}

func (l *leg) isAudibleWhenBridged() bool {
	return !l.inDoubt() ||
		l.mayYetGreet() // Rule: The caller gets a late greeting.
}

// Waiting reports whether the caller waits for a person. A caller does not wait in the first moments
// after an operator's phone has answered, although that leg is not attended yet.
func (m *Machine) Waiting() bool {
	l := m.leg(m.bridged)
	return m.state == Searching && (l == nil || l.inDoubt() || l.unconfirmed())
}

// chooseBridged bridges the best leg, and stops or resumes the search.
// A bridged leg that is in doubt stays up until another leg can take the caller ("make before break").
func (m *Machine) chooseBridged() {
	for i := range m.legs {
		m.attendIfProven(&m.legs[i])
		m.completeTransfer(&m.legs[i])
	}
	if next := m.betterLeg(); next != nil {
		m.takeOver(next, event.Replaced)
	}
	l := m.leg(m.bridged)
	if l == nil || !l.hasPerson() {
		m.state = Searching
		return
	}
	if m.state == Searching {
		m.state = Attended
		m.round.restart(len(m.entries))
		m.emit(Action{Verb: Attend, Leg: l.id})
	}
	callerHasHeard := !l.unheard() // Rule: A person is reached only once the caller has heard them.
	if callerHasHeard && !m.reached {
		m.reached = true
		m.emit(Action{Verb: Reach, Leg: l.id})
	}
	m.withdrawOthers() // Rule: The search stops when a person has the caller.
}

// betterLeg returns the leg that should be bridged instead of the current one, or nil.
// Only a leg with a person replaces a bridged leg. If no leg is bridged, any leg that has answered will do,
// and one that is not in doubt is preferred.
func (m *Machine) betterLeg() (best *leg) {
	bridged := m.leg(m.bridged)
	if bridged != nil && bridged.hasPerson() {
		return nil
	}
	for i := range m.legs {
		l := &m.legs[i]
		if l.hasPerson() { // Rule: The first other leg to be attended takes the caller over.
			return l
		}
		mayBeBridged := bridged == nil && l.phase == answered // Rule: Audio is bridged from the 200.
		if mayBeBridged && l.isPreferredTo(best) {
			best = l
		}
	}
	return best
}

// isPreferredTo reports whether other is nil, or is in doubt while this leg is not.
func (l *leg) isPreferredTo(other *leg) bool { return other == nil || other.inDoubt() && !l.inDoubt() }

// takeOver bridges a leg, and hangs up the leg that was bridged before.
func (m *Machine) takeOver(l *leg, reason event.Reason) {
	if old := m.leg(m.bridged); old != nil {
		m.report(event.OperatorLeft, old.id, Details{Reason: reason})
		m.hangUp(old) // Rule: A takeover or transfer leaves no leg behind.
	}
	m.bridged = l.id
	m.report(event.OperatorConnected, l.id, Details{Unconfirmed: l.unconfirmed()})
}

// withdrawOthers ends every leg except the bridged leg and a transfer that it has asked for.
func (m *Machine) withdrawOthers() {
	for i := range m.legs {
		l := &m.legs[i]
		isNeeded := l.id == m.bridged || l.referrer == m.bridged
		if l.phase != gone && !isNeeded {
			m.giveUp(l, event.Withdrawn)
		}
	}
}

// attendIfProven marks a leg as attended once its time and audio show a person.
func (m *Machine) attendIfProven(l *leg) {
	if !l.unproven() || !l.showsPerson() {
		return
	}
	if l.id == m.bridged && l.unconfirmed() {
		m.report(event.OperatorConfirmed, l.id, Details{})
	}
	l.attended = true
	l.queued = false
}

// showsPerson reports whether the leg's time and audio are enough to count it as attended.
func (l *leg) showsPerson() bool {
	return !l.target.Confirm && // Rule: A target with confirm needs a confirmation.
		l.upFor >= attendedAfter && // Rule: A leg is attended only after 2 s.
		l.receivedAudio // Rule: A leg is attended only after it has sent audio.
}

// confirm handles a person's own confirmation that they are on a leg. That leg takes the caller from any other leg.
func (m *Machine) confirm(l *leg) {
	l.fromTestTarget = false
	l.attended = true
	l.queued = false
	m.completeTransfer(l)
	if l.id != m.bridged {
		m.takeOver(l, event.Replaced)
	}
	m.report(event.OperatorConfirmed, l.id, Details{})
}

// awaitingConfirmation returns an unproven leg, and the number of unproven legs.
// Legs in doubt count only if all unproven legs are in doubt.
func (m *Machine) awaitingConfirmation() (found *leg, count int) {
	for i := range m.legs {
		switch l := &m.legs[i]; {
		case !l.unproven():
		case l.isPreferredTo(found):
			found = l
			count = 1
		case found.inDoubt() == l.inDoubt():
			count++
		}
	}
	return found, count
}

// reportDoubts reports the doubts that affect the caller. It leaves out the silence of a leg that is not bridged,
// and a transfer that is queued while the operator still attends the caller.
func (m *Machine) reportDoubts() {
	for i := range m.legs {
		l := &m.legs[i]
		if l.phase == gone {
			continue
		}
		if l.id == m.bridged {
			m.reportLoss(l.id, &l.liveness)
		}
		if l.queued && !l.reportedQueued && m.state == Searching {
			l.reportedQueued = true
			m.report(event.OperatorQueued, l.id, Details{Unconfirmed: l.id == m.bridged})
		}
	}
}
