package call

import (
	"cmp"
	"time"

	"example.com/psap-sip/internal/call/exchange"
	"example.com/psap-sip/internal/call/handover"
	"example.com/psap-sip/internal/call/keypad"
	"example.com/psap-sip/internal/call/leg"
	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/event"
)

// member is one leg besides the caller's, with all that the call knows about that leg.
// A member is an operator, whom the handover decides about, or a party, whom the conference decides about.
type member struct {
	id    handover.LegID // It is NoLeg while the member is a party.
	party event.PartyID  // It is "" if the member has never been a party.

	leg     leg.Leg      // It is nil if dialling the leg has panicked.
	browser *leg.Browser // The same leg if the target is the console, or else nil.

	dialled destination
	target  config.Target // The target that has the leg now. A redirection or a Replaces changes it.
	name    string        // The name of target. It is kept because the status needs it after each input.
	// asOperator is the target as the handover would know it. It is set only for a party.
	asOperator handover.Target

	dialledAt   time.Time
	answeredAt  time.Time
	confirmedAt time.Time
	ended       bool

	gateway exchange.Gateway
	keypad  keypad.Keypad
}

func (m *member) isParty() bool { return m.id == handover.NoLeg }

// person returns the name of the person who has answered, or "".
func (m *member) person() string {
	if m.leg == nil {
		return ""
	}
	return m.leg.Person()
}

// label returns the name of the person who has answered, or else the name of the target.
func (m *member) label() string { return cmp.Or(m.person(), m.name) }

// answered reports whether the leg has been answered. A browser's leg is answered when its first audio arrives.
func (m *member) answered() bool { return !m.answeredAt.IsZero() }

func (m *member) isRingingBrowser() bool { return m.browser != nil && m.browser.IsRinging() }

// retarget gives the member the settings of another target.
func (m *member) retarget(target config.Target) {
	target.Gateway = m.dialled.Gateway // The session goes on as its INVITE began it.
	m.target = target
	m.name = target.Name()
	if m.name == m.dialled.Target.Name() {
		m.name = m.dialled.Name()
	}
	m.leg.Media().Latch = config.Prefixes(target.Latch)
}
