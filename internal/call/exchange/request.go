package exchange

import (
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/pushpull"
	"example.com/psap-sip/sip"
)

// request is an open request for a new MSD.
type request struct {
	byINFO   bool
	deadline Frames // if it is; the modem has the timers of pushpull
	ref      string // the Content-ID of the operator system's own request, if that is who asks
}

func (r *request) awaitsINFO() bool { return r != nil && r.byINFO }

// Closing takes the news that the call is about to end.
func (m *Machine) Closing() { m.closing = true }

// RefusalOf returns why an action cannot be taken now, or "".
func (m *Machine) RefusalOf(action event.Action) event.Refusal {
	needsAnswer := action != event.ClearDown && action != event.Attend
	needsModem := action == event.Start || action == event.RequestMSD && !m.acceptsINFO
	switch {
	case m.clearingDown:
		return "the call is being cleared down"
	case m.closing:
		return "the call is ending"
	case needsAnswer && !m.answered && m.PendingAcknowledgement() != TheAnswer: // that leaves within 200 ms, and the action takes effect then
		return "the call has not been answered yet"
	case m.options.Tables == nil && (needsModem || action == event.Activate):
		return "this endpoint has no in-band modem (modem.tables is none)"
	case needsModem && m.procedure.State() == pushpull.Inactive:
		return event.Refusal(pushpull.ErrInactive.Error())
	}
	return ""
}

// Act takes an action that concerns the vehicle, and records who asked for it. Its error is an event.Refusal.
func (m *Machine) Act(action event.Action, by string) (Step, error) {
	err := m.act(action, by)
	return m.endStep(), err
}

func (m *Machine) act(action event.Action, by string) error {
	if refusal := m.RefusalOf(action); refusal != "" {
		return refusal
	}
	m.report(event.Event{Type: event.Acted, Action: action, By: by})
	switch action {
	case event.RequestMSD:
		m.requestMSD()
	case event.ClearDown:
		m.clearDown()
	case event.Start:
		m.waitingSince = m.now
		m.requestInBand()
	case event.Stop:
		m.follow(m.procedure.Stop())
	case event.Activate:
		m.inband.attach(m.options.Tables)
		m.follow(m.procedure.Activate())
	case event.Deactivate:
		m.follow(m.procedure.Deactivate())
	case event.Attend, event.Answer, event.CallBack: // those of the handover and the switchboard
	}
	return nil
}

// requestMSD asks the vehicle in the way that it speaks. A request that is open counts for this one too.
func (m *Machine) requestMSD() {
	if m.request != nil {
		return
	}
	m.request = &request{byINFO: m.acceptsINFO, deadline: m.now + m.options.RequestTimeout + 1} // the first frame is a part of one
	if m.known.Latest != nil {
		m.waitingSince = m.now
	}
	if m.acceptsINFO {
		m.emit(Action{Verb: TellVehicle, Data: sip.Data{Control: &sip.Control{RequestMSD: true}}})
	} else {
		m.requestInBand()
	}
}

func (m *Machine) requestInBand() {
	step, _ := m.procedure.Request() // Objection has seen to an active modem
	m.follow(step)
}

// failRequest closes the open request, if there is one.
func (m *Machine) failRequest(failure event.Event) {
	failed := m.request
	if failed == nil {
		return
	}
	m.request = nil
	failure.Type = event.RequestFailed
	m.report(failure)
	if failed.ref != "" {
		m.refuseOperator(failed.ref, "unable", string(failure.Reason))
	}
}

// clearDown tells an in-band vehicle not to dial again.
func (m *Machine) clearDown() {
	m.clearingDown = true
	if m.inband.vehicleHasModem && m.procedure.State() != pushpull.Inactive {
		m.procedure.Stop() // its timers have nothing more to wait for
		m.inband.modem.SendHlack(clearDownAck)
	}
	m.emit(Action{Verb: HangUp})
}
