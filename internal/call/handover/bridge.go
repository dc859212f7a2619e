package handover

import "example.com/psap-sip/internal/event"

// Bridged returns the leg that hears the caller, or NoLeg.
func (m *Machine) Bridged() LegID { return m.bridged }

// Audible returns the leg that the caller hears: the bridged one unless that is lost, or else one with early media, or NoLeg.
func (m *Machine) Audible() LegID {
	if l := m.leg(m.bridged); l != nil && l.isAudibleWhenBridged() {
		return l.id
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
	return !l.lost() ||
		l.mayYetGreet() // Rule: The caller gets a late greeting.
}

// Waiting reports whether the caller waits for a person. One whose phone has just been picked up does not.
func (m *Machine) Waiting() bool {
	l := m.leg(m.bridged)
	return m.state == Searching && (l == nil || l.lost() || l.unconfirmed())
}

// chooseBridged gives the caller to the best leg, and stops or resumes the search. It makes before it breaks.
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

// betterLeg returns the leg that should have the caller in place of the bridged one, or nil.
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
		if mayBeBridged && (best == nil || best.lost() && !l.lost()) {
			best = l
		}
	}
	return best
}

// takeOver bridges a leg, and hangs up the one that was.
func (m *Machine) takeOver(l *leg, reason event.Reason) {
	if old := m.leg(m.bridged); old != nil {
		m.report(event.OperatorLeft, old.id, Outcome{Reason: reason})
		m.hangUp(old) // Rule: A takeover or transfer leaves no leg behind.
	}
	m.bridged = l.id
	m.report(event.OperatorConnected, l.id, Outcome{Unconfirmed: l.unconfirmed()})
}

// withdrawOthers ends every leg but the bridged one and its transfer.
func (m *Machine) withdrawOthers() {
	for i := range m.legs {
		if l := &m.legs[i]; l.phase != gone && l.id != m.bridged && l.referrer != m.bridged {
			m.giveUp(l, event.Withdrawn)
		}
	}
}

// attendIfProven takes a leg for attended once it has been up for a while and has sent audio, unless its target must confirm.
func (m *Machine) attendIfProven(l *leg) {
	if !l.unproven() || !l.showsPerson() {
		return
	}
	if l.id == m.bridged && l.unconfirmed() {
		m.report(event.OperatorConfirmed, l.id, Outcome{})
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

// confirm takes a person's own word, which outweighs whatever other leg is bridged.
func (m *Machine) confirm(l *leg) {
	l.fromTestTarget = false
	l.attended = true
	l.queued = false
	m.completeTransfer(l)
	if l.id != m.bridged {
		m.takeOver(l, event.Replaced)
	}
	m.report(event.OperatorConfirmed, l.id, Outcome{})
}

// awaitingConfirmation returns an unproven leg, and how many there are like it. Lost ones count only if there is no other.
func (m *Machine) awaitingConfirmation() (found *leg, count int) {
	for i := range m.legs {
		switch l := &m.legs[i]; {
		case !l.unproven():
		case found == nil || found.lost() && !l.lost():
			found = l
			count = 1
		case found.lost() == l.lost():
			count++
		}
	}
	return found, count
}

// reportDoubts reports the doubts that bear on the caller: not a spare leg's silence, nor the queue of a transfer that an operator waits for.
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
			m.report(event.OperatorQueued, l.id, Outcome{Unconfirmed: l.id == m.bridged})
		}
	}
}
