package call

import (
	"example.com/psap-sip/internal/call/leg"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/media"
)

// takesKeys reports whether DTMF may go to a leg: a gateway would play it over the modem.
func (c *call) takesKeys(to *leg.Leg) bool {
	return to.Flowing() && (to != c.vehicle || !c.exchange.ModemHasLine())
}

// relayKey passes on a key that came by INFO.
func (c *call) relayKey(to *leg.Leg, key byte) {
	if !c.takesKeys(to) {
		return
	}
	for _, e := range c.bridge.Press(key) {
		to.Stream.WriteEvent(e)
	}
}

// keyPacket takes one of the RTP packets of an operator's key press.
func (c *call) keyPacket(o *operatorLeg, e media.Event) {
	if o == c.bridged() && c.takesKeys(c.vehicle) {
		c.vehicle.Stream.WriteEvent(e)
	}
	if o.keypad.Begins(e) {
		c.pressed(o, e.Key())
	}
}

// pressed takes an operator's key. Any may confirm the leg, and a code asks for a new MSD.
func (c *call) pressed(o *operatorLeg, key byte) {
	c.planHandover(c.handover.Key(o.id))
	asks := o.keypad.Completes(key, c.switchboard.Settings().Operator.RequestCode)
	if !asks || o != c.bridged() {
		return
	}
	if err := c.act(event.RequestMSD, o.name); err != nil {
		c.emit(event.Event{Type: event.RequestFailed, Reason: event.Declined, Error: err.Error()})
	}
}
