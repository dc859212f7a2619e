package e2e

import (
	"cmp"
	"fmt"
	"math"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/zaf/g711"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/test/siptest"
	"example.com/psap-sip/media"
)

// The tones of the people and the signals in a conference. Each has a whole number of cycles in a fifth of a second.
const (
	holdTone        sim.Sound = 600
	ambulanceTone   sim.Sound = 1730
	interpreterTone sim.Sound = 2270
	colleagueTone   sim.Sound = 2890
	talkerAmplitude           = 6000
	withDTMF                  = "a=rtpmap:101 telephone-event/8000"
)

var conferenceSounds = []struct {
	name  string
	hertz sim.Sound
}{
	{"caller", sim.CallerVoice},
	{"operator", sim.OperatorVoice},
	{"ambulance", ambulanceTone},
	{"interpreter", interpreterTone},
	{"colleague", colleagueTone},
	{"ringback", sim.Ringback},
	{"hold", holdTone},
}

// amplitudeOf returns the amplitude of one frequency in samples.
func amplitudeOf(hertz sim.Sound, samples []int16) float64 {
	var re, im float64
	for i, v := range samples {
		sin, cos := math.Sincos(2 * math.Pi * float64(hertz) * float64(i) / media.SampleRate)
		re += float64(v) * cos
		im += float64(v) * sin
	}
	return 2 * math.Hypot(re, im) / float64(len(samples))
}

// namesOfSounds names the sounds that are in any fifth of a second of samples. A voice that is 12 dB down is called soft.
func namesOfSounds(samples []int16) string {
	const window = media.SampleRate / 5
	var names []string
	for _, s := range conferenceSounds {
		loudest := 0.0
		for at := 0; at+window <= len(samples); at += window {
			loudest = max(loudest, amplitudeOf(s.hertz, samples[at:at+window]))
		}
		switch {
		case loudest < 400:
		case loudest < talkerAmplitude/3 && s.hertz != holdTone:
			names = append(names, "soft "+s.name)
		default:
			names = append(names, s.name)
		}
	}
	return cmp.Or(strings.Join(names, ", "), "nothing")
}

// talker is a scripted phone that sends one tone in A-law, and keeps what it gets.
type talker struct {
	*siptest.Peer
	t      *testing.T
	name   string
	tone   sim.Sound
	audio  *siptest.Audio
	dialog *siptest.Dialog
}

func newTalker(t *testing.T, name string, tone sim.Sound) *talker {
	return &talker{Peer: siptest.UDP(t, loopback), t: t, name: name, tone: tone, audio: siptest.NewAudio(t, loopback)}
}

func (p *talker) sdp(lines ...string) string { return p.audio.SDP("8 101", append(lines, withDTMF)...) }

// speak sends the talker's tone for longer than any test listens.
func (p *talker) speak(to netip.AddrPort) {
	packets := siptest.Packetize(tone(p.tone, time.Minute), media.FrameSamples)
	done := make(chan struct{})
	go func() {
		defer close(done)
		p.audio.Play(to, packets)
	}()
	p.t.Cleanup(func() {
		p.audio.Close()
		<-done
	})
}

// answer answers the next INVITE, and begins to speak.
func (p *talker) answer() *siptest.Message {
	var invite *siptest.Message
	p.dialog, invite = p.Accept(p.sdp())
	p.speak(invite.Media())
	return invite
}

func (p *talker) hangUp() { p.dialog.Request("BYE", "") }

// samplesFrom returns the audio of the packets that the talker has got, from the n-th on.
func (p *talker) samplesFrom(n int) (samples []int16) {
	for _, packet := range p.audio.Inbox.All()[n:] {
		if packet.PayloadType != 8 {
			continue
		}
		for _, octet := range packet.Payload {
			samples = append(samples, g711.DecodeAlawFrame(octet))
		}
	}
	return samples
}

// hadOneStream checks that all audio came with one SSRC, with no missing sequence number, and with a clock that kept time.
func (p *talker) hadOneStream() {
	p.t.Helper()
	packets := p.audio.Inbox.All()
	for i := 1; i < len(packets); i++ {
		before, now := packets[i-1], packets[i]
		step := int32(now.Timestamp - before.Timestamp)
		if now.SSRC != before.SSRC || now.SequenceNumber != before.SequenceNumber+1 || step < media.FrameSamples || step > 4*media.FrameSamples {
			p.t.Fatalf("packet %d to the %s breaks the stream:\n%v\n%v", i, p.name, before.Header, now.Header)
		}
	}
}

// hearing is what each talker should hear, in the words of namesOfSounds.
type hearing map[*talker]string

// expectHearing lets a change take effect, and then listens for one cycle of the ringback.
func expectHearing(t *testing.T, when string, want hearing) {
	t.Helper()
	time.Sleep(time.Second / 5)
	from := map[*talker]int{}
	for p := range want {
		from[p] = len(p.audio.Inbox.All())
	}
	time.Sleep(5 * time.Second)
	for p, sounds := range want {
		same(t, fmt.Sprintf("%s, what the %s hears", when, p.name), namesOfSounds(p.samplesFrom(from[p])), sounds)
	}
}

// talkersCall is a voice call that an operator has, with two contacts and a second target.
type talkersCall struct {
	*endpoint
	id                                                  event.CallID
	caller, operator, ambulance, interpreter, colleague *talker
}

// startTalkersCall returns once the caller has heard the operator. The ambulance has the given settings besides takes_calls.
func startTalkersCall(t *testing.T, ambulanceSettings string) *talkersCall {
	t.Helper()
	c := &talkersCall{
		caller:      newTalker(t, "caller", sim.CallerVoice),
		operator:    newTalker(t, "operator", sim.OperatorVoice),
		ambulance:   newTalker(t, "ambulance", ambulanceTone),
		interpreter: newTalker(t, "interpreter", interpreterTone),
		colleague:   newTalker(t, "colleague", colleagueTone),
	}
	c.endpoint = start(t, `
mode: manual
operator: {targets: ['%s', '%s'], park_timeout: 20s}
store: {url: FOLDER/psap.db, recordings: FOLDER}
contacts:
  - {name: Ambulance, uri: '%s', takes_calls: true, %s}
  - {name: Interpreter, uri: '%s'}`,
		c.operator.URI("desk"), c.colleague.URI("desk"), c.ambulance.URI("144"), ambulanceSettings, c.interpreter.URI("words"))
	c.caller.dialog = c.caller.Dialog(c.address(), "sip:112@"+c.address().String())
	c.caller.speak(c.caller.dialog.Invite(c.caller.sdp()).Media())
	c.operator.answer()
	c.id = c.await(event.OperatorConnected).Call
	time.Sleep(attendedAfter)
	return c
}

// add rings a contact, and returns the party's id.
func (c *talkersCall) add(contact string) event.PartyID {
	c.t.Helper()
	return c.addParty(c.id, fmt.Sprintf(`{"contact": %q}`, contact))
}

// expectEnd waits for the end of the call, and checks its flag and the events since the first operator was connected.
func (c *talkersCall) expectEnd(events string, flagged bool) {
	c.t.Helper()
	same(c.t, "flagged", c.await(event.Ended).Unattended, flagged)
	_, after, _ := strings.Cut(story(c.events.All()), "operator_connected ")
	same(c.t, "events", after, events)
}
