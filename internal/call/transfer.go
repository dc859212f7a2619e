package call

import (
	"errors"

	"example.com/psap-sip/internal/call/conference"
	"example.com/psap-sip/internal/call/leg"
	"example.com/psap-sip/sip"
)

var (
	errUnknownTarget = errors.New("the call can be passed only to a target of the settings")
	errOutsider      = errors.New("the call cannot be passed to somebody who does not take calls; add that contact or number as a party")
)

// transfer begins a transfer that an operator has asked for, by REFER or at the console.
func (c *call) transfer(from *member, to destination) {
	if to.isOutsider {
		c.refuseTransfer(from, errOutsider)
		return
	}
	to.passedBy = from.label()
	c.planHandover(c.handover.Referred(from.id, c.router.add(to)))
}

func (c *call) refuseTransfer(from *member, why error) {
	c.planHandover(c.handover.TransferRefused(from.id, 0, why))
	from.leg.Transferred(sip.Forbidden)
}

// pass carries out a Pass at the console.
func (c *call) pass(from *member, in leg.Command) {
	switch to, err := c.destinationOfPass(in); {
	case from.isParty(): // Only the operator can pass the caller on.
		from.leg.Transferred(sip.Forbidden)
	case err != nil:
		c.refuseTransfer(from, err)
	default:
		c.transfer(from, to)
	}
}

func (c *call) destinationOfPass(in leg.Command) (destination, error) {
	if in.Kind == leg.Pass {
		target, found := c.switchboard.Settings().TargetNamed(in.Text)
		if !found {
			return destination{}, errUnknownTarget
		}
		return destination{Target: target}, nil
	}
	if c.line.find(func(m *member) bool { return m.isParty() && m.dialled.callee == in.Callee }) != nil {
		return destination{}, conference.ErrAlreadyAdded
	}
	return c.destinationOf(in.Callee)
}
