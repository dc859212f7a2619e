package conference

import (
	"slices"

	"example.com/psap-sip/internal/event"
)

// An operator needs some time to notice that a party has gone. A hang-up within that time may still mean "the other side takes over".
const (
	noticeOfFailure = 2 * second
	// noticeOfHangUp is shorter, because people who have said goodbye hang up soon after each other.
	noticeOfHangUp = second
)

// Successor says who would get the caller if the operator left now.
type Successor struct {
	// Party is the party that can take the caller now, or "".
	Party event.PartyID
	// Played is how much of that party's audio the caller has heard. It stops growing after 2 s.
	Played Frames
	// Expected says that no party can take the caller now, but that an operator may count on one.
	// That party is still ringing, has not shown a person, is not there at the moment, or has only just gone.
	Expected bool
}

// Successor returns who would get the caller if the operator left now. An interpreter never would.
func (m *Machine) Successor() Successor {
	if p := m.readySuccessor(); p != nil {
		return Successor{Party: p.ID, Played: p.played}
	}
	takesCalls := func(p party) bool { return p.TakesCalls }
	return Successor{Expected: m.unnoticedFor > 0 || slices.ContainsFunc(m.parties, takesCalls)}
}

// Adopted says that the successor has become the operator. It is no longer a party.
func (m *Machine) Adopted(id event.PartyID) {
	m.forget(id)
	m.unnoticedFor = 0
}

// readySuccessor returns the party that can take the caller now, or nil. Of several, it returns the one that was added first.
func (m *Machine) readySuccessor() *party {
	for i := range m.parties {
		if p := &m.parties[i]; p.TakesCalls && p.attended && p.isThere() {
			return p
		}
	}
	return nil
}

// noteLoss records that a party is about to leave although the operator has not decided so.
func (m *Machine) noteLoss(p *party, notice Frames) {
	if p.TakesCalls {
		m.unnoticedFor = max(m.unnoticedFor, notice)
	}
}
