package e2e

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/test/memnet"
	"example.com/psap-sip/internal/test/siptest"
	"example.com/psap-sip/internal/test/testenv"
)

// textPhone is a talker with a keyboard.
type textPhone struct {
	*talker
	keys *siptest.Keyboard
	node *siptest.Message // The message whose SDP has the node's text port.
}

func newTextPhone(t *testing.T, name string, tone sim.Sound) *textPhone {
	return &textPhone{talker: newTalker(t, name, tone), keys: siptest.NewKeyboard(t, loopback, 111)}
}

func (p *textPhone) sdpWithText() string { return p.sdp() + p.keys.Line() }

func (p *textPhone) answerWithText() {
	p.dialog, p.node = p.Accept(p.sdpWithText())
	p.speak(p.node.Has(p.t, "m=text").Media())
}

// types sends text, and lets the node read it before anyone else types.
func (p *textPhone) types(text string) {
	p.keys.Type(p.node, text)
	letTimePass(100 * time.Millisecond)
}

// awaitScreen waits until the phone has got the wanted lines. A line that has ended is followed by "|".
func (p *textPhone) awaitScreen(want string) {
	p.t.Helper()
	testenv.AwaitValue(p.t, "the "+p.name+"'s screen", want, func() string {
		return strings.ReplaceAll(event.ApplyBackspaces(p.keys.Screen()), "\u2028", "|")
	})
}

// textConference is a call in which the caller and the operator type, and in which the contact Ambulance can type.
type textConference struct {
	*talkersCall
	caller, operator, ambulance *textPhone
}

func startTextConference(t *testing.T) *textConference {
	c := &textConference{
		talkersCall: new(talkersCall),
		caller:      newTextPhone(t, "caller", sim.CallerVoice),
		operator:    newTextPhone(t, "operator", sim.OperatorVoice),
		ambulance:   newTextPhone(t, "ambulance", ambulanceTone),
	}
	c.endpoint = start(t, "mode: manual\noperator: {targets: '%s'}\ncontacts: [{name: Ambulance, uri: '%s', takes_calls: true}]",
		c.operator.URI("desk"), c.ambulance.URI("144"))
	c.caller.dialog = c.caller.Dialog(c.address(), "sip:112@psap.invalid")
	c.caller.node = c.caller.dialog.Invite(c.caller.sdpWithText())
	c.caller.speak(c.caller.node.Media())
	c.operator.answerWithText()
	c.id = c.await(event.OperatorConnected).Call
	time.Sleep(attendedAfter)
	return c
}

func TestTypedTextGoesToAllWhoTakeIt(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		c := startTextConference(t)
		c.caller.types("two hurt\u2028")
		party := c.add("Ambulance")
		c.ambulance.answerWithText()
		c.ambulance.awaitScreen("[Caller] two hurt|")

		c.operator.types("they are ")
		c.ambulance.types("\b\bwhere")
		c.operator.types("on the A2")
		c.ambulance.types("?\u2028")
		c.operator.types("\b1\u2028")
		c.caller.awaitScreen("[Operator] they are on the A1|[Ambulance] where?|")

		c.act(c.id, "park")
		c.await(event.Parked)
		c.caller.types("hello?\u2028")
		c.ambulance.types("we are coming\u2028")
		c.operator.awaitScreen("two hurt|[Ambulance] where?|[Caller] hello?|[Ambulance] we are coming|")

		time.Sleep(attendedAfter)
		c.operator.hangUp()
		c.awaitNth(event.OperatorConnected, 2)
		c.caller.types("hurry\u2028")
		c.ambulance.types("5 minutes")
		c.ambulance.awaitScreen("[Caller] two hurt|[Operator] they are on the A1|[Caller] hello?|[Caller] hurry|")
		c.caller.awaitScreen("[Operator] they are on the A1|[Ambulance] where?|[Ambulance] we are coming|[Ambulance] 5 minutes")

		c.caller.hangUp()
		c.await(event.Ended)
		ambulance := event.Author{Side: event.OperatorSide, Target: "Ambulance", Party: party, Callee: event.Callee{Contact: "Ambulance"}}
		typed := map[event.Author][]string{}
		for _, l := range c.detail(c.id).Transcript {
			typed[l.Author] = append(typed[l.Author], l.Text)
		}
		sameItems(t, "the caller's lines", typed[event.Author{Side: event.CallerSide}], "two hurt", "hello?", "hurry")
		sameItems(t, "the ambulance's lines", typed[ambulance], "where?", "we are coming", "5 minutes")
		sameItems(t, "the operator's lines", typed[event.Author{Side: event.OperatorSide, Target: c.await(event.OperatorConnected).Target}], "they are on the A1")
		contains(t, "the console", c.expect(http.StatusOK, "GET /calls/"+string(c.id)), `we are coming <span class="muted">(Ambulance)`)
	})
}

func TestAPartyIsOfferedTextThatBeginsInMidCall(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		c := startTalkersCall(t, "")
		c.add("Interpreter")
		c.interpreter.answer().Lacks(t, "m=text")
		c.await(event.PartyJoined)

		caller := &textPhone{talker: c.caller, keys: siptest.NewKeyboard(t, loopback, 111)}
		caller.node = caller.dialog.Invite(caller.sdpWithText())
		caller.types("pomoc\u2028")
		c.operator.Reply(c.operator.Expect("INVITE").Has(t, "m=text"), 488, "")
		interpreter := &textPhone{talker: c.interpreter, keys: siptest.NewKeyboard(t, loopback, 111)}
		interpreter.node = interpreter.Expect("INVITE").Has(t, "m=text")
		interpreter.Reply(interpreter.node, 200, interpreter.sdpWithText())
		interpreter.awaitScreen("[Caller] pomoc|")
		interpreter.types("gdzie?")
		caller.awaitScreen("[Interpreter] gdzie?")
	})
}
