package rtt

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"example.com/psap-sip/internal/call/leg"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/test/memnet"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/media"
	"example.com/psap-sip/sip"
)

// phone is a leg, and the terminal at its far end.
type phone struct {
	leg.Leg  // It is nil, because a conversation needs only the methods below.
	media    leg.Media
	person   string
	offers   int
	terminal *media.TextStream // It is nil while the phone has no text.
	stream   string
}

func (p *phone) Media() *leg.Media { return &p.media }
func (p *phone) OfferText()        { p.offers++ }
func (p *phone) Person() string    { return p.person }

// call is a conversation with its phones. The caller and the operator have text.
type call struct {
	Conversation
	t                *testing.T
	pool             *media.Pool
	phones           []*phone
	caller, operator *phone
	hasCaller        Operator
	recorded         []event.Event
}

var loopback = netip.MustParseAddr("127.0.0.1")

func simulate(t *testing.T, test func(c *call)) {
	memnet.Simulate(t, func(t *testing.T) {
		network, _ := memnet.Of(t)
		c := &call{t: t, pool: media.NewPoolOn(network, 20000, 20099)}
		c.caller = c.withText(c.newPhone())
		c.SetCaller(c.caller)
		c.operator = c.withText(c.ring())
		c.hasCaller = Operator{c.operator, "desk"}
		c.waitASecond()
		test(c)
	})
}

func (c *call) newPhone() *phone {
	p := &phone{media: leg.Media{Negotiated: sip.Media{Codec: sip.PCMA}}}
	c.phones = append(c.phones, p)
	return p
}

func (c *call) ring() *phone {
	p := c.newPhone()
	c.AddOperator(p, false)
	return p
}

func (c *call) withText(p *phone) *phone {
	open := func() *media.TextStream {
		s, err := c.pool.OpenText(loopback)
		testenv.Check(c.t, err)
		c.t.Cleanup(s.Close)
		return s
	}
	connect := func(from, to *media.TextStream) netip.AddrPort {
		remote := netip.AddrPortFrom(loopback, to.Port())
		testenv.Check(c.t, from.Configure(media.TextSession{Session: media.Session{Remote: remote, PayloadType: 98, Send: true}}))
		return remote
	}
	p.media.Text = open()
	p.terminal = open()
	connect(p.terminal, p.media.Text)
	p.media.Negotiated.Text.Remote = connect(p.media.Text, p.terminal)
	p.media.Negotiated.Text.Agreed = true
	return p
}

func (c *call) join(p *phone, callee event.Callee) *phone {
	c.Join(p, event.PartyID(fmt.Sprint("p", len(c.phones)-2)), callee)
	return p
}

func (c *call) addInterpreter() *phone {
	return c.join(c.withText(c.ring()), event.Callee{Contact: "Interpreter"})
}

func (c *call) waitASecond() {
	for range time.Second / media.FrameDuration {
		time.Sleep(media.FrameDuration)
		c.recorded = append(c.recorded, c.Tick(time.Now(), c.hasCaller)...)
		for _, p := range c.phones {
			if p.terminal != nil {
				p.stream += p.terminal.Exchange(time.Now())
			}
		}
	}
}

// types sends text from a phone, and waits until the text has reached every reader who is free.
func (c *call) types(p *phone, text string) {
	p.terminal.Write(text)
	c.waitASecond()
}

func (c *call) hangUp(p *phone) {
	p.media.Close(time.Now())
	c.RemoveOperator(p)
}

func (c *call) shows(who string, p *phone, want string) {
	c.t.Helper()
	if got := display(p.stream); got != want {
		c.t.Errorf("%s's screen:\n got %q\nwant %q", who, got, want)
	}
}

// hasRecorded ends the conversation, and checks its transcript. Each line begins with those names of its author that are set.
func (c *call) hasRecorded(want ...string) {
	c.t.Helper()
	var got []string
	for _, l := range event.Transcript(append(c.recorded, c.Finish(time.Now())...)) {
		names := strings.Fields(fmt.Sprintln(l.Side, l.Target, l.By, l.Party, l.Label()))
		got = append(got, strings.Join(names, " ")+": "+l.Text)
	}
	if strings.Join(got, "|") != strings.Join(want, "|") {
		c.t.Errorf("the transcript:\n got %q\nwant %q", got, want)
	}
}

