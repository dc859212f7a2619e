package audio

import "example.com/psap-sip/internal/call/leg"

// This file is the one place that decides who hears what. The relay of speech and the frames of each tick both ask it.

// Scene is what the call's other parts have decided about the people in the call.
type Scene struct {
	// Bridged is the operator's leg that has the caller, or nil.
	Bridged leg.Leg
	// Audible is the operator's leg that the caller hears, or nil. It may be a ringing leg that sends early media.
	Audible leg.Leg
	// Searching says that the call is searching for an operator.
	Searching bool
	// HasNoTarget says that the search has nobody to ring.
	HasNoTarget bool
	// CallerRings says that the caller has not answered our call-back yet.
	CallerRings bool
}

// sound is what a party hears during one frame.
type sound string

const (
	silence                 sound = "silence"
	speech                  sound = "speech" // The other party's packets are relayed as they arrive.
	modemSignal             sound = "modem"
	modemTick               sound = "tick" // A soft tick tells an operator that the call is alive.
	ringback                sound = "ringback"
	announcement            sound = "announcement"
	ringbackAndAnnouncement sound = "ringback and announcement"
)

// callerHears returns what goes to the caller.
func (s Scene) callerHears(modemTransmits bool) sound {
	switch {
	case modemTransmits:
		return modemSignal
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

// operatorHears returns what goes to an operator. The result is never modemSignal,
// and it is never the caller's audio while either modem may be sending.
func (s Scene) operatorHears(o *operator, path voicePath) sound {
	isBridged := o.leg == s.Bridged
	switch {
	case isBridged && !s.CallerRings && path == open:
		return speech
	case o.answered && path == blockedWithTickDue:
		return modemTick
	case isBridged && s.CallerRings:
		return ringback
	}
	return silence
}

// callerGetsKeys reports whether DTMF may go to the caller. A gateway would play the keys over the modem's signal.
func callerGetsKeys(path voicePath) bool { return path == open }

// recipientOfCallerKeys returns the leg that gets the caller's DTMF, or nil.
func (s Scene) recipientOfCallerKeys() leg.Leg { return s.Bridged }
