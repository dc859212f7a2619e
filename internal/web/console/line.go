package console

import (
	"slices"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/calls"
)

// lineView shows who is on the line of one call, as one person sees it. The phone bar and the call's page both show it.
type lineView struct {
	calls.Call
	Section  string // makes the ids of the elements unique on the page
	User     string
	CanAct   bool
	Operator string // the name of whoever has the caller
	PassedBy string
}

// Line returns the line of a call for a section of the page.
func (p consolePage) Line(section string, c calls.Call) *lineView {
	return &lineView{
		Call:     c,
		Section:  section,
		User:     p.Who.Name,
		CanAct:   p.Who.CanAct(),
		Operator: p.labels.operator(&c.Status),
		PassedBy: p.labels.of(c.PassedBy),
	}
}

// OwnLines returns the lines on which the page's user talks in a browser. The page's script knows which of them its own tab has.
func (p consolePage) OwnLines() (lines []*lineView) {
	for _, c := range p.Live {
		if hasCaller(&c.Status, p.Who.Name) || joinedParty(&c.Status, p.Who.Name) != nil {
			lines = append(lines, p.Line("own", c))
		}
	}
	return lines
}

func hasCaller(s *event.Status, user string) bool {
	return s.State == event.StateConnected && s.Operator == event.Console && s.AnsweredBy == user
}

// joinedParty returns the party that a colleague is, or nil.
func joinedParty(s *event.Status, user string) *event.Party {
	for _, party := range s.Parties.List() {
		if party.User != "" && party.User == user && party.State != event.PartyIsRinging {
			return &party
		}
	}
	return nil
}

// OwnParty returns the party that the user is, or nil.
func (v *lineView) OwnParty() *event.Party { return joinedParty(&v.Status, v.User) }

// HasOperator reports whether parties can be added and the caller can be put on hold.
func (v *lineView) HasOperator() bool { return v.State == event.StateConnected }

// IsOnDeskPhone reports whether the operator talks on something other than a browser.
func (v *lineView) IsOnDeskPhone() bool { return v.Status.Operator != event.Console }

// TakesShortcuts reports whether the user may be the one who talks on the desk phone, so that keys may act on the line.
// That is not so if a contact has the caller, or if the user has given the caller away.
func (v *lineView) TakesShortcuts() bool {
	_, isTarget := addressOf(v.Status.Operator)
	isGivenAway := v.AnsweredBy != "" && v.AnsweredBy == v.User
	return v.CanAct && v.HasOperator() && isTarget && !isGivenAway
}

// IsOverdue reports whether the caller has been on hold for so long that operators are rung.
func (v *lineView) IsOverdue() bool { return isOverdue(&v.Status) }

func isOverdue(s *event.Status) bool { return s.Parked() && s.Waiting() }

// Since returns when the user's part in the call began.
func (v *lineView) Since() time.Time {
	if party := v.OwnParty(); party != nil {
		return party.Since
	}
	return v.ConnectedSince
}

// Successor returns the name of the party that gets the caller if the operator leaves now, or "".
func (v *lineView) Successor() string {
	for _, party := range v.Parties.List() {
		if party.Successor {
			return party.Label()
		}
	}
	return ""
}

// hangUpEffect says what happens to the caller if the user hangs up now.
func (l *locale) hangUpEffect(v *lineView) string {
	parties := v.Parties.List()
	takesCalls := func(party event.Party) bool { return party.TakesCalls }
	isUnheard := v.Reached.IsZero() && v.Kind != event.Test
	switch {
	case v.OwnParty() != nil:
		return l.translate("effect.goes_on")
	case v.Successor() != "":
		return l.translate("effect.keeps", "Name", v.Successor())
	case v.Parked():
		return l.translate("effect.rung_back")
	case isUnheard || slices.ContainsFunc(parties, takesCalls):
		return l.translate("effect.rings_again")
	case len(parties) > 0:
		return l.translate("effect.ends_for_all")
	}
	return l.translate("effect.ends")
}

// origin says how the user came to be on a line, unless the user has simply answered the caller.
func (l *locale) origin(v *lineView) string {
	switch {
	case v.OwnParty() != nil && v.HasOperator():
		return l.translate("line.has_caller", "Name", v.Operator)
	case v.PassedBy != "" && v.PassedBy != v.Operator:
		return l.translate("offer.passed", "Name", v.PassedBy)
	}
	return ""
}

// partyState returns the state that a party is shown in. Silence matters more than the party's own state.
func partyState(party event.Party) string {
	if party.Silent {
		return "silent"
	}
	return string(party.State)
}

// hasAnswered reports whether keys can be sent to a party.
func hasAnswered(party event.Party) bool {
	return party.State == event.PartyIsJoined || party.State == event.PartyIsUnconfirmed
}
