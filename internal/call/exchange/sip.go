package exchange

import (
	"strings"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/support/telephony"
	"example.com/psap-sip/pushpull"
	"example.com/psap-sip/sip"
)

// Invited handles the body of the vehicle's INVITE. If the body has a valid MSD, the operator is rung at once.
// acceptsINFO says whether the vehicle has offered the INFO package for MSDs.
func (m *Machine) Invited(d sip.Data, acceptsINFO bool) Step {
	m.acceptsINFO = acceptsINFO
	m.withhold(TheAnswer, d.MSD) // This comes first, so that the call is answered even if handling the MSD panics.
	if m.receiveBody(d) != nil {
		m.follow(m.procedure.MSDBySIP())
	} else {
		m.releaseWithheld()
		m.awaitModem(d)
	}
	return m.endStep()
}

// awaitModem begins the wait for an in-band MSD, after an INVITE that had no valid MSD.
// If an NG-eCall has no MSD part, our 200 has no control block. Unless its vehicle is assumed to use the modem then,
// the operator is rung at once. The modem still listens for a push.
func (m *Machine) awaitModem(invite sip.Data) {
	staysSilent := m.acceptsINFO && invite.MSD == nil && !m.options.Assumed.ModemFallback
	if staysSilent && m.procedure.State() != pushpull.Inactive {
		step := m.procedure.Stop()
		step.Fallback = pushpull.NoModem
		m.follow(step)
		return
	}
	m.follow(m.procedure.Answered())
}

// CalledBack handles the vehicle's answer to our call-back. It asks for an MSD, unless the answer has one.
func (m *Machine) CalledBack(d sip.Data, acceptsINFO bool) Step {
	m.answered = true
	m.acceptsINFO = acceptsINFO
	m.waitingSince = m.now
	if m.receiveBody(d) == nil && m.RefusalOf(event.RequestMSD) == "" {
		m.requestMSD()
	}
	return m.endStep()
}

// Info handles the body of an INFO from the vehicle.
func (m *Machine) Info(d sip.Data) Step {
	m.receiveInDialog(d)
	return m.endStep()
}

// Updated handles the body of a re-INVITE or an UPDATE that has an MSD part.
// A valid MSD is acknowledged once it is on disk, and an invalid one at once.
func (m *Machine) Updated(d sip.Data) Step {
	valid := m.receiveInDialog(d)
	m.updates = append(m.updates, withheld{until: m.now + storeWait, msd: valid, part: d.MSD})
	m.releaseUpdates(func(w withheld) bool { return w.msd == nil })
	return m.endStep()
}

// receiveInDialog handles the body of a request within the dialog, which may be the reply to our open request.
// It returns the body's MSD if that is valid, and otherwise nil.
func (m *Machine) receiveInDialog(d sip.Data) *event.MSD {
	before := m.known.Latest
	valid := m.receiveBody(d)
	switch {
	case m.known.Latest != before:
		m.follow(m.procedure.MSDBySIP())
	case valid != nil, !m.request.awaitsINFO():
	case d.MSD != nil:
		m.failRequest(event.Event{Reason: event.Reason(pushpull.InvalidMSD)})
	case d.Control != nil && d.Control.Refusal != nil:
		refusal := d.Control.Refusal
		m.failRequest(event.Event{Reason: event.RefusedByUs, Error: strings.TrimSuffix(refusal.Reason+": "+refusal.Details, ": ")})
	}
	return valid
}

// InfoFailed handles the vehicle's rejection of our INFO.
func (m *Machine) InfoFailed(status sip.Status) Step {
	if m.request.awaitsINFO() {
		m.failRequest(event.Event{Reason: event.Rejected, Status: telephony.Status(status)})
	}
	return m.endStep()
}

// receiveBody reports the events of a message's body. It returns the body's MSD if that is valid, and otherwise nil.
func (m *Machine) receiveBody(d sip.Data) (valid *event.MSD) {
	for _, e := range m.known.EventsOf(d) {
		m.location = e.LocationAfter(m.location)
		if e.MSD == nil {
			m.report(e)
			continue
		}
		m.storeMSD(e)
		valid = e.MSD
	}
	return valid
}
