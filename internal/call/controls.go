package call

import (
	"errors"

	"example.com/psap-sip/internal/call/leg"
	"example.com/psap-sip/internal/call/transcript"
	"example.com/psap-sip/sip"
)

// Controls are what a handset can do with its leg. They are safe for concurrent use, and never block.
type Controls struct {
	loop *leg.Loop
	leg  *operator
}

// command is one of the methods of Controls.
type command uint8

const (
	connect command = iota
	hangUp
	lose
	pass
	cancelPass
	typeText
)

func (k *Controls) post(what command, text string) { k.loop.Post(commanded{k.leg, what, text}) }

// Connected says that audio has begun to come.
func (k *Controls) Connected() { k.post(connect, "") }

// HangUp is the person's decision to end the call.
func (k *Controls) HangUp() { k.post(hangUp, "") }

// Lost says that the browser has gone without that decision, so that the targets are rung again.
func (k *Controls) Lost() { k.post(lose, "") }

// Pass rings a target of the settings, by its name. The person keeps the caller until that target has them.
func (k *Controls) Pass(name string) { k.post(pass, name) }

// CancelPass stops the ringing that Pass began.
func (k *Controls) CancelPass() { k.post(cancelPass, "") }

// Type sends real-time text to the caller.
func (k *Controls) Type(text string) { k.post(typeText, text) }

func (c *call) onCommand(in commanded) {
	o := in.leg
	if o.browser.over || c.ended {
		return
	}
	switch in.command {
	case connect:
		o.answeredAt = c.loop.Now()
		c.planHandover(c.handover.AnsweredAtConsole(o.id))
	case hangUp:
		o.browser.end(sip.Ended{Cause: sip.HungUp})
	case lose:
		o.browser.end(sip.Ended{Cause: sip.Vanished})
	case pass:
		c.pass(o, in.text)
	case cancelPass:
		c.planHandover(c.handover.CancelTransfer(o.id))
	case typeText:
		if o == c.bridged() {
			c.typeToCaller(transcript.ToWire(in.text))
		}
	}
}

var errUnknownTarget = errors.New("the call can be passed only to a target of the settings")

func (c *call) pass(from *operator, name string) {
	to, found := c.switchboard.Settings().TargetNamed(name)
	if !found {
		c.planHandover(c.handover.TransferRefused(from.id, 0, errUnknownTarget))
		from.browser.handset.PassFailed()
		return
	}
	c.refer(from, destination{Target: to})
}
