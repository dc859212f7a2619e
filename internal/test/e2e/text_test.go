package e2e

import (
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/test/memnet"
	"example.com/psap-sip/internal/test/siptest"
	"example.com/psap-sip/internal/test/testenv"
)

// textCall is a call in which both the caller and the operator can type.
type textCall struct {
	*endpoint
	caller                       *siptest.Dialog
	pbx                          *siptest.Peer
	callersAudio, operatorsAudio string // the SDP of each side's audio
	callersKeys, operatorsKeys   *siptest.Keyboard
}

func newTextCall(t *testing.T) *textCall {
	c := &textCall{pbx: siptest.UDP(t, loopback), callersKeys: siptest.NewKeyboard(t, loopback, 98), operatorsKeys: siptest.NewKeyboard(t, loopback, 111)}
	c.endpoint = start(t, "timers: {t4: 20ms}\noperator: {targets: '%s'}\ntrunks: [{addresses: 127.0.0.1, uri: '%s'}]", c.pbx.URI("desk"), c.pbx.URI(""))
	var audio *siptest.Audio
	c.caller, audio = c.scriptedCaller("sip:112@psap.invalid")
	c.callersAudio = audio.SDP("8")
	c.operatorsAudio = siptest.NewAudio(t, loopback).SDP("8")
	return c
}

func (c *textCall) awaitScreen(keys *siptest.Keyboard, want string) {
	c.t.Helper()
	testenv.AwaitValue(c.t, "the screen", want, keys.Screen)
}

func (c *textCall) transcript() string {
	c.caller.Request("BYE", "").Expect("200 BYE")
	var lines []string
	for _, l := range c.detail(c.await(event.Ended).Call).Transcript {
		lines = append(lines, string(l.Side)+": "+l.Text)
	}
	return strings.Join(lines, "|")
}

func TestTextIsRelayedAndKept(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		c := newTextCall(t)
		answer := c.caller.Invite(c.callersAudio+c.callersKeys.Line()).Has(t, "a=rtpmap:98 t140/1000")
		c.callersKeys.Type(answer, "\uFEFF<b>Hilfx")
		c.await(event.Typed)
		c.callersKeys.Type(answer, "\be\u2028")
		c.awaitNth(event.Typed, 2)
		_, offer := c.pbx.Accept(c.operatorsAudio + c.operatorsKeys.Line())
		offer.Has(t, "red/1000", "a=fmtp:112 111/111/111")
		c.awaitScreen(c.operatorsKeys, "<b>Hilfe\u2028")
		c.operatorsKeys.Type(offer, "Wo?\u2028")
		c.awaitScreen(c.callersKeys, "Wo?\u2028")
		c.callersKeys.Lose()
		c.callersKeys.Type(answer, "Köln")
		same(t, "the record", c.transcript(), "caller: <b>Hilfe|operator: Wo?|caller: \uFFFDKöln")

		id := string(c.await(event.Ended).Call)
		contains(t, "the console", c.expect(http.StatusOK, "GET /calls/"+id), "&lt;b&gt;Hilfe")
		lacks(t, "the log", c.log.String(), "Hilf")
		c.awaitStored()
		c.do("POST", "/v1/calls/"+id+"/call-back", "")
		c.pbx.Expect("INVITE").Has(t, "m=text")
		c.pbx.Expect("INVITE").Has(t, "m=text")
	})
}