func TestEveryoneReadsAllOthers(t *testing.T) {
	simulate(t, func(c *call) {
		c.types(c.caller, "pomoc\n")
		c.types(c.operator, "wait\u2028")
		interpreter := c.addInterpreter()
		police := c.join(c.withText(c.ring()), event.Callee{Number: "0133"})
		c.types(interpreter, "gdzie?\n")
		c.types(c.caller, "A1\n")
		c.types(c.operator, "thanks\n")
		c.types(police, "coming")
		c.shows("the caller", c.caller, "wait\n[Interpreter] gdzie?\n[Operator] thanks\n[Party 1] coming")
		c.shows("the operator", c.operator, "pomoc\n[Interpreter] gdzie?\n[Caller] A1\n[Party 1] coming")
		c.shows("the interpreter", interpreter, "[Caller] pomoc\n[Caller] A1\n[Operator] thanks\n[Party 1] coming")
		c.shows("the police", police, "[Caller] pomoc\n[Interpreter] gdzie?\n[Caller] A1\n[Operator] thanks\n")
		c.hasRecorded(
			"caller: pomoc",
			"operator desk: wait",
			"operator Interpreter p1 Interpreter: gdzie?",
			"caller: A1",
			"operator desk: thanks",
			"operator 0133 p2 0133: coming")
	})
}

func TestAPartyWithoutTextChangesNothing(t *testing.T) {
	simulate(t, func(c *call) {
		ambulance := c.join(c.ring(), event.Callee{Contact: "Ambulance"})
		c.types(c.caller, "two hurt")
		c.types(c.operator, "where?")
		c.shows("the caller", c.caller, "where?")
		c.shows("the operator", c.operator, "two hurt")
		if ambulance.offers != 1 {
			t.Errorf("the party was offered text %d times, want once", ambulance.offers)
		}
	})
}

func TestAPartyIsOnTheLineOnlyOnceItHasJoined(t *testing.T) {
	simulate(t, func(c *call) {
		ringing := c.withText(c.ring())
		c.types(ringing, "hello\n")
		c.types(c.caller, "help\n")
		c.shows("the caller", c.caller, "")
		c.shows("the party", ringing, "")
		c.join(ringing, event.Callee{Contact: "Ambulance"})
		c.waitASecond()
		c.shows("the caller", c.caller, "[Ambulance] hello\n")
		c.shows("the party", ringing, "[Caller] help\n")
	})
}

func TestAPartyGetsWhatWasTypedWhileItWasOfferedText(t *testing.T) {
	simulate(t, func(c *call) {
		slow := c.join(c.ring(), event.Callee{Contact: "Ambulance"})
		c.types(c.caller, "help\n")
		c.types(c.operator, "go to the A1\n")
		c.withText(slow)
		c.waitASecond()
		c.shows("the party", slow, "[Caller] help\n[Operator] go to the A1\n")
	})
}

func TestWhatIsKeptForAPartyHasALimit(t *testing.T) {
	var m member
	for range 3 {
		m.keepMissed(nil, strings.Repeat("x", maxKept))
	}
	if len(m.missed) != 2 || m.missed[1].text != lossMark {
		t.Errorf("got %d pieces, want the first text and a mark for the loss", len(m.missed))
	}
}

func TestBrowsersTypeToTheParties(t *testing.T) {
	simulate(t, func(c *call) {
		c.hangUp(c.operator)
		ben := c.ring()
		ben.person = "ben"
		c.hasCaller = Operator{ben, event.Console}
		anna := c.join(c.ring(), event.Callee{User: "anna"})
		interpreter := c.addInterpreter()
		c.waitASecond()
		c.TypeFromConsole(c.hasCaller, "stay ")
		c.TypeFromConsole(Operator{anna, event.Console}, "\b\bhello\n")
		c.TypeFromConsole(c.hasCaller, "calm\n")
		c.waitASecond()
		c.shows("the caller", c.caller, "[Operator] stay calm\n[Operator 2] hello\n")
		c.shows("the interpreter", interpreter, "[Operator] stay calm\n[Operator 2] hello\n")
		c.hasRecorded("operator console ben: stay calm", "operator console anna p2 anna: hello")
	})
}

