package call

import (
	"cmp"
	"slices"
	"time"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/sip"
)

// maxRedirects is how many 3xx responses in a row are followed.
const maxRedirects = 3

// destination is where a leg goes, with all that the leg's INVITE needs.
type destination struct {
	config.Target
	headers []sip.Header // The headers that a REFER has asked for.

	// callee is set if a call-taker has named the destination, or if a recall rings one person at the console.
	callee event.Callee
	// isOutsider says that the destination does not take calls. An interpreter, for example, is told nothing about the caller.
	isOutsider bool
	// callerID is the number that the destination sees if it may not see the caller's number.
	callerID string
	// passedBy is the person or target that passes the call to the destination.
	passedBy string
}

// destinationOf returns the destination for somebody whom a call-taker has named. Its error is an event.Refusal.
func (c *call) destinationOf(callee event.Callee) (destination, error) {
	settings := c.switchboard.Settings()
	reach, err := settings.Reach(callee)
	if err != nil {
		return destination{}, event.Refusal(err.Error())
	}
	to := destination{Target: reach.Target, callee: callee, isOutsider: !reach.TakesCalls, callerID: reach.CallerID}
	if trunk := settings.Trunk(c.origin.Trunk); trunk != nil {
		to.callerID = cmp.Or(to.callerID, trunk.CallerID)
	}
	return to, nil
}

// Name returns the name by which events refer to the destination.
func (d destination) Name() string { return cmp.Or(d.callee.Contact, d.callee.Number, d.Target.Name()) }

// invitation returns the INVITE for a leg. The timeout is for the first response.
func (c *call) invitation(m *member, timeout time.Duration) sip.Invitation {
	to := m.dialled
	invitation := sip.Invitation{
		Target:      to.URI,
		Via:         to.Via,
		Credentials: to.Credentials(),
		Secure:      to.SRTP,
		Patience:    timeout,
		Redirects:   maxRedirects,
		EarlyMedia:  true,
		Caller:      sip.Identity{Number: to.callerID},
		Hops:        c.invite.hops,
		Codec:       c.caller.Media().Negotiated.Codec,
		Referable:   !to.isOutsider,
		TakesData:   to.Gateway,
	}
	summary := c.summary()
	if !to.isOutsider || to.Gateway {
		invitation.Caller = summary.identity(c.switchboard.Settings().Operator.Display)
		invitation.Headers = []sip.Header{{Name: "Priority", Value: "emergency"}}
	}
	if !to.isOutsider {
		invitation.Headers = slices.Concat(invitation.Headers, summary.headers(), c.invite.passed, to.headers)
	}
	if to.Gateway {
		invitation.Data = m.gateway.Invitation(c.exchange)
	}
	return invitation
}

// dial rings the destination of an operator or a party that has no leg yet. The timeout is for the first response to the INVITE.
func (c *call) dial(m *member, timeout time.Duration) {
	if !m.dialled.Console {
		c.line.dial(m, c.switchboard.agent, c.invitation(m, timeout))
		return
	}
	c.line.openBrowser(m)
	if c.switchboard.takesCalls(m.dialled.callee.User) {
		m.browser.Ring()
	} else {
		m.browser.RejectAsUnstaffed()
	}
}
