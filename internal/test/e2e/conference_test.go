package e2e

import (
	"fmt"
	"net/http"
	"slices"
	"testing"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/test/memnet"
	"example.com/psap-sip/internal/test/siptest"
	"example.com/psap-sip/media"
)

func TestWhoHearsWhomAsPartiesComeAndGo(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		c := startTalkersCall(t, "")
		interpreter := c.add("Interpreter")
		invite := c.interpreter.Expect("INVITE").Lacks(t, "X-eCall", "43677000111", "Priority")
		c.interpreter.Reply(invite, 180, "")
		expectHearing(t, "while a party rings", hearing{c.caller: "operator", c.operator: "caller, soft ringback"})

		c.interpreter.Reply(invite, 183, c.interpreter.sdp())
		c.interpreter.speak(invite.Media())
		expectHearing(t, "with early media", hearing{c.caller: "operator", c.operator: "caller, soft interpreter", c.interpreter: "nothing"})

		c.interpreter.Reply(invite, 200, c.interpreter.sdp())
		c.add("Ambulance")
		c.ambulance.answer().Has(t, "X-eCall-Id: "+string(c.id), "43677000111")
		expectHearing(t, "with two parties", hearing{
			c.caller:      "operator, ambulance, interpreter",
			c.operator:    "caller, ambulance, interpreter",
			c.ambulance:   "caller, operator, interpreter",
			c.interpreter: "caller, operator, ambulance",
		})

		c.ambulance.hangUp()
		c.await(event.PartyLeft)
		c.postAction(http.StatusAccepted, c.id, "drop", fmt.Sprintf(`{"party": %q}`, interpreter))
		c.interpreter.Reply(c.interpreter.Expect("BYE"), 200, "")
		expectHearing(t, "without parties", hearing{c.caller: "operator", c.operator: "caller"})

		c.operator.hangUp()
		c.expectEnd("party_ringing party_joined party_ringing party_joined party_left:hung_up party_left:dropped ended:operator_hung_up", false)
		for _, p := range []*talker{c.caller, c.operator, c.ambulance, c.interpreter} {
			p.hadOneStream()
		}
	})
}

func TestAnAnnouncedTransfer(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		c := startTalkersCall(t, "")
		c.add("Ambulance")
		c.ambulance.answer()
		time.Sleep(attendedAfter)
		c.operator.hangUp()
		expectHearing(t, "after the transfer", hearing{c.caller: "ambulance", c.ambulance: "caller"})
		same(t, "the operator", c.detail(c.id).Operator, "Ambulance")
		same(t, "the parties", c.detail(c.id).Parties, event.Parties{})
		c.ambulance.hangUp()
		c.expectEnd("party_ringing party_joined operator_left:transferred operator_connected ended:operator_hung_up", false)
		c.colleague.Never("INVITE")
		c.caller.hadOneStream()
		c.ambulance.hadOneStream()
	})
}

func TestAnOperatorLeavesWhileTheOtherCentreStillQueues(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		c := startTalkersCall(t, "confirm: true")
		c.add("Ambulance")
		c.ambulance.answer()
		time.Sleep(attendedAfter)
		c.operator.hangUp()
		c.colleague.Reply(c.colleague.Expect("INVITE"), 180, "")
		expectHearing(t, "in the queue", hearing{c.caller: "ambulance, soft ringback"})
		same(t, "waiting", c.metric("psap_calls_waiting"), 1)

		c.ambulance.dialog.Request("INFO", "Signal=5\r\nDuration=100\r\n", "Content-Type: application/dtmf-relay")
		c.colleague.Expect("CANCEL")
		expectHearing(t, "after the confirmation", hearing{c.caller: "ambulance", c.ambulance: "caller"})
		c.caller.hangUp()
		c.expectEnd("party_ringing party_joined operator_left:hung_up operator_ringing operator_connected operator_failed:withdrawn ended:caller_hung_up", false)
	})
}

