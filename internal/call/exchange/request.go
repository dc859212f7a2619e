package exchange

import (
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/pushpull"
	"example.com/psap-sip/sip"
)

// request is an open request for a new MSD.
type request struct {
	byINFO   bool
	deadline Frames // for a request by INFO; an in-band request uses the timers of pushpull
	ref      string // the Content-ID of the request by an operator's system, if such a system has asked
}

func (r *request) awaitsINFO() bool { return r != nil && r.byINFO }

// Closing records that the call is about to end. From then on, actions are refused.
func (m *Machine) Closing() { m.closing = true }

// RefusalOf returns why an action is refused now, or "" if it is allowed.
func (m *Machine) RefusalOf(action event.Action) event.Refusal {
	needsAnswer := action != event.ClearDown && action != event.Attend
	needsModem := action == event.Start || action == event.RequestMSD && !m.acceptsINFO
	// A withheld answer is sent within 200 ms, and the action takes effect then.
	isAnswered := m.answered || m.PendingAcknowledgement() == TheAnswer
	switch {
	case m.clearingDown:
		return "the call is being cleared down"
	case m.closing:
		return "the call is ending"
	case needsAnswer && !isAnswered:
		return "the call has not been answered yet"
	case m.options.Tables == nil && (needsModem || action == event.Activate):
		return "this endpoint has no in-band modem (modem.tables is none)"
	case needsModem && m.procedure.State() == pushpull.Inactive:
		return event.Refusal(pushpull.ErrInactive.Error())
	}
	return ""
}

// Act carries out an action that concerns the vehicle, and records who asked for it. Its error is an event.Refusal.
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
	default: // The other actions do not concern the vehicle.
	}
	return nil
}

// requestMSD asks the vehicle for a new MSD: by INFO if the vehicle has offered that, and otherwise in-band.
// It does nothing while an earlier request is open.
func (m *Machine) requestMSD() {
	if m.request != nil {
		return
	}
	// The deadline has one frame more, as part of the current frame has already passed.
	m.request = &request{byINFO: m.acceptsINFO, deadline: m.now + m.options.RequestTimeout + 1}
	if m.known.Latest != nil {
		m.waitingSince = m.now
	}
	if m.acceptsINFO {
		m.emit(Action{Verb: InfoToVehicle, Data: sip.Data{Control: &sip.Control{RequestMSD: true}}})
	} else {
		m.requestInBand()
	}
}

func (m *Machine) requestInBand() {
	step, _ := m.procedure.Request() // Request fails only for an inactive modem, and RefusalOf has ruled that out.
	m.follow(step)
}

// failRequest closes the open request as failed, if there is one.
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

// clearDown ends the call. An in-band vehicle first gets the clear-down ACK, so that it does not dial again.
func (m *Machine) clearDown() {
	m.clearingDown = true
	if m.inband.vehicleHasModem && m.procedure.State() != pushpull.Inactive {
		m.procedure.Stop() // The procedure's timers have nothing more to wait for.
		m.inband.modem.SendHlack(uint8(m.options.Assumed.ClearDownACK))
	}
	m.emit(Action{Verb: HangUp})
}
