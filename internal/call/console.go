package call

import (
	"cmp"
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

// answerInBrowser gives a person the caller, or the leg of a party that rings that person.
// The call's loop takes one answer at a time, so only the first succeeds.
func (c *call) answerInBrowser(handset leg.Handset, name string) error {
	if c.ended {
		return event.ErrNotLive
	}
	stream, audio, err := c.switchboard.Ports.Pipe()
	if err != nil {
		return err
	}
	m, err := c.pickUp(name)
	if err != nil {
		stream.Close()
		_ = audio.Close()
		return err
	}
	controls := m.browser.Answer(handset, name, stream)
	c.emit(event.Event{Type: event.Acted, Action: event.Answer, By: name})
	c.loop.After(browserConnectTimeout, browserTimedOut{m})
	handset.Start(audio, controls)
	return nil
}

// pickUp returns the member for a user who presses Answer. If no leg rings for that user, pickUp makes an operator's leg.
func (c *call) pickUp(user string) (*member, error) {
	if m := c.line.colleague(user); m != nil && m.isRingingBrowser() {
		c.conference.PickedUp(m.party)
		return m, nil
	}
	if err := c.checkPickUp(user); err != nil {
		return nil, err
	}
	ringing := handover.NoLeg
	if o := cmp.Or(c.line.ringingBrowser(user), c.line.ringingBrowser("")); o != nil {
		ringing = o.id
	}
	console := destination{Target: config.Target{Console: true}}
	id, step, err := c.handover.PickUp(ringing, c.router.add(console))
	if err != nil {
		return nil, err
	}
	if id != ringing {
		c.line.openBrowser(c.line.addOperator(id, console))
	}
	c.planHandover(step)
	return c.line.operator(id), nil
}

// onCommand carries out what a person does in a browser.
func (c *call) onCommand(in leg.Command) {
	m := c.line.withLeg(in.Browser)
	if m == nil || !in.Browser.IsAnswered() || c.ended {
		return
	}
	switch in.Kind {
	case leg.Connect:
		c.onBrowserConnected(m)
	case leg.HangUp:
		m.browser.End(sip.Ended{Cause: sip.HungUp})
	case leg.Leave:
		c.handover.MeansToLeave(m.id)
		m.browser.End(sip.Ended{Cause: sip.HungUp})
	case leg.Lose:
		m.browser.End(sip.Ended{Cause: sip.Vanished})
	case leg.Pass, leg.PassTo:
		c.pass(m, in)
	case leg.CancelPass:
		c.planHandover(c.handover.CancelTransfer(m.id))
	case leg.Type:
		if c.isOnTheLine(m) {
			c.text.TypeFromConsole(m.asTypist(), in.Text)
		}
	}
}

func (c *call) onBrowserConnected(m *member) {
	if m.isParty() {
		c.onPartyAnswered(m)
		return
	}
	c.line.markAnswered(m)
	c.planHandover(c.handover.AnsweredAtConsole(m.id))
}

var errNoAudio = errors.New("no audio came from the browser: it cannot reach media.ports, or it is Firefox and this node has only loopback")

// endIfNotConnected ends a browser's leg that has sent no audio within browserConnectTimeout.
func (m *member) endIfNotConnected() {
	if !m.answered() {
		m.browser.End(sip.Ended{Cause: sip.Failed, Err: errNoAudio})
	}
}
