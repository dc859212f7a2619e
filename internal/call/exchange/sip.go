package exchange

import (
	"strings"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/pushpull"
	"example.com/psap-sip/sip"
)

// Invited takes the body of the vehicle's INVITE. With a valid MSD the operator rings at once.
func (m *Machine) Invited(d sip.Data, takesINFO bool) Step {
	m.takesINFO = takesINFO
	m.withhold(TheAnswer, d.MSD) // first, so that the call is answered whatever becomes of the MSD
	if m.takeData(d) {
		m.follow(m.course.MSDBySIP())
	} else {
		m.release()
		m.follow(m.course.Answered())
	}
	return m.take()
}

// CalledBack takes the vehicle's answer to our call, and asks for an MSD unless that has one.
func (m *Machine) CalledBack(d sip.Data, takesINFO bool) Step {
	m.answered = true
	m.takesINFO = takesINFO
	m.waitedSince = m.now
	if !m.takeData(d) && m.Objection(event.RequestMSD) == "" {
		m.requestMSD()
	}
	return m.take()
}

// Info takes the body of an INFO from the vehicle.
func (m *Machine) Info(d sip.Data) Step {
	before := m.latest
	switch valid := m.takeData(d); {
	case m.latest != before:
		m.follow(m.course.MSDBySIP())
	case valid, !m.request.awaitsINFO():
	case d.MSD != nil:
		m.failRequest(event.Event{Reason: event.Reason(pushpull.InvalidMSD)})
	case d.Control != nil && d.Control.Refusal != nil:
		refusal := d.Control.Refusal
		m.failRequest(event.Event{Reason: event.Declined, Error: strings.TrimSuffix(refusal.Reason+": "+refusal.Details, ": ")})
	}
	return m.take()
}

// InfoFailed takes the vehicle's refusal of our INFO.
func (m *Machine) InfoFailed(status sip.Status) Step {
	if m.request.awaitsINFO() {
		m.failRequest(event.Event{Reason: event.Reason(sip.Rejected), Status: status})
	}
	return m.take()
}

// takeData takes the body of a message, and reports whether it had a valid MSD.
func (m *Machine) takeData(d sip.Data) (valid bool) {
	if d.Location != nil {
		m.location = d.Location
	}
	for _, e := range EventsOf(d) {
		if e.MSD == nil {
			m.report(e)
			continue
		}
		m.takeMSD(e)
		valid = true
	}
	return valid
}
