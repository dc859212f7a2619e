package exchange

import (
	"strings"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/support/telephony"
	"example.com/psap-sip/pushpull"
	"example.com/psap-sip/sip"
)

// Invited takes the body of the vehicle's INVITE. With a valid MSD the operator rings at once.
func (m *Machine) Invited(d sip.Data, acceptsINFO bool) Step {
	m.acceptsINFO = acceptsINFO
	m.withhold(TheAnswer, d.MSD) // first, so that the call is answered whatever becomes of the MSD
	if m.receiveBody(d) != nil {
		m.follow(m.procedure.MSDBySIP())
	} else {
		m.releaseWithheld()
		m.follow(m.procedure.Answered())
	}
	return m.endStep()
}

// CalledBack takes the vehicle's answer to our call, and asks for an MSD unless that has one.
func (m *Machine) CalledBack(d sip.Data, acceptsINFO bool) Step {
	m.answered = true
	m.acceptsINFO = acceptsINFO
	m.waitingSince = m.now
	if m.receiveBody(d) == nil && m.RefusalOf(event.RequestMSD) == "" {
		m.requestMSD()
	}
	return m.endStep()
}

// Info takes the body of an INFO from the vehicle.
func (m *Machine) Info(d sip.Data) Step {
	m.receiveInDialog(d)
	return m.endStep()
}

// Updated takes the body of a re-INVITE or an UPDATE that has an MSD part. That is acknowledged once it is on disk.
func (m *Machine) Updated(d sip.Data) Step {
	valid := m.receiveInDialog(d)
	m.updates = append(m.updates, withheld{until: m.now + storeWait, msd: valid, part: d.MSD})
	m.releaseUpdates(func(w withheld) bool { return w.msd == nil })
	return m.endStep()
}

// receiveInDialog returns the body's MSD, if it has a valid one.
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

// InfoFailed takes the vehicle's refusal of our INFO.
func (m *Machine) InfoFailed(status sip.Status) Step {
	if m.request.awaitsINFO() {
		m.failRequest(event.Event{Reason: event.Rejected, Status: telephony.Status(status)})
	}
	return m.endStep()
}

// receiveBody takes the body of a message, and returns its MSD if it has a valid one.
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
