// Package pushpull decides what an answering point does next in an eCall
// (EN 16062): when to ask for the MSD, when to give up, and when to ring the
// operator. It has no clock: time is a count of 20 ms frames.
package pushpull

import (
	"errors"
	"time"
)

// Mode is how a line begins its calls.
type Mode string

const (
	// Push is for a line that also takes voice calls: it waits for the vehicle's INITIATION.
	Push Mode = "push"
	// Pull is for a line that takes only eCalls: it sends START at once.
	Pull Mode = "pull"
	// Manual is for test labs: the modem waits for commands, and no timer limits it.
	Manual Mode = "manual"
)

// Frames is a time in frames of 20 ms.
type Frames int

// FramesIn returns the frames that cover d.
func FramesIn(d time.Duration) Frames {
	const frame = 20 * time.Millisecond
	return Frames((d + frame - 1) / frame)
}

// Timers bound each wait.
type Timers struct {
	T4       Frames // from the answer to the INITIATION
	SyncWait Frames // from the first START to the uplink's sync frame
	T8       Frames // from the first sync frame to the MSD
}

// State is where a call stands.
type State string

// The states.
const (
	Waiting       State = "waiting"       // silent, for an INITIATION
	Starting      State = "starting"      // sending START
	Receiving     State = "receiving"     // the uplink has begun
	Acknowledging State = "acknowledging" // the CRC was good
	Voice         State = "voice"         // the modem only listens for a push
	Inactive      State = "inactive"      // the modem is off the call
)

// Command is an order to the modem. The zero value is none.
type Command string

// The commands.
const (
	SendStart Command = "start"
	Stop      Command = "stop"
	Confirm   Command = "confirm" // send the application's positive acknowledgement
)

// Reason says why a wait ended without an MSD. The zero value is none.
type Reason string

// The reasons.
const (
	NoInitiation Reason = "t4"
	NoSync       Reason = "sync_wait"
	NoMSD        Reason = "t8"
	InvalidMSD   Reason = "invalid_msd"
	ModemFailed  Reason = "modem_error"
	NoModem      Reason = "no_modem"
	Stopped      Reason = "stopped"
)

// Step is what to do after an input. The zero value is nothing.
type Step struct {
	Modem    Command
	Fallback Reason
	Operator bool // ring the operator; true once in every call
}

// ErrInactive refuses a request while the modem is off the call.
var ErrInactive = errors.New("the in-band modem is not active on this call")

// Machine is one call's state. Each input is a method.
type Machine struct {
	mode           Mode
	timers         Timers
	state          State
	timer          Frames // of the running timer, or 0
	operatorRung   bool
	startSent      bool // START has been sent in this call
	requestPending bool // a request waits for the acknowledgements to end
}

// New returns the machine for a call that is about to be answered.
func New(mode Mode, timers Timers) *Machine {
	return &Machine{mode: mode, timers: timers, state: Voice}
}

// State returns the current state.
func (m *Machine) State() State { return m.state }

// Answered begins a call whose INVITE brought no usable MSD.
func (m *Machine) Answered() Step {
	switch {
	case m.state == Inactive:
		return m.ringOnce(Step{Fallback: NoModem})
	case m.mode == Pull:
		return m.start()
	case m.mode == Push:
		m.enter(Waiting, m.timers.T4)
		return Step{}
	}
	return m.ringOnce(Step{})
}

// MSDBySIP takes a valid MSD that came by signalling, in place of Answered or later.
func (m *Machine) MSDBySIP() Step {
	m.requestPending = false
	if m.awaitsMSD() {
		m.enter(Voice, 0)
		return m.ringOnce(Step{Modem: Stop})
	}
	return m.ringOnce(Step{})
}

// Tick counts one frame.
func (m *Machine) Tick() Step {
	if m.timer == 0 {
		return Step{}
	}
	m.timer--
	if m.timer > 0 {
		return Step{}
	}
	reasons := map[State]Reason{Waiting: NoInitiation, Starting: NoSync, Receiving: NoMSD}
	return m.giveUp(Voice, reasons[m.state])
}

// Initiation takes the vehicle's push. In manual mode the first MSD waits for a command.
func (m *Machine) Initiation() Step {
	awaitsCommand := m.mode == Manual && !m.startSent
	transferring := m.state == Starting || m.state == Receiving
	if awaitsCommand || transferring || m.state == Inactive {
		return Step{}
	}
	return m.start()
}

// Request asks for a new MSD. A transfer that is under way counts as the answer.
// Acknowledgements end first: without them a vehicle would send its old MSD again.
func (m *Machine) Request() (Step, error) {
	switch m.state {
	case Inactive:
		return Step{}, ErrInactive
	case Starting, Receiving:
		return Step{}, nil
	case Acknowledging:
		m.requestPending = true
		return Step{}, nil
	case Waiting, Voice:
	}
	return m.start(), nil
}

// UplinkSync takes the start of an uplink. One that begins again does not extend T8.
func (m *Machine) UplinkSync() Step {
	if m.state == Starting || m.state == Acknowledging {
		m.enter(Receiving, m.timers.T8)
	}
	return Step{}
}

// MSD takes a payload with a good CRC. Only a valid MSD earns the application's acknowledgement.
func (m *Machine) MSD(valid bool) Step {
	m.enter(Acknowledging, 0)
	if !valid {
		return m.ringOnce(Step{Fallback: InvalidMSD})
	}
	return m.ringOnce(Step{Modem: Confirm})
}

// ModemIdle takes the end of the modem's last message.
func (m *Machine) ModemIdle() Step {
	switch m.state {
	case Acknowledging:
		if m.requestPending {
			return m.start()
		}
		m.enter(Voice, 0)
	case Starting:
		return m.giveUp(Voice, NoSync)
	case Waiting, Receiving, Voice, Inactive:
	}
	return Step{}
}

// ModemError takes the modem off the call after a fault.
func (m *Machine) ModemError() Step { return m.giveUp(Inactive, ModemFailed) }

// Stop ends any wait or transmission.
func (m *Machine) Stop() Step {
	if m.state == Inactive {
		return Step{}
	}
	return m.giveUp(Voice, Stopped)
}

// Deactivate takes the modem off the call. Before Answered, it says that the line has none.
func (m *Machine) Deactivate() Step {
	if m.state == Voice || m.state == Inactive {
		m.state = Inactive
		return Step{}
	}
	return m.giveUp(Inactive, Stopped)
}

// Activate puts the modem back on the call.
func (m *Machine) Activate() Step {
	if m.state == Inactive {
		m.state = Voice
	}
	return Step{}
}

func (m *Machine) awaitsMSD() bool {
	return m.state == Waiting || m.state == Starting || m.state == Receiving
}

func (m *Machine) enter(s State, timer Frames) {
	m.state = s
	m.timer = timer
	m.requestPending = false
	if m.mode == Manual {
		m.timer = 0
	}
}

func (m *Machine) start() Step {
	m.startSent = true
	m.enter(Starting, m.timers.SyncWait)
	return Step{Modem: SendStart}
}

func (m *Machine) giveUp(next State, reason Reason) Step {
	step := Step{Modem: Stop}
	if m.awaitsMSD() || m.requestPending {
		step.Fallback = reason
	}
	m.enter(next, 0)
	return m.ringOnce(step)
}

func (m *Machine) ringOnce(step Step) Step {
	step.Operator = !m.operatorRung
	m.operatorRung = true
	return step
}
