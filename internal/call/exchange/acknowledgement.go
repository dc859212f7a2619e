package exchange

import (
	"slices"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/pushpull"
	"example.com/psap-sip/sip"
)

// storeWait is how long an acknowledgement waits for its MSD to reach the disk: 200 ms at most.
const storeWait Frames = 10

// Acknowledgement is something without which a vehicle would dial again.
type Acknowledgement string

// The acknowledgements.
const (
	Nothing      Acknowledgement = ""
	TheAnswer    Acknowledgement = "answer"       // the 200 for its INVITE
	Confirmation Acknowledgement = "confirmation" // of an in-band MSD
	ClearDown    Acknowledgement = "clear-down"
)

// withheld is an acknowledgement that waits for the disk, as the vehicle will not send that MSD again.
type withheld struct {
	what  Acknowledgement
	until Frames
	msd   *event.MSD
	part  *sip.MSD // of the INVITE, which the answer refers to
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

// Stored takes the news that the MSD of a Store is on disk.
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

func (m *Machine) releaseWithheld() {
	released := m.withheld
	m.withheld = withheld{}
	switch {
	case released.what == TheAnswer:
		m.answer(released.part)
	case released.what == Confirmation && m.PendingAcknowledgement() == Confirmation && !m.clearingDown:
		m.inband.modem.SendHlack(positiveAck)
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

// answer has a control block in the 200 if the INVITE had an MSD part to refer to.
func (m *Machine) answer(part *sip.MSD) {
	var data sip.Data
	if part != nil {
		data = acknowledgement(part, m.known.Latest != nil)
	}
	m.answered = true
	m.emit(Action{Verb: Answer, Data: data})
}
