package audio

import (
	"testing"

	"example.com/psap-sip/internal/call/leg"
)

var (
	firstLeg  leg.Leg = new(leg.SIP)
	secondLeg leg.Leg = new(leg.Browser)
)

func TestWhatTheCallerHears(t *testing.T) {
	for _, c := range []struct {
		name           string
		scene          Scene
		modemTransmits bool
		want           sound
	}{
		{"before the search", Scene{}, false, silence},
		{"while a target rings", Scene{Searching: true}, false, ringbackAndAnnouncement},
		{"with no target", Scene{Searching: true, HasNoTarget: true}, false, announcement},
		{"with early media", Scene{Searching: true, Audible: firstLeg}, false, speech},
		{"in a conversation", Scene{Bridged: firstLeg, Audible: firstLeg}, false, speech},
		{"while our modem sends", Scene{Bridged: firstLeg, Audible: firstLeg}, true, modemSignal},
	} {
		if got := c.scene.callerHears(c.modemTransmits); got != c.want {
			t.Errorf("%s, the caller hears %s, want %s", c.name, got, c.want)
		}
	}
}

func TestWhatAnOperatorHears(t *testing.T) {
	answered := &operator{leg: firstLeg, answered: true}
	ringing := &operator{leg: firstLeg}
	for _, c := range []struct {
		name     string
		operator *operator
		scene    Scene
		want     [3]sound // for each voicePath
	}{
		{"who has the caller", answered, Scene{Bridged: firstLeg}, [...]sound{speech, silence, modemTick}},
		{"whose colleague has the caller", answered, Scene{Bridged: secondLeg}, [...]sound{silence, silence, modemTick}},
		{"whose phone rings", ringing, Scene{Audible: firstLeg}, [...]sound{silence, silence, silence}},
		{"who calls back", answered, Scene{Bridged: firstLeg, CallerRings: true}, [...]sound{ringback, ringback, modemTick}},
	} {
		var got [3]sound
		for _, path := range []voicePath{open, blocked, blockedWithTickDue} {
			got[path] = c.scene.operatorHears(c.operator, path)
		}
		if got != c.want {
			t.Errorf("an operator %s hears %q, want %q", c.name, got, c.want)
		}
	}
}
