package conference

import (
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/support/telephony"
)

// The methods in this file take what a party's leg reports. They ignore a party that has left.
// A method that returns no Step causes no action.

// Progress records a provisional response.
func (m *Machine) Progress(id event.PartyID, status telephony.Status) {
	if p := m.party(id); p != nil && status == telephony.Queued {
		p.queued = true
	}
}

// Redirected records that a leg rings another target after a redirection.
func (m *Machine) Redirected(id event.PartyID, to Settings) {
	if p := m.party(id); p != nil {
		p.Settings = to
	}
}

// Replaced records that somebody else has taken a leg over, by an INVITE with Replaces.
func (m *Machine) Replaced(id event.PartyID, by Settings) {
	if p := m.party(id); p != nil {
		p.Settings = by
		p.startAfresh()
	}
}

// PickedUp records that a colleague has pressed Answer. The leg no longer rings out, so Answered or Ended must soon follow.
func (m *Machine) PickedUp(id event.PartyID) {
	if p := m.party(id); p != nil {
		p.pickedUp = true
	}
}

// Answered handles a leg's 200, or the first audio from a colleague's browser.
// A colleague is attended at once, as picking up is a person's own act.
func (m *Machine) Answered(id event.PartyID) Step {
	if p := m.party(id); p != nil && !p.joined {
		p.startAfresh() // Early media proves nothing about whoever has answered.
		p.joined = true
		p.attended = p.pickedUp
		m.report(p, event.Event{Type: event.PartyJoined})
	}
	return m.endStep()
}

// ReceivedAudio records RTP that gave audio.
func (m *Machine) ReceivedAudio(id event.PartyID) {
	if p := m.party(id); p != nil {
		p.receivedAudio = true
		p.comfortNoise = false
		p.markAlive()
	}
}

// ReceivedComfortNoise records comfort noise, which is a sign of life and announces a pause.
func (m *Machine) ReceivedComfortNoise(id event.PartyID) {
	if p := m.party(id); p != nil && p.joined {
		p.comfortNoise = true
		p.markAlive()
	}
}

// HoldChanged records whether a party's SDP has put the call on hold.
func (m *Machine) HoldChanged(id event.PartyID, onHold bool) {
	if p := m.party(id); p != nil && p.onHold != onHold {
		p.onHold = onHold
		p.markAlive()
	}
}

// PlayedToCaller counts frames of a party's audio that were sent to a caller who can hear them.
// A queue's music and music on hold do not count.
func (m *Machine) PlayedToCaller(id event.PartyID, frames Frames) {
	if p := m.party(id); p != nil && p.joined && !p.awaitsConfirmation() && !p.onHold {
		p.played = min(p.played+frames, maxPlayed)
	}
}

// KeyPressed records a key press on a party's leg. Any key confirms a leg that needs a confirmation.
func (m *Machine) KeyPressed(id event.PartyID) {
	if p := m.party(id); p != nil && p.awaitsConfirmation() {
		p.attended = true
	}
}

// Ending is how the signalling of a party's leg has ended.
type Ending struct {
	Reason       event.Reason
	Status       telephony.Status // of a rejected INVITE
	ReasonHeader telephony.Reason // the Reason header of the BYE or of the rejection
	Err          error
}

// Ended handles the end of a party's leg.
func (m *Machine) Ended(id event.PartyID, how Ending) Step {
	p := m.party(id)
	if p == nil {
		return nil
	}
	personHungUp := p.attended && how.Reason == event.HungUp && how.ReasonHeader.Normal()
	if personHungUp {
		m.noteLoss(p, noticeOfHangUp)
	} else {
		m.noteLoss(p, noticeOfFailure)
	}
	why := event.Event{Reason: how.Reason, Status: how.Status, Cause: how.ReasonHeader.String()}
	if how.Err != nil {
		why.Error = how.Err.Error()
	}
	m.leave(p, why)
	return m.endStep()
}
