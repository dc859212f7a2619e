package audio

import "example.com/psap-sip/internal/call/leg"

// This file is the one place that decides who hears what. The relay of speech, the mixer and the frames of each tick all ask it.

// Scene is what the call's other parts have decided about the people in the call.
type Scene struct {
	// Bridged is the operator's leg that has the caller, or nil.
	Bridged leg.Leg
	// Audible is the operator's leg that the caller hears, or nil. It may be a ringing leg that sends early media.
	Audible leg.Leg
	// Searching says that the call is searching for an operator.
	Searching bool
	// Waiting is like Searching, but is false in the first moments after an operator's phone has answered.
	Waiting bool
	// HasNoTarget says that the search has nobody to ring.
	HasNoTarget bool
	// CallerRings says that the caller has not answered our call-back yet.
	CallerRings bool
	// Parked says that the operator has put the caller on hold.
	Parked bool

	// The bridge fills in the rest.
	isConference        bool // A party has joined.
	partyRings          bool // A party is being rung.
	partyRingsInSilence bool // A party is being rung, and has no early media.
	holdsInSilence      bool // The bridged leg is on SIP hold, and plays no music.
}

// sound is what a listener hears during one frame.
type sound string

const (
	silence                 sound = "silence"
	speech                  sound = "speech" // One other person's packets are relayed as they arrive.
	mix                     sound = "mix"    // The second half of this file says what is in the mix.
	modemSignal             sound = "modem"
	modemTick               sound = "tick" // A soft tick tells an operator that the call is alive.
	ringback                sound = "ringback"
	announcement            sound = "announcement"
	ringbackAndAnnouncement sound = "ringback and announcement"
	holdToneAndAnnouncement sound = "hold tone and announcement"
)

// callerHears returns what goes to the caller.
func (s Scene) callerHears(modemTransmits bool) sound {
	switch {
	case modemTransmits:
		return modemSignal
	case s.Parked && !s.Waiting:
		return holdToneAndAnnouncement
	case s.isConference && !s.Parked:
		return mix
	case s.beepsForCaller():
		return holdToneAndAnnouncement
	case s.Audible != nil:
		return speech
	case s.Searching && s.HasNoTarget:
		return announcement
	case s.Searching:
		return ringbackAndAnnouncement
	}
	return silence
}

// voicePath says whether the people can talk, or a modem is using the path between them.
type voicePath uint8

const (
	open voicePath = iota
	blocked
	blockedWithTickDue
)

// memberHears returns what goes to an operator or a party. The result is never modemSignal.
func (s Scene) memberHears(m *member, path voicePath) sound {
	isBridged := m.leg == s.Bridged
	switch {
	case s.isConference && s.isOnTheLine(m), isBridged && s.partyRings:
		return mix
	case isBridged && s.callerIsHeard(path):
		return speech
	case m.answered && path == blockedWithTickDue:
		return modemTick
	case isBridged && s.CallerRings:
		return ringback
	}
	return silence
}

// isOnTheLine reports whether a member is the operator who has the caller, or a party that has joined.
func (s Scene) isOnTheLine(m *member) bool { return m.leg == s.Bridged || m.isJoinedParty() }

// callerIsHeard reports whether those on the line hear the caller. They never do while either modem may be sending.
func (s Scene) callerIsHeard(path voicePath) bool { return path == open && !s.Parked && !s.CallerRings }

// volume is how loud a talker is in a listener's mix.
type volume uint8

const (
	off  volume = iota
	soft        // The people can talk over it.
	full
)

// volumeForCaller returns how loud a member is in the caller's mix.
func (s Scene) volumeForCaller(talker *member) volume {
	switch {
	case talker.isJoinedParty():
		return full
	case talker.leg != s.Audible:
		return off
	case talker.leg == s.Bridged:
		return full
	}
	return soft // This is the early media of a target that rings.
}

// volumeForMember returns how loud one member is in the mix of another, who is on the line.
func (s Scene) volumeForMember(listener, talker *member) volume {
	switch {
	case talker == listener:
		return off
	case s.isOnTheLine(talker):
		return full
	case talker.isRingingParty() && listener.leg == s.Bridged:
		return soft
	case talker.leg == s.Audible && listener.isParty && !s.Parked:
		return soft
	}
	return off
}

// volumeForRecording returns how loud a member is in the recording of a conference. A consultation is recorded too.
func (s Scene) volumeForRecording(talker *member) volume {
	if s.isOnTheLine(talker) {
		return full
	}
	return s.volumeForCaller(talker)
}

// ringsForCaller reports whether the caller's mix has a soft ringback, because the caller and the parties wait for an operator.
func (s Scene) ringsForCaller() bool {
	return s.Searching && !s.HasNoTarget && !s.Parked && s.Audible == nil
}

// beepsForCaller reports whether the operator whom the caller would hear has left the caller in a silent SIP hold.
// The caller then gets the hold tone, also in a mix, because the parties may be silent too.
func (s Scene) beepsForCaller() bool { return s.holdsInSilence && s.Audible == s.Bridged }

// ringsForMember reports whether the mix of a member on the line has a soft ringback.
func (s Scene) ringsForMember(listener *member) bool {
	if listener.isParty {
		return s.ringsForCaller()
	}
	return s.partyRingsInSilence
}

// callerGetsKeys reports whether DTMF may go to the caller. A gateway would play the keys over the modem's signal.
func (s Scene) callerGetsKeys(path voicePath) bool { return path == open && !s.Parked }

// recipientOfCallerKeys returns the leg that gets the caller's DTMF, or nil.
func (s Scene) recipientOfCallerKeys() leg.Leg {
	if s.Parked {
		return nil
	}
	return s.Bridged
}
