package call

import (
	"errors"
	"net"
	"slices"
	"time"

	"example.com/psap-sip/internal/call/handover"
	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/sip"
)

// browserConnectTimeout is how long a browser may take from its answer to its first audio. No other target is rung meanwhile.
const browserConnectTimeout = 5 * time.Second

// What the console responds, as a phone would.
const (
	consoleRings    sip.Status = 180
	nobodyAvailable sip.Status = 480
)

// The refusals of an answer in a browser.
const (
	ErrTaken      event.Refusal = "a colleague has answered this call"
	ErrNotOffered event.Refusal = "the console is not among this call's targets"
)

// Handset is the browser of a person who answers.
type Handset interface {
	// Start has it carry RTP in A-law to and from audio, which is then its own.
	Start(audio net.Conn, controls *Controls)
	// PassFailed says that the person keeps the caller after a Pass. It does not block.
	PassFailed()
	// Close ends it, without blocking.
	Close()
}

// browser is the signalling of a leg to the console. It rings until a person answers, and is then theirs.
type browser struct {
	tell    func(sip.Event)
	over    bool
	handset Handset // nil while it rings
	name    string
}

// person returns who has answered, or "". A nil desk has nobody.
func (d *browser) person() string {
	if d == nil {
		return ""
	}
	return d.name
}

func (d *browser) end(how sip.Ended) {
	if d.over {
		return
	}
	d.over = true
	d.tell(how)
	if d.handset != nil {
		d.handset.Close()
	}
}

func (d *browser) HangUp() { d.end(sip.Ended{Cause: sip.Closed}) }

// Ping succeeds, as a handset reports its own loss.
func (d *browser) Ping(time.Duration) { d.tell(sip.Pinged{Status: sip.OK}) }

func (d *browser) Transferred(status sip.Status) {
	if status != sip.OK {
		d.handset.PassFailed()
	}
}

// The console shows these from the call's events.
func (*browser) SendData(sip.Data)      {}
func (*browser) OfferText(sip.TextPort) {}

func (c *call) addBrowser(id handover.LegID, target config.Target) *operator {
	o := c.addOperator(id, target)
	o.browser = new(browser)
	o.signalling = o.browser
	o.Leg, o.browser.tell = c.loop.Attach()
	return o
}

func (c *call) ringConsole(id handover.LegID, target config.Target) {
	o := c.addBrowser(id, target)
	if c.switchboard.Staffed() {
		o.browser.tell(sip.Progress{Status: consoleRings})
	}
	c.stopRingingEmptyConsole()
}

// stopRingingEmptyConsole stops ringing when nobody is there to hear it.
func (c *call) stopRingingEmptyConsole() {
	for _, o := range c.operators {
		if o.browser != nil && o.browser.handset == nil && !c.switchboard.Staffed() {
			o.browser.end(sip.Ended{Cause: sip.Rejected, Status: nobodyAvailable})
		}
	}
}

// answerInBrowser gives the caller to a person. The call's loop takes one answer at a time, so only the first succeeds.
func (c *call) answerInBrowser(handset Handset, name string) error {
	if c.ended {
		return event.ErrNotLive
	}
	stream, audio, err := c.switchboard.Ports.Pipe()
	if err != nil {
		return err
	}
	o, err := c.pickUp()
	if err != nil {
		stream.Close()
		_ = audio.Close()
		return err
	}
	o.browser.handset = handset
	o.browser.name = name
	o.Plug(stream)
	c.emit(event.Event{Type: event.Acted, Action: event.Answer, By: name})
	c.loop.After(browserConnectTimeout, audioOverdue{o})
	handset.Start(audio, &Controls{c.loop, o})
	return nil
}

var errNoAudio = errors.New("no audio came from the browser, which may not reach media.ports")

func (o *operator) giveUpOnBrowser() {
	if !o.answered() {
		o.browser.end(sip.Ended{Cause: sip.Failed, Err: errNoAudio})
	}
}

// ringingBrowser returns the leg that rings at the console, or nil.
func (c *call) ringingBrowser() *operator {
	for _, o := range c.operators {
		if o.browser != nil && !o.browser.over && o.browser.handset == nil {
			return o
		}
	}
	return nil
}

// answeredBrowser returns the last leg that a person has answered at the console, or nil.
func (c *call) answeredBrowser() *operator {
	for _, o := range slices.Backward(c.operators) {
		if o.browser != nil && !o.browser.over && o.browser.handset != nil {
			return o
		}
	}
	return nil
}

// pickUp returns the leg that rings at the console, or else a new one.
func (c *call) pickUp() (*operator, error) {
	if objection := c.checkPickUp(); objection != nil {
		return nil, objection
	}
	ringing := handover.NoLeg
	if o := c.ringingBrowser(); o != nil {
		ringing = o.id
	}
	console := config.Target{Console: true}
	id, step, err := c.handover.PickUp(ringing, c.addDestination(c.switchboard.Settings(), destination{Target: console}))
	if err != nil {
		return nil, err
	}
	if id != ringing {
		c.addBrowser(id, console)
	}
	c.planHandover(step)
	return c.operators.find(id), nil
}
