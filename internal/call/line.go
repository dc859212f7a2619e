package call

import (
	"slices"

	"example.com/psap-sip/internal/call/audio"
	"example.com/psap-sip/internal/call/handover"
	"example.com/psap-sip/internal/call/leg"
	"example.com/psap-sip/internal/call/rtt"
	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/sip"
)

// line is the members of one call. It makes and ends their legs, and tells the audio and the text of each change.
//
// A member whose leg has ended stays in the list until removeEnded, because an action on the agenda may still name that leg.
type line struct {
	loop    *leg.Loop
	audio   *audio.Bridge
	text    *rtt.Conversation
	members []*member
}

// addOperator appends an operator who has no leg yet.
func (l *line) addOperator(id handover.LegID, to destination) *member {
	m := l.add(to)
	m.id = id
	return m
}

// addParty appends a party that has no leg yet.
func (l *line) addParty(id event.PartyID, to destination) *member {
	m := l.add(to)
	m.party = id
	return m
}

func (l *line) add(to destination) *member {
	m := &member{dialled: to, target: to.Target, name: to.Name(), dialledAt: l.loop.Now()}
	l.members = append(l.members, m)
	return m
}

// dial gives a member a SIP leg.
func (l *line) dial(m *member, agent *sip.Agent, invitation sip.Invitation) {
	offersText := l.text.OfferInInvite(m.name)
	dialled := l.loop.Dial(agent, leg.Invitation{Invitation: invitation, Text: offersText})
	dialled.Media().Latch = config.Prefixes(m.target.Latch)
	l.attach(m, dialled, offersText)
}

// openBrowser gives a member a leg to the console.
func (l *line) openBrowser(m *member) {
	m.browser = l.loop.NewBrowser()
	l.attach(m, m.browser, false)
}

func (l *line) attach(m *member, to leg.Leg, offersText bool) {
	m.leg = to
	if m.isParty() {
		l.audio.AddParty(to)
	} else {
		l.audio.AddOperator(to)
	}
	l.text.AddOperator(to, offersText)
}

// stopRingingEmptyConsole ends each leg that rings at the console, if those for whom it rings no longer take calls.
func (l *line) stopRingingEmptyConsole(takesCalls func(user string) bool) {
	for _, m := range l.members {
		if m.isRingingBrowser() && !takesCalls(m.dialled.callee.User) {
			m.browser.RejectAsUnstaffed()
		}
	}
}

func (l *line) markAnswered(m *member) {
	m.answeredAt = l.loop.Now()
	l.audio.Answered(m.leg)
	if m.isParty() {
		l.text.Join(m.leg, m.party, m.dialled.callee)
	}
}

// promote makes an operator of a party.
func (l *line) promote(m *member, id handover.LegID) {
	m.id = id
	l.audio.Promote(m.leg)
	l.text.Promote(m.leg)
}

func (l *line) markEnded(m *member) {
	m.ended = true
	l.audio.Remove(m.leg)
	l.text.RemoveOperator(m.leg)
}

func (l *line) hangUp(m *member) {
	defer l.markEnded(m) // A panic in one of the parts must not keep the BYE from leaving.
	if m.leg != nil {
		m.leg.HangUp()
	}
}

func (l *line) removeEnded() {
	l.members = slices.DeleteFunc(l.members, func(m *member) bool { return m.ended })
}

// find returns the first member that matches, or nil.
func (l *line) find(matches func(*member) bool) *member {
	for _, m := range l.members {
		if matches(m) {
			return m
		}
	}
	return nil
}

// operator returns the operator that the handover knows by an id, or nil.
func (l *line) operator(id handover.LegID) *member {
	return l.find(func(m *member) bool { return m.id == id && !m.isParty() })
}

// party returns the party that the conference knows by an id, or nil.
func (l *line) party(id event.PartyID) *member {
	return l.find(func(m *member) bool { return m.party == id && m.isParty() })
}

// withLeg returns the member that has a leg, or nil.
func (l *line) withLeg(wanted leg.Leg) *member {
	return l.find(func(m *member) bool { return m.leg == wanted })
}

// legOf returns the leg that the handover knows by an id, or nil.
func (l *line) legOf(id handover.LegID) leg.Leg {
	if o := l.operator(id); o != nil {
		return o.leg
	}
	return nil
}

// ringingBrowser returns the operator whose leg rings at the console for one user, or for everyone if the user is "". It may return nil.
func (l *line) ringingBrowser(user string) *member {
	return l.find(func(m *member) bool { return !m.isParty() && m.isRingingBrowser() && m.dialled.callee.User == user })
}

// namedBrowser returns the operator whose leg rings at the console for only one user, or nil.
func (l *line) namedBrowser() *member {
	return l.find(func(m *member) bool { return !m.isParty() && m.isRingingBrowser() && m.dialled.callee.User != "" })
}

// colleague returns the party that is a user at the console, or nil.
func (l *line) colleague(user string) *member {
	return l.find(func(m *member) bool { return m.isParty() && m.browser != nil && m.dialled.callee.User == user })
}

// answeredBrowser returns the last operator who has pressed Answer at the console and is still there, or nil.
func (l *line) answeredBrowser() *member {
	for _, m := range slices.Backward(l.members) {
		if !m.isParty() && m.browser != nil && m.browser.IsAnswered() {
			return m
		}
	}
	return nil
}