func TestAnInterpreterNeverHasTheCaller(t *testing.T) {
	withInterpreter := func(t *testing.T) *talkersCall {
		t.Helper()
		c := startTalkersCall(t, "")
		c.add("Interpreter")
		c.interpreter.answer()
		time.Sleep(attendedAfter)
		return c
	}
	t.Run("the operator hangs up", func(t *testing.T) {
		memnet.Simulate(t, func(t *testing.T) {
			c := withInterpreter(t)
			c.operator.hangUp()
			c.interpreter.Expect("BYE")
			c.expectEnd("party_ringing party_joined party_left:call_ended ended:operator_hung_up", false)
		})
	})
	t.Run("the operator's phone transfers the caller", func(t *testing.T) {
		memnet.Simulate(t, func(t *testing.T) {
			c := startTalkersCall(t, "")
			c.operator.dialog.Request("REFER", "", "Refer-To: <"+c.interpreter.URI("words")+">")
			contains(t, "the error", c.await(event.OperatorFailed).Error, "does not take calls")
			c.operator.hangUp()
			c.colleague.Expect("INVITE")
			c.interpreter.Never("INVITE")
		})
	})
	t.Run("the ambulance redirects its call", func(t *testing.T) {
		memnet.Simulate(t, func(t *testing.T) {
			c := startTalkersCall(t, "")
			c.add("Ambulance")
			c.ambulance.Reply(c.ambulance.Expect("INVITE"), 302, "", "Contact: <"+c.interpreter.URI("words")+">")
			c.interpreter.answer()
			time.Sleep(attendedAfter)
			c.operator.hangUp()
			c.colleague.Expect("INVITE")
			c.caller.hangUp()
			same(t, "flagged", c.await(event.Ended).Unattended, true)
		})
	})
	t.Run("the operator is lost", func(t *testing.T) {
		memnet.Simulate(t, func(t *testing.T) {
			c := withInterpreter(t)
			c.operator.dialog.Request("BYE", "", "Reason: Q.850;cause=41")
			c.colleague.Reply(c.colleague.Expect("INVITE"), 180, "")
			expectHearing(t, "in the search", hearing{c.caller: "interpreter, soft ringback", c.interpreter: "caller, soft ringback"})
			c.postAction(http.StatusConflict, c.id, "add", `{"contact": "Ambulance"}`)
			c.caller.hangUp()
			c.expectEnd("party_ringing party_joined operator_left:hung_up operator_ringing party_left:call_ended ended:caller_hung_up", true)
		})
	})
}

func TestKeysForAPartysMenu(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		c := startTalkersCall(t, "")
		ambulance := c.add("Ambulance")
		c.ambulance.answer()
		interpreter := c.add("Interpreter")
		c.interpreter.Accept(c.interpreter.audio.SDP("8"))
		c.awaitNth(event.PartyJoined, 2)
		for _, party := range []event.PartyID{ambulance, interpreter} {
			c.postAction(http.StatusAccepted, c.id, "keys", fmt.Sprintf(`{"party": %q, "keys": "6#"}`, party))
		}
		time.Sleep(time.Second)

		codesOf := func(p *talker) (codes []byte) {
			for _, packet := range p.audio.Inbox.All() {
				if packet.PayloadType == 101 && packet.Marker {
					codes = append(codes, packet.Payload[0])
				}
			}
			return codes
		}
		sameItems(t, "the ambulance's keys", codesOf(c.ambulance), 6, 11)
		sameItems(t, "the caller's keys", codesOf(c.caller))

		var pressed []byte
		for frame := range slices.Chunk(c.interpreter.samplesFrom(0), media.FrameSamples) {
			for key, row := range map[byte]sim.Sound{'6': 770, '#': 941} {
				if min(amplitudeOf(row, frame), amplitudeOf(1477, frame)) > 5000 {
					pressed = append(pressed, key)
				}
			}
		}
		same(t, "the frames of tones for a party without DTMF packets", string(pressed), "66666#####")
	})
}

