package e2e

import (
	"fmt"
	"slices"
	"testing"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/test/siptest"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/media"
)

// deskTone is the first operator's voice in a call with an outside program, because SIPp's person speaks with sim.OperatorVoice.
const deskTone = colleagueTone

// startCallForOutsideParty returns an NG eCall that is attended, on the real clock. Its contact Ambulance is a program on a port of loopback.
// The settings are added to those of the operators, and to those of the contact.
func startCallForOutsideParty(t *testing.T, port int, operatorSettings, contactSettings string) *talkersCall {
	t.Helper()
	c := &talkersCall{
		caller:    newTalker(t, "caller", sim.CallerVoice),
		operator:  newTalker(t, "operator", deskTone),
		colleague: newTalker(t, "colleague", sim.Silence),
	}
	c.endpoint = start(t, "operator: {targets: ['%s', '%s'], %s}\ncontacts: [{name: Ambulance, uri: 'sip:144@127.0.0.1:%d', takes_calls: true, %s}]",
		c.operator.URI("desk"), c.colleague.URI("desk"), operatorSettings, port, contactSettings)
	c.caller.dialog = c.caller.Dialog(c.address(), "urn:service:sos.ecall.automatic")
	c.caller.speak(c.caller.dialog.Invite(ngBody(c.caller.sdp(), string(encodedMSD())), siptest.Mixed).Media())
	c.operator.answer()
	c.id = c.await(event.OperatorConnected).Call
	c.awaitAttended()
	return c
}

// awaitParty waits until the call's only party is in a state, and is or is not the successor.
func (c *talkersCall) awaitParty(state event.PartyState, isSuccessor bool) {
	c.t.Helper()
	testenv.AwaitMatch(c.t, fmt.Sprintf("a party that is %s, with successor %t", state, isSuccessor),
		func() event.Party { return c.detail(c.id).Parties[0] },
		func(p event.Party) bool { return p.State == state && p.Successor == isSuccessor })
}

// tonesIn returns the voices and the music that are in the last fifth of a second of samples, from the lowest tone to the highest.
func tonesIn(samples []int16) (tones []sim.Sound) {
	const window = media.SampleRate / 5
	if len(samples) < window {
		return nil
	}
	for _, s := range []sim.Sound{sim.CallerVoice, sim.OperatorVoice, sim.Music, ambulanceTone, deskTone} {
		if amplitudeOf(s, samples[len(samples)-window:]) > talkerAmplitude/8 {
			tones = append(tones, s)
		}
	}
	return tones
}

// awaitTones waits until someone hears the wanted tones together, and no others. Unlike expectHearing, it suits the real clock.
func awaitTones(t *testing.T, who string, heard func() []int16, want ...sim.Sound) {
	t.Helper()
	slices.Sort(want)
	testenv.AwaitValue(t, "the tones that the "+who+" hears", fmt.Sprintf("%d", want), func() string { return fmt.Sprintf("%d", tonesIn(heard())) })
}

func (p *talker) awaitTones(want ...sim.Sound) {
	p.t.Helper()
	awaitTones(p.t, p.name, func() []int16 { return p.samplesFrom(0) }, want...)
}

// listensUntilAttended waits until the talker has got so much more audio that a hang-up ends the call on purpose.
func (p *talker) listensUntilAttended() {
	p.t.Helper()
	packets := func() int { return len(p.audio.Inbox.All()) }
	testenv.AwaitAtLeast(p.t, "the "+p.name+"'s packets", packets()+int(attendedAfter/media.FrameDuration), packets)
}
