package handover

// greetingLimit is for how long a leg may leave the caller without a word before it is in doubt.
const greetingLimit = 20 * second

// mayBePerson reports whether the leg has answered, and awaits no confirmation.
func (l *leg) mayBePerson() bool { return l.phase == answered && !l.needsConfirmation() }

func (l *leg) needsConfirmation() bool { return l.target.Confirm && !l.attended }

// audioIsGreeting reports whether the audio that the leg sends now counts as a person's greeting.
func (l *leg) audioIsGreeting() bool {
	return l.phase == answered && // Rule: Early media is no greeting.
		!l.needsConfirmation() && // Rule: Audio before a confirmation is no greeting.
		!l.onHold // Rule: Music on hold is no greeting.
}

// unheard reports whether too little of the leg's audio has reached the caller for a greeting.
func (l *leg) unheard() bool {
	const greeting = second
	const margin = second / 10 // for the frames that leave before we notice a vehicle's modem
	return l.played < greeting+margin
}

// callerHasNotHeard is false in a call-back that is still ringing, which an operator may give up.
func (m *Machine) callerHasNotHeard(l *leg) bool { return m.caller.answered && l.unheard() }

// awaitGreeting doubts a leg that seems alive and says nothing. Hold, comfort noise or a packet now and then
// would otherwise stop the search for ever. Audio that a modem keeps from the caller is not the leg's fault.
func (m *Machine) awaitGreeting(l *leg, elapsed Frames) {
	saysNothing := !l.audioFlows() || // Rule: Time in which audio arrives does not delay a greeting.
		l.comfortNoise // Rule: Time in comfort noise delays a greeting.
	if saysNothing && l.mayBePerson() && m.callerHasNotHeard(l) {
		l.withoutGreeting += elapsed
		l.greetingOverdue = l.withoutGreeting >= greetingLimit
	}
}

// mayYetGreet reports whether an overdue leg sends audio now. The caller must get that, or the doubt could never pass.
func (l *leg) mayYetGreet() bool { return l.greetingOverdue && l.isSpeaking() }