// The delay is that of the start of the caller's tone, in packets of 20 ms.
func TestMixingAddsAtMost60Milliseconds(t *testing.T) {
	for offset := time.Millisecond; offset < media.FrameDuration; offset += 6 * time.Millisecond {
		memnet.Simulate(t, func(t *testing.T) {
			c := startTalkersCall(t, "")
			c.add("Interpreter")
			_, invite := c.interpreter.Accept(c.interpreter.sdp())
			time.Sleep(time.Second + offset)
			const pause = time.Second
			speech := append(make([]int16, media.SampleRate), tone(interpreterTone, time.Second/5)...)
			arrives := time.Now().Add(pause + media.FrameDuration)
			go c.interpreter.audio.Play(invite.Media(), siptest.Packetize(speech, media.FrameSamples))
			for amplitudeOf(interpreterTone, c.caller.samplesFrom(len(c.caller.audio.Inbox.All())-1)) < talkerAmplitude/2 {
				time.Sleep(time.Millisecond)
				if time.Since(arrives) > 60*time.Millisecond {
					t.Fatalf("%v after a tick, the mixer takes more than 60 ms", offset)
				}
			}
			time.Sleep(time.Second)
		})
	}
}

func TestOnlyTheModemHasTheVehicleInAConference(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		c := &talkersCall{operator: newTalker(t, "operator", sim.OperatorVoice), ambulance: newTalker(t, "ambulance", ambulanceTone)}
		c.endpoint = start(t, "operator: {targets: '%s'}\ncontacts: [{name: Ambulance, uri: '%s', gateway: true}]",
			c.operator.URI("desk"), c.ambulance.URI("144"))
		c.call(inBandVehicle())
		c.operator.answer()
		c.id = c.await(event.OperatorConnected).Call
		time.Sleep(8 * time.Second)
		c.add("Ambulance")
		var invite *siptest.Message
		c.ambulance.dialog, invite = c.ambulance.Accept(c.ambulance.sdp(), offersInfo)
		c.ambulance.speak(invite.Has(t, siptest.MSDType).Lacks(t, "X-eCall").Media())
		expectHearing(t, "before the request", hearing{c.operator: "caller, ambulance"})

		request := siptest.Control(`<request action="send-data" datatype="eCall.MSD"/>`)
		c.ambulance.dialog.Request("INFO", request, "Info-Package: EmergencyCallData.eCall.MSD", "Content-Type: "+siptest.ControlType)
		time.Sleep(time.Second / 5)
		from := len(c.operator.audio.Inbox.All())
		c.awaitNth(event.MSDReceived, 2)
		heard := c.operator.samplesFrom(from)
		same(t, "what the operator hears during the transfer", namesOfSounds(heard), "ambulance")
		const tick = 1000
		below(t, "the operator's loudest sample", slices.Max(heard), talkerAmplitude+tick+200)
		c.ambulance.Expect("INFO").Has(t, siptest.MSDType)
	})
}

func TestAPartyNeverTakesThePortsOfTheNextCall(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		e := start(t, "media: {ports: 20000-20011}\ncontacts: [{name: A, uri: 'OPERATOR'}, {name: B, uri: 'OPERATOR'}]")
		e.call(ngVehicle())
		c := &talkersCall{endpoint: e, id: e.await(event.OperatorConnected).Call}
		first := c.add("A")
		contains(t, "the refusal", c.postAction(http.StatusConflict, c.id, "add", `{"contact": "B"}`), "ports")
		e.call(ngVehicle()).hears(sim.OperatorVoice)
		c.postAction(http.StatusAccepted, c.id, "drop", fmt.Sprintf(`{"party": %q}`, first))
		e.call(ngVehicle()).hears(sim.OperatorVoice)
	})
}
