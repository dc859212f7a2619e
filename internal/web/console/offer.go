package console

import (
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/calls"
)

// offerCause is why a call is offered to a person. Each cause but newCall has a text in the group "offer".
type offerCause string

const (
	newCall    offerCause = ""
	asParty    offerCause = "party"
	fromHold   offerCause = "recall"
	passedCall offerCause = "passed"
)

// offerView is a call that the page's user may answer.
type offerView struct {
	calls.Call
	Cause offerCause
	By    string // who adds the user, or passes the call
}

// Offer returns why a call is offered to the page's user, and by whom.
func (p consolePage) Offer(c calls.Call) *offerView {
	party, ringsAsParty := c.Parties.Ringing(p.Who.Name)
	ringsLastOperator := c.RingsUser != "" && c.RingsUser == c.AnsweredBy
	// While an operator's line is in doubt, PassedBy is about an earlier pass.
	isInDoubt := c.State == event.StateConnected && c.Waiting()
	switch {
	case ringsAsParty:
		return &offerView{c, asParty, party.By}
	case isOverdue(&c.Status) || ringsLastOperator:
		return &offerView{c, fromHold, c.AnsweredBy}
	case c.PassedBy != "" && !isInDoubt:
		return &offerView{c, passedCall, p.labels.of(c.PassedBy)}
	}
	return &offerView{c, newCall, ""}
}
