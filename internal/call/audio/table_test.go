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
		{"while a party rings", Scene{Bridged: firstLeg, Audible: firstLeg, partyRings: true}, false, speech},
		{"in a conference", Scene{Bridged: firstLeg, Audible: firstLeg, isConference: true}, false, mix},
		{"with a party and no operator", Scene{Searching: true, isConference: true}, false, mix},
		{"while our modem sends in a conference", Scene{Bridged: firstLeg, Audible: firstLeg, isConference: true}, true, modemSignal},
		{"when parked", Scene{Bridged: firstLeg, Parked: true, isConference: true}, false, holdToneAndAnnouncement},
		{"when parked just after the answer", Scene{Bridged: firstLeg, Parked: true, Searching: true}, false, holdToneAndAnnouncement},
		{"when recalled", Scene{Bridged: firstLeg, Parked: true, Searching: true, Waiting: true, isConference: true}, false, ringbackAndAnnouncement},
		{"when a phone holds in silence", Scene{Bridged: firstLeg, Audible: firstLeg, holdsInSilence: true}, false, holdToneAndAnnouncement},
		{"while our modem sends", Scene{Bridged: firstLeg, Audible: firstLeg}, true, modemSignal},
	} {
		if got := c.scene.callerHears(c.modemTransmits); got != c.want {
			t.Errorf("%s, the caller hears %s, want %s", c.name, got, c.want)
		}
	}
}

func TestWhatAnOperatorHears(t *testing.T) {
	answered := &member{leg: firstLeg, answered: true}
	ringing := &member{leg: firstLeg}
	for _, c := range []struct {
		name     string
		operator *member
		scene    Scene
		want     [3]sound // for each voicePath
	}{
		{"who has the caller", answered, Scene{Bridged: firstLeg}, [...]sound{speech, silence, modemTick}},
		{"whose colleague has the caller", answered, Scene{Bridged: secondLeg}, [...]sound{silence, silence, modemTick}},
		{"whose phone rings", ringing, Scene{Audible: firstLeg}, [...]sound{silence, silence, silence}},
		{"who has parked the caller", answered, Scene{Bridged: firstLeg, Parked: true}, [...]sound{silence, silence, modemTick}},
		{"who rings a party", answered, Scene{Bridged: firstLeg, partyRings: true}, [...]sound{mix, mix, mix}},
		{"whose colleague has a conference", answered, Scene{Bridged: secondLeg, isConference: true}, [...]sound{silence, silence, modemTick}},
		{"who calls back", answered, Scene{Bridged: firstLeg, CallerRings: true}, [...]sound{ringback, ringback, modemTick}},
	} {
		var got [3]sound
		for _, path := range []voicePath{open, blocked, blockedWithTickDue} {
			got[path] = c.scene.memberHears(c.operator, path)
		}
		if got != c.want {
			t.Errorf("an operator %s hears %q, want %q", c.name, got, c.want)
		}
	}
}

func TestWhoIsInWhoseMix(t *testing.T) {
	operator := &member{leg: new(leg.SIP), answered: true}
	ringingOperator := &member{leg: new(leg.SIP)}
	party := &member{leg: new(leg.SIP), isParty: true, answered: true}
	ringingParty := &member{leg: new(leg.SIP), isParty: true}
	talkers := [...]*member{operator, ringingOperator, party, ringingParty}
	type volumes [len(talkers)]volume

	conference := Scene{Bridged: operator.leg, Audible: operator.leg}
	search := Scene{Audible: ringingOperator.leg, Searching: true}
	recall := Scene{Bridged: operator.leg, Audible: ringingOperator.leg, Searching: true, Parked: true}
	listener := func(s Scene, m *member) func(*member) volume {
		return func(talker *member) volume { return s.volumeForMember(m, talker) }
	}
	for _, c := range []struct {
		name     string
		volumeOf func(talker *member) volume
		want     volumes
	}{
		{"the caller", conference.volumeForCaller, volumes{full, off, full, off}},
		{"the operator", listener(conference, operator), volumes{off, off, full, soft}},
		{"a party", listener(conference, party), volumes{full, off, off, off}},
		{"a caller who waits", search.volumeForCaller, volumes{off, soft, full, off}},
		{"a party who waits with the caller", listener(search, party), volumes{off, soft, off, off}},
		{"a party in a consultation", listener(recall, party), volumes{full, off, off, off}},
		{"the recording of a consultation", recall.volumeForRecording, volumes{full, soft, full, off}},
	} {
		var got volumes
		for i, talker := range talkers {
			got[i] = c.volumeOf(talker)
		}
		if got != c.want {
			t.Errorf("%s hears the volumes %v, want %v", c.name, got, c.want)
		}
	}
}
