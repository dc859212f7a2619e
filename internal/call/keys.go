package call

import (
	"example.com/psap-sip/internal/call/keypad"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/media"
)

// onKeyPacket handles one of the RTP packets of an operator's key press.
func (c *call) onKeyPacket(o *member, e media.Event) {
	if o.keypad.BeginsPress(e) {
		c.onKey(o, e.Key(), keypad.ByRTP)
	}
	if o.keypad.RelaysPacket(e) && o == c.bridged() {
		c.audio.RelayKeyPacket(c.scene(), c.caller, e)
	}
}

// onKey handles an operator's key, and reports whether the key goes to the caller at once.
// The caller never gets a key that confirms the leg, nor the keys of the code that asks for a new MSD.
func (c *call) onKey(o *member, key byte, path keypad.Path) (isForCaller bool) {
	if o.keypad.IsCopy(key, path) {
		return false
	}
	isOnlyForNode := o != c.bridged() || c.conference.Parked() || c.handover.AwaitsKey(o.id)
	c.planHandover(c.handover.KeyPressed(o.id))
	code := c.switchboard.Settings().Operator.RequestCode
	asks := o.keypad.Press(key, code)
	if isOnlyForNode {
		o.keypad.Discard()
	}
	if asks && o == c.bridged() {
		if err := c.act(event.RequestMSD, o.name); err != nil {
			c.emit(event.Event{Type: event.RequestFailed, Reason: event.RefusedByUs, Error: err.Error()})
		}
	}
	return o.keypad.RelaysLastKey()
}

// sendWithheldKeys sends the caller the keys that have turned out not to be the code.
func (c *call) sendWithheldKeys() {
	if o := c.bridged(); o != nil {
		if key := o.keypad.Tick(); key != 0 {
			c.audio.SendKey(c.scene(), c.caller, key)
		}
	}
}
