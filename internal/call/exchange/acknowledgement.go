package exchange

import (
	"slices"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/pushpull"
	"example.com/psap-sip/sip"
)

// storeWait is the longest that an acknowledgement waits for its MSD to reach the disk: 200 ms.
const storeWait Frames = 10

// Acknowledgement is a message that the vehicle waits for. A vehicle that misses it dials again.
type Acknowledgement string

// The acknowledgements.
const (
	Nothing      Acknowledgement = ""
	TheAnswer    Acknowledgement = "answer"       // the 200 to the vehicle's INVITE
	Confirmation Acknowledgement = "confirmation" // the application ACK of an in-band MSD
	ClearDown    Acknowledgement = "clear-down"   // the application ACK that says "clear down"
)

// withheld is an acknowledgement that waits until its MSD is on disk, as the vehicle will not send an acknowledged MSD again.
type withheld struct {
	what  Acknowledgement
	until Frames     // when it is sent even if the disk has not answered
	msd   *event.MSD // the MSD that it waits for, or nil
	part  *sip.MSD   // the body part that a SIP acknowledgement refers to, or nil
}

// PendingAcknowledgement returns what the vehicle would miss if the call ended now.
func (m *Machine) PendingAcknowledgement() Acknowledgement {
	switch {
	case m.withheld.what == TheAnswer:
		return TheAnswer
	case m.clearingDown && m.inband.transmitting():
		return ClearDown
	case m.procedure.State() == pushpull.Acknowledging:
		return Confirmation
	}
	return Nothing
}

// Stored handles the news that the MSD of a Store action is on disk.
func (m *Machine) Stored(stored *event.MSD) Step {
	if stored == m.withheld.msd {
		m.releaseWithheld()
	}
	m.releaseUpdates(func(w withheld) bool { return w.msd == stored })
	return m.endStep()
}

func (m *Machine) withhold(what Acknowledgement, part *sip.MSD) {
	m.withheld = withheld{what: what, until: m.now + storeWait, part: part}
}

// releaseWithheld sends the withheld acknowledgement, if there is one and it still applies.
func (m *Machine) releaseWithheld() {
	released := m.withheld
	m.withheld = withheld{}
	switch {
	case released.what == TheAnswer:
		m.answer(released.part)
	case released.what == Confirmation && m.PendingAcknowledgement() == Confirmation && !m.clearingDown:
		m.inband.modem.SendHlack(uint8(m.options.Assumed.PositiveACK))
	}
}

// releaseUpdates acknowledges the MSDs of re-INVITEs that meet a condition.
func (m *Machine) releaseUpdates(due func(withheld) bool) {
	m.updates = slices.DeleteFunc(m.updates, func(w withheld) bool {
		if due(w) {
			m.emit(Action{Verb: Acknowledge, Data: acknowledgement(w.part, w.msd != nil)})
		}
		return due(w)
	})
}

func acknowledgement(part *sip.MSD, received bool) sip.Data {
	return sip.Data{Control: &sip.Control{Ack: &sip.Ack{Ref: part.ID, Received: received}}}
}

// answer answers the INVITE. If the INVITE had an MSD part, the 200 has a control block that refers to that part.
func (m *Machine) answer(part *sip.MSD) {
	var data sip.Data
	if part != nil {
		data = acknowledgement(part, m.known.Latest != nil)
	}
	m.answered = true
	m.emit(Action{Verb: Answer, Data: data})
}
