package conference

import "example.com/psap-sip/internal/event"

// The reasons for which Park and Unpark are refused.
const (
	ErrParked    event.Refusal = "the caller is already on hold"
	ErrNotParked event.Refusal = "the caller is not on hold"
)

// park is the state of a caller on hold. The zero value is a caller who is not on hold.
type park struct {
	parked   bool
	timeLeft Frames
	recalled bool
}

// Parked reports whether the caller is on hold.
func (m *Machine) Parked() bool { return m.park.parked }

// Park puts the caller on hold. After the timeout, the caller is recalled.
func (m *Machine) Park(timeout Frames, by string) (Step, error) {
	if m.park.parked {
		return nil, ErrParked
	}
	m.park = park{parked: true, timeLeft: timeout}
	m.emit(Action{Verb: Park})
	m.emit(Action{Verb: Report, Event: event.Event{Type: event.Parked, By: by}})
	return m.endStep(), nil
}

// Unpark gives the caller back to the operator and the parties.
func (m *Machine) Unpark(by string) (Step, error) {
	if !m.park.parked {
		return nil, ErrNotParked
	}
	m.park = park{}
	m.emit(Action{Verb: Unpark})
	m.emit(Action{Verb: Report, Event: event.Event{Type: event.Unparked, By: by}})
	return m.endStep(), nil
}

// OperatorLeft handles the end of the leg that had the caller. A park ends with the leg of the operator who has made it.
func (m *Machine) OperatorLeft(reason event.Reason) Step {
	if m.park.parked {
		m.park = park{}
		m.emit(Action{Verb: Report, Event: event.Event{Type: event.Unparked, Reason: reason}})
	}
	return m.endStep()
}

// tickPark recalls a caller who has been parked for too long. The caller stays parked, because the operator may be in another call.
func (m *Machine) tickPark(elapsed Frames) {
	if !m.park.parked || m.park.recalled {
		return
	}
	m.park.timeLeft -= elapsed
	if m.park.timeLeft <= 0 {
		m.park.recalled = true
		m.emit(Action{Verb: Recall})
	}
}
