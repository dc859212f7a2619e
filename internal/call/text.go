package call

import (
	"errors"

	"example.com/psap-sip/internal/call/rtt"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/sip"
)

var errNoRoomForText = errors.New("the ports that are left are for other calls' audio")

// asTypist returns what the conversation must know of an operator, who may be nil.
func (o *member) asTypist() rtt.Operator {
	if o == nil {
		return rtt.Operator{}
	}
	return rtt.Operator{Leg: o.leg, Target: o.name}
}

// limitTextPort returns a function that opens a port for a call's text only if admitText allows it.
// A caller may ask for text at any time in the call.
func (b *Switchboard) limitTextPort(id event.CallID, open sip.TextPort) sip.TextPort {
	return func(route sip.Route) (uint16, error) {
		if !b.admitText(id) {
			return 0, errNoRoomForText
		}
		return open(route)
	}
}