func TestEachOperatorHasALineOfTheTranscript(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		c := newTextCall(t)
		c.caller.Invite(c.callersAudio + c.callersKeys.Line())
		first, offer := c.pbx.Accept(c.operatorsAudio + c.operatorsKeys.Line())
		c.await(event.OperatorConnected)
		c.operatorsKeys.Type(offer, "stay calm")
		c.awaitScreen(c.callersKeys, "stay calm")

		first.Request("REFER", "", "Refer-To: <"+c.pbx.URI("fire")+">").Expect("202 REFER")
		keys := siptest.NewKeyboard(t, loopback, 100) // This desk answers with a number of its own, and sends with ours.
		audio := siptest.NewAudio(t, loopback)
		second, offer := c.pbx.Accept(audio.SDP("8") + keys.Line())
		keys.PayloadType = 111
		keys.Type(offer, "we are ") // The transfer is complete only when audio arrives.
		letTimePass(500 * time.Millisecond)
		audio.Play(offer.Media(), siptest.Packetize(make([]int16, 8000), 160))
		c.awaitNth(event.OperatorConnected, 2)
		keys.Type(offer, "coming")
		c.awaitScreen(c.callersKeys, "stay calm\u2028we are coming")
		keys.Lose()
		keys.Type(offer, "!")
		second.Request("BYE", "").Expect("200 BYE")

		same(t, "the record", c.transcript(), "operator: stay calm|operator: we are coming\uFFFD!")
		lines := c.detail(c.await(event.Ended).Call).Transcript
		contains(t, "the first author", lines[0].Target, "desk")
		contains(t, "the second author", lines[1].Target, "fire")
	})
}

func TestAPBXMayPutAnotherOperatorOnTheLeg(t *testing.T) {
	for name, invite := range map[string]func(*textCall, *siptest.Dialog, string) *siptest.Message{
		"by re-INVITE": func(_ *textCall, leg *siptest.Dialog, sdp string) *siptest.Message { return leg.Invite(sdp) },
		"by Replaces": func(c *textCall, leg *siptest.Dialog, sdp string) *siptest.Message {
			_, tag, _ := strings.Cut(leg.Remote, "tag=")
			answer := c.pbx.Dialog(c.address(), "sip:psap@x").Invite(sdp, "Replaces: "+leg.ID+";from-tag=peer;to-tag="+tag)
			c.pbx.Reply(c.pbx.Expect("BYE"), 200, "")
			return answer
		},
	} {
		t.Run(name, func(t *testing.T) {
			memnet.Simulate(t, func(t *testing.T) {
				c := newTextCall(t)
				c.callersKeys.Type(c.caller.Invite(c.callersAudio+c.callersKeys.Line()), "two hurt\u2028")
				leg, offer := c.pbx.Accept(c.operatorsAudio + c.operatorsKeys.Line())
				c.awaitScreen(c.operatorsKeys, "two hurt\u2028")
				c.operatorsKeys.Type(offer, "wait")
				c.awaitScreen(c.callersKeys, "wait")

				keys := siptest.NewKeyboard(t, loopback, 111)
				answer := invite(c, leg, c.operatorsAudio+keys.Line())
				c.awaitScreen(keys, "two hurt\u2028")
				keys.Type(answer, "where?")
				c.awaitScreen(c.callersKeys, "wait\u2028where?")
				same(t, "the record", c.transcript(), "caller: two hurt|operator: wait|operator: where?")
			})
		})
	}
}

func TestTextThatNeverGoesToTheCallerIsLogged(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		c := newTextCall(t)
		c.caller.Invite(c.callersAudio + c.callersKeys.Line())
		leg, offer := c.pbx.Accept(c.operatorsAudio + c.operatorsKeys.Line())
		c.await(event.OperatorConnected)
		c.caller.Invite(c.callersAudio + "m=text 0 RTP/AVP 98\r\n")
		c.operatorsKeys.Type(offer, "hello?")
		letTimePass(time.Second)
		leg.Request("BYE", "").Expect("200 BYE")
		letTimePass(time.Second)
		contains(t, "the log", c.log.String(), "an operator has typed text that did not go to the caller")
	})
}

