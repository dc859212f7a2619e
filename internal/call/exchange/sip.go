package exchange

import (
	"strings"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/support/telephony"
	"example.com/psap-sip/pushpull"
	"example.com/psap-sip/sip"
)

// Invited takes the body of the vehicle's INVITE. With a valid MSD the operator rings at once.
func (m *Machine) Invited(d sip.Data, takesINFO bool) Step {
	m.takesINFO = takesINFO
	m.withhold(TheAnswer, d.MSD) // first, so that the call is answered whatever becomes of the MSD
	if m.takeData(d) != nil {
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
	if m.takeData(d) == nil && m.RefusalOf(event.RequestMSD) == "" {
		m.requestMSD()
	}
	return m.take()
}

// Info takes the body of an INFO from the vehicle.
func (m *Machine) Info(d sip.Data) Step {
	m.takeInDialog(d)
	return m.take()
}

// Updated takes the body of a re-INVITE or an UPDATE that has an MSD part. That is acknowledged once it is on disk.
func (m *Machine) Updated(d sip.Data) Step {
	valid := m.takeInDialog(d)
	m.updates = append(m.updates, withheld{until: m.now + storeWait, msd: valid, part: d.MSD})
	m.releaseUpdates(func(w withheld) bool { return w.msd == nil })
	return m.take()
}

// takeInDialog returns the body's MSD, if it has a valid one.
func (m *Machine) takeInDialog(d sip.Data) *event.MSD {
	before := m.known.Latest
	valid := m.takeData(d)
	switch {
	case m.known.Latest != before:
		m.follow(m.course.MSDBySIP())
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
	return m.take()
}

// takeData takes the body of a message, and returns its MSD if it has a valid one.
func (m *Machine) takeData(d sip.Data) (valid *event.MSD) {
	for _, e := range m.known.EventsOf(d) {
		m.location = e.LocationAfter(m.location)
		if e.MSD == nil {
			m.report(e)
			continue
		}
		m.takeMSD(e)
		valid = e.MSD
	}
	return valid
}
