package call

import (
	"errors"
	"time"

	"example.com/psap-sip/internal/call/handover"
	"example.com/psap-sip/internal/call/leg"
	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/sip"
)

// browserConnectTimeout is how long a browser may take from its answer to its first audio. No other target is rung meanwhile.
const browserConnectTimeout = 5 * time.Second

// The reasons for which a person may not answer a call in the browser.
const (
	ErrTaken      event.Refusal = "a colleague has answered this call"
	ErrNotOffered event.Refusal = "the console is not among this call's targets"
)

// answerInBrowser gives the caller to a person. The call's loop takes one answer at a time, so only the first succeeds.
func (c *call) answerInBrowser(handset leg.Handset, name string) error {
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
	controls := o.browser.Answer(handset, name, stream)
	c.emit(event.Event{Type: event.Acted, Action: event.Answer, By: name})
	c.loop.After(browserConnectTimeout, browserTimedOut{o})
	handset.Start(audio, controls)
	return nil
}

// pickUp returns the operator for a person who presses Answer. If no leg rings at the console, pickUp makes a new leg.
func (c *call) pickUp() (*operator, error) {
	if err := c.checkPickUp(); err != nil {
		return nil, err
	}
	ringing := handover.NoLeg
	if o := c.operators.ringingBrowser(); o != nil {
		ringing = o.id
	}
	console := config.Target{Console: true}
	id, step, err := c.handover.PickUp(ringing, c.router.add(destination{Target: console}))
	if err != nil {
		return nil, err
	}
	if id != ringing {
		c.operators.addBrowser(id, console)
	}
	c.planHandover(step)
	return c.operators.withID(id), nil
}

// onCommand carries out what a person does in a browser.
func (c *call) onCommand(in leg.Command) {
	o := c.operators.withLeg(in.Browser)
	if o == nil || !in.Browser.IsAnswered() || c.ended {
		return
	}
	switch in.Kind {
	case leg.Connect:
		c.operators.markAnswered(o)
		c.planHandover(c.handover.AnsweredAtConsole(o.id))
	case leg.HangUp:
		o.browser.End(sip.Ended{Cause: sip.HungUp})
	case leg.Lose:
		o.browser.End(sip.Ended{Cause: sip.Vanished})
	case leg.Pass:
		c.pass(o, in.Text)
	case leg.CancelPass:
		c.planHandover(c.handover.CancelTransfer(o.id))
	case leg.Type:
		if o == c.bridged() {
			c.text.TypeFromConsole(o.asTypist(), in.Text)
		}
	}
}

var errNoAudio = errors.New("no audio came from the browser: it cannot reach media.ports, or it is Firefox and this node has only loopback")

// endIfNotConnected ends a browser's leg that has sent no audio within browserConnectTimeout.
func (o *operator) endIfNotConnected() {
	if !o.answered() {
		o.browser.End(sip.Ended{Cause: sip.Failed, Err: errNoAudio})
	}
}

var errUnknownTarget = errors.New("the call can be passed only to a target of the settings")

// pass begins a transfer that a person at the console has asked for.
func (c *call) pass(from *operator, name string) {
	to, found := c.switchboard.Settings().TargetNamed(name)
	if !found {
		c.planHandover(c.handover.TransferRefused(from.id, 0, errUnknownTarget))
		from.leg.Transferred(sip.Forbidden)
		return
	}
	c.planHandover(c.handover.Referred(from.id, c.router.add(destination{Target: to})))
}