func TestTextForAVehicleThatHasDeclinedItIsLogged(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		c := newTextCall(t)
		c.caller.Invite(c.callersAudio + c.callersKeys.Line())
		c.pbx.Accept(c.operatorsAudio + c.operatorsKeys.Line())
		c.await(event.OperatorConnected)
		c.transcript()
		c.pbx.Reply(c.pbx.Expect("BYE"), 200, "")
		c.awaitStored()

		c.do("POST", "/v1/calls/"+string(c.await(event.Ended).Call)+"/call-back", "")
		invites := []*siptest.Message{c.pbx.Expect("INVITE")}
		isForDesk := func(m *siptest.Message) bool { return strings.Contains(m.Start, "desk") }
		answer := func(m *siptest.Message) {
			if isForDesk(m) {
				c.pbx.Reply(m, 200, c.operatorsAudio+c.operatorsKeys.Line())
			} else {
				c.pbx.Reply(m, 200, c.callersAudio+"m=text 0 RTP/AVP 111\r\n")
			}
		}
		answer(invites[0])
		invites = append(invites, c.pbx.Expect("INVITE"))
		answer(invites[1])
		letTimePass(time.Second)
		desk := invites[slices.IndexFunc(invites, isForDesk)]
		c.operatorsKeys.Type(desk, "do NOT move")
		letTimePass(time.Second)
		c.pbx.Early(desk).Request("BYE", "").Expect("200 BYE")
		letTimePass(time.Second)
		contains(t, "the log", c.log.String(), "an operator has typed text that did not go to the caller")
	})
}

func TestTextMayBeginInMidCall(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		c := newTextCall(t)
		c.caller.Invite(c.callersAudio).Lacks(t, "m=text")
		_, first := c.pbx.Accept(c.operatorsAudio)
		first.Lacks(t, "m=text")
		c.await(event.OperatorConnected)
		c.callersKeys.Type(c.caller.Invite(c.callersAudio+c.callersKeys.Line()), "help")
		c.pbx.Reply(c.pbx.Expect("INVITE").Has(t, "m=text"), 491, "")
		c.pbx.Reply(c.pbx.Expect("INVITE").Has(t, "m=text"), 200, c.operatorsAudio+c.operatorsKeys.Line())
		c.awaitScreen(c.operatorsKeys, "help")
	})
}

func TestATargetThatRefusesTextStillGetsTheCall(t *testing.T) {
	for name, refuse := range map[string]func(*textCall){
		"with port 0":       func(c *textCall) { c.pbx.Accept(c.operatorsAudio + "m=text 0 RTP/AVP 111\r\n") },
		"by leaving it out": func(c *textCall) { c.pbx.Accept(c.operatorsAudio) },
		"with 488": func(c *textCall) {
			c.pbx.Reply(c.pbx.Expect("INVITE"), 488, "")
			c.pbx.Expect("ACK")
			_, again := c.pbx.Accept(c.operatorsAudio)
			again.Lacks(c.t, "m=text")
		},
	} {
		t.Run(name, func(t *testing.T) {
			memnet.Simulate(t, func(t *testing.T) {
				c := newTextCall(t)
				answer := c.caller.Invite(c.callersAudio + c.callersKeys.Line())
				refuse(c)
				c.await(event.OperatorConnected)
				c.callersKeys.Type(answer, "help")
				same(t, "the record", c.transcript(), "caller: help")
				lacks(t, "the events", story(c.events.All()), "operator_failed")
				c.awaitMetric("psap_rtp_ports_in_use", 0)
			})
		})
	}
}

func TestATargetThatIsBusyForTextIsOfferedItOnceItHasTheCall(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		c := newTextCall(t)
		c.callersKeys.Type(c.caller.Invite(c.callersAudio+c.callersKeys.Line()), "help")
		c.pbx.Reply(c.pbx.Expect("INVITE").Has(t, "m=text"), 503, "")
		c.pbx.Expect("ACK")
		_, again := c.pbx.Accept(c.operatorsAudio)
		again.Lacks(t, "m=text")
		c.pbx.Reply(c.pbx.Expect("INVITE").Has(t, "m=text"), 200, c.operatorsAudio+c.operatorsKeys.Line())
		c.awaitScreen(c.operatorsKeys, "help")
	})
}

func TestTextLeavesThePortsForAudio(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		e := start(t, "media: {ports: %s}\ntimers: {t4: 20ms}", mediaPorts(4))
		d, audio := e.scriptedCaller("sip:112@psap.invalid")
		d.Invite(audio.SDP("8")+siptest.NewKeyboard(t, loopback, 98).Line()).Has(t, "m=text 0 ")
		e.await(event.OperatorConnected)
	})
}
