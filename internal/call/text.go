package call

import (
	"errors"

	"example.com/psap-sip/sip"
)

var errNoRoomForText = errors.New("the ports that are left are for other calls' audio")

// callerTextPort returns the function by which the caller's session gets a port for text, at any time in the call.
func (c *call) callerTextPort() sip.TextPort {
	open := c.caller.TextPort()
	return func(route sip.Route) (uint16, error) {
		if !c.switchboard.admitText(c.id) {
			return 0, errNoRoomForText
		}
		return open(route)
	}
}

func (c *call) relayText() {
	c.emitAll(c.text.Tick(c.loop.Now(), c.operators.legOf(c.handover.Bridged())))
}