func TestAPartyThatBecomesTheOperatorGoesOnReadingAndTyping(t *testing.T) {
	simulate(t, func(c *call) {
		c.types(c.caller, "help\n")
		ambulance := c.join(c.withText(c.ring()), event.Callee{Contact: "Ambulance"})
		c.types(c.operator, "bye\n")
		c.types(ambulance, "we arr")
		c.hangUp(c.operator)
		c.Promote(ambulance)
		c.hasCaller = Operator{ambulance, "Ambulance"}
		c.types(ambulance, "\be coming")
		c.types(c.caller, "good")
		c.shows("the caller", c.caller, "[Operator] bye\n[Ambulance] we are coming")
		c.shows("the ambulance", ambulance, "[Caller] help\n[Operator] bye\n[Caller] good")
		c.hasRecorded("caller: help", "operator desk: bye", "operator Ambulance p1 Ambulance: we are coming", "caller: good")
	})
}

func TestPartiesTypeOnWhileNoOperatorHasTheCaller(t *testing.T) {
	simulate(t, func(c *call) {
		interpreter := c.addInterpreter()
		c.types(c.operator, "one mom")
		c.hangUp(c.operator)
		c.hasCaller = Operator{}
		c.types(interpreter, "I am here\n")
		c.types(c.caller, "help\n")
		next := c.withText(c.ring())
		c.hasCaller = Operator{next, "other"}
		c.types(next, "\b\bhello\n")
		c.shows("the caller", c.caller, "[Operator] one mom\n[Interpreter] I am here\n[Operator] hello\n")
		c.shows("the interpreter", interpreter, "[Operator] one mom\n[Caller] help\n[Operator] hello\n")
		c.shows("the next operator", next, "[Caller] help\n")
	})
}

func TestAPartysLastWordsAreRelayedAndRecorded(t *testing.T) {
	simulate(t, func(c *call) {
		interpreter := c.addInterpreter()
		c.types(c.operator, "thank")
		c.waitASecond()
		interpreter.terminal.Write("bye")
		interpreter.terminal.Exchange(time.Now())
		c.hangUp(interpreter)
		c.types(c.operator, "s\n")
		c.types(c.operator, "where?")
		c.shows("the caller", c.caller, "[Operator] thanks\n[Interpreter] bye\n[Operator] where?")
		c.hasRecorded("operator desk: thanks", "operator Interpreter p1 Interpreter: bye", "operator desk: where?")
	})
}

func TestAnotherPersonOnAPartysLegBeginsAgain(t *testing.T) {
	simulate(t, func(c *call) {
		interpreter := c.addInterpreter()
		c.types(c.caller, "help\n")
		c.types(interpreter, "wait")
		interpreter.stream = ""
		c.ChangePerson(interpreter)
		c.types(interpreter, "hello")
		c.shows("the caller", c.caller, "[Interpreter] wait\n[Interpreter] hello")
		c.shows("the second interpreter", interpreter, "[Caller] help\n")
		c.hasRecorded("caller: help", "operator Interpreter p1 Interpreter: wait", "operator Interpreter p1 Interpreter: hello")
	})
}

func TestANewOperatorReadsOnlyTheCaller(t *testing.T) {
	simulate(t, func(c *call) {
		c.types(c.caller, "two hu")
		c.types(c.operator, "wait")
		next := c.withText(c.ring())
		c.hasCaller = Operator{next, "other"}
		c.types(next, "where?")
		c.types(c.caller, "rt")
		c.shows("the caller", c.caller, "wait\nwhere?")
		c.shows("the next operator", next, "two hurt")
	})
}
