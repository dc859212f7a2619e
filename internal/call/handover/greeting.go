package handover

const (
	// greetingLimit is for how long a leg may leave the caller without a word before the leg is in doubt.
	greetingLimit = 20 * second
	// greeting is how much of a leg's audio the caller must hear. It has a margin
	// beyond a second, because we notice a vehicle's modem late, and some frames may go unheard.
	greeting = second + second/10
	// firstWord is how much the caller must hear of a leg that comes back from a park, or that has been a party.
	firstWord = second / 5
)

// mayBePerson reports whether the leg has answered, and needs no further confirmation.
func (l *leg) mayBePerson() bool { return l.phase == answered && !l.needsConfirmation() }

func (l *leg) needsConfirmation() bool { return l.target.Confirm && !l.attended }

// audioIsGreeting reports whether the audio that the leg sends now counts as a person's greeting.
func (l *leg) audioIsGreeting() bool {
	return l.phase == answered && // Rule: Early media is no greeting.
		!l.needsConfirmation() && // Rule: Audio before a confirmation is no greeting.
		!l.onHold // Rule: Music on hold is no greeting.
}

// unheard reports whether too little of the leg's audio has reached the caller for a greeting.
func (l *leg) unheard() bool { return l.played < greeting }

// mustBeHeardAgain makes the leg unheard until the caller gets a word from it. Its person may have turned away meanwhile.
func (l *leg) mustBeHeardAgain() {
	l.played = min(l.played, greeting-firstWord)
	l.withoutGreeting = 0
}

// callerHasNotHeard reports whether the caller is connected and has yet to hear the leg.
// It returns false while a call-back still rings the vehicle, so that an operator may give that call up.
func (m *Machine) callerHasNotHeard(l *leg) bool { return m.caller.answered && l.unheard() }

// awaitGreeting puts a leg in doubt if it seems alive but says nothing. Hold, comfort noise or an occasional packet
// would otherwise stop the search for ever. Time in which the leg does send audio is not counted,
// even if a modem keeps that audio from the caller.
func (m *Machine) awaitGreeting(l *leg, elapsed Frames) {
	saysNothing := !l.audioFlows() || // Rule: Time with audio does not count towards the greeting limit.
		l.comfortNoise // Rule: Time in comfort noise counts towards the greeting limit.
	if saysNothing && l.mayBePerson() && !l.parked && m.callerHasNotHeard(l) {
		l.withoutGreeting += elapsed
		l.greetingOverdue = l.withoutGreeting >= greetingLimit
	}
}

// mayYetGreet reports whether a leg whose greeting is overdue sends audio now.
// The caller must get that audio, or the doubt could never pass.
func (l *leg) mayYetGreet() bool { return l.greetingOverdue && l.isSpeaking() }
