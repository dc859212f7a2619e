// Package pushpull decides what an answering point does next in an eCall (EN 16062): when to ask for the MSD,
// when to give up, and when to ring the operator.
//
// Each call has a [Machine]. The caller reports each event by calling a method, and carries out the [Step] that
// the method returns. The package has no clock: time is a count of 20 ms frames, which [Machine.Tick] advances.
package pushpull

import (
	"errors"
	"time"
)

// Mode says how a call begins: whether the vehicle or the answering point starts the transfer of the MSD.
type Mode string

const (
	// Push is for a number that also receives voice calls. The machine waits for the vehicle's INITIATION.
	Push Mode = "push"
	// Pull is for a number that receives only eCalls. The machine sends START at once.
	Pull Mode = "pull"
	// Manual is for test labs: the modem waits for commands, and no timer limits it.
	Manual Mode = "manual"
)

// Frames is a time in frames of 20 ms.
type Frames int

// FramesIn returns d as a number of frames, rounded up.
func FramesIn(d time.Duration) Frames {
	const frame = 20 * time.Millisecond
	return Frames((d + frame - 1) / frame)
}

// Timers holds the timeout of each wait. A timeout of zero never expires.
type Timers struct {
	T4       Frames // from the answer to the INITIATION
	SyncWait Frames // from the first START to the uplink's sync frame
	T8       Frames // from the first sync frame to the MSD
}

// State is the stage that a call's MSD transfer has reached.
type State string

// The states.
const (
	Waiting       State = "waiting"       // silent, and waiting for an INITIATION
	Starting      State = "starting"      // sending START
	Receiving     State = "receiving"     // the uplink has begun
	Acknowledging State = "acknowledging" // the CRC was good, and the acknowledgements are being sent
	Voice         State = "voice"         // the modem only listens for a push
	Inactive      State = "inactive"      // the modem is off the call
)

// Command is an order to the modem. The zero value means no command.
type Command string

// The commands.
const (
	SendStart Command = "start"   // ask the vehicle for its MSD
	Stop      Command = "stop"    // stop sending and receiving
	Confirm   Command = "confirm" // send the application's positive acknowledgement
)

// Reason says why a wait ended without an MSD. The zero value means that no wait failed.
type Reason string

// The reasons.
const (
	NoInitiation Reason = "t4"          // T4 expired
	NoSync       Reason = "sync_wait"   // SyncWait expired, or the modem sent its last START
	NoMSD        Reason = "t8"          // T8 expired
	InvalidMSD   Reason = "invalid_msd" // the payload had a good CRC, but is not a valid MSD
	ModemFailed  Reason = "modem_error" // see [Machine.ModemError]
	NoModem      Reason = "no_modem"    // the modem was deactivated before the call was answered
	Stopped      Reason = "stopped"     // see [Machine.Stop] and [Machine.Deactivate]
)

// A Step says what the caller must do after an input. The zero value means nothing.
type Step struct {
	Modem    Command // the order to give to the modem, if any
	Fallback Reason  // if set, a wait has ended without an MSD
	Operator bool    // ring the operator; true in only one step of each call
}

// ErrInactive is returned by [Machine.Request] while the modem is off the call.
var ErrInactive = errors.New("the in-band modem is not active on this call")

// A Machine is the state of one call's MSD transfer. Each input is a method, which
// returns the [Step] to carry out.
//
// A Machine is not safe for concurrent use.
type Machine struct {
	mode           Mode
	timers         Timers
	state          State
	timer          Frames // the time left on the running timer, or 0 if none is running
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

// Answered reports that the call has been answered, and that its INVITE brought no usable MSD. In Push mode the
// machine then waits for an INITIATION, and in Pull mode it sends START. In Manual mode, or if the modem is
// deactivated, it rings the operator at once.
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

// MSDBySIP reports a valid MSD that came in SIP signalling. Call it instead of Answered if the INVITE
// brought the MSD, or at any later time. It ends any wait for an in-band MSD, and rings the operator if
// that has not happened yet.
func (m *Machine) MSDBySIP() Step {
	m.requestPending = false
	if m.awaitsMSD() {
		m.enter(Voice, 0)
		return m.ringOnce(Step{Modem: Stop})
	}
	return m.ringOnce(Step{})
}

// Tick advances the time by one frame. If the running timer expires, the step stops the modem, gives the
// reason, and rings the operator if that has not happened yet.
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

// Initiation reports the vehicle's INITIATION, its request to send an MSD. The machine answers with START,
// unless a transfer is already under way or the modem is off the call. In Manual mode it also ignores an
// INITIATION before the first Request.
func (m *Machine) Initiation() Step {
	awaitsCommand := m.mode == Manual && !m.startSent
	transferring := m.state == Starting || m.state == Receiving
	if awaitsCommand || transferring || m.state == Inactive {
		return Step{}
	}
	return m.start()
}

// Request asks the vehicle for a new MSD. If a transfer is under way, its MSD counts as the answer. If
// acknowledgements are being sent, START follows when they end, because a vehicle that missed them would send
// its old MSD again. Request returns [ErrInactive] while the modem is off the call.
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

// UplinkSync reports that the modem has received the start of an uplink, which starts T8. An uplink that begins
// again during a transfer does not extend T8.
func (m *Machine) UplinkSync() Step {
	if m.state == Starting || m.state == Acknowledging {
		m.enter(Receiving, m.timers.T8)
	}
	return Step{}
}

// MSD reports a payload with a good CRC; valid says whether the payload is a valid MSD. Only a valid MSD gets
// the application's acknowledgement. In either case the step rings the operator if that has not happened yet.
func (m *Machine) MSD(valid bool) Step {
	m.enter(Acknowledging, 0)
	if !valid {
		return m.ringOnce(Step{Fallback: InvalidMSD})
	}
	return m.ringOnce(Step{Modem: Confirm})
}

// ModemIdle reports that the modem has finished sending its last message.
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

// ModemError reports a fault in the modem, and takes the modem off the call. Like Stop, it ends any
// wait and rings the operator.
func (m *Machine) ModemError() Step { return m.giveUp(Inactive, ModemFailed) }

// Stop ends any wait or transmission, and rings the operator if that has not happened yet. The modem goes on
// listening for an INITIATION. Stop does nothing while the modem is off the call.
func (m *Machine) Stop() Step {
	if m.state == Inactive {
		return Step{}
	}
	return m.giveUp(Voice, Stopped)
}

// Deactivate takes the modem off the call. If a wait or a transmission is under way, Deactivate ends it as Stop
// does. Call it before Answered for a call that is to have no modem.
func (m *Machine) Deactivate() Step {
	if m.state == Voice || m.state == Inactive {
		m.state = Inactive
		return Step{}
	}
	return m.giveUp(Inactive, Stopped)
}

// Activate puts the modem back on the call after Deactivate or ModemError. It starts no transfer.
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

// giveUp stops the modem and enters the next state. The step has the reason only if an
// MSD was being waited for.
func (m *Machine) giveUp(next State, reason Reason) Step {
	step := Step{Modem: Stop}
	if m.awaitsMSD() || m.requestPending {
		step.Fallback = reason
	}
	m.enter(next, 0)
	return m.ringOnce(step)
}

// ringOnce makes step ring the operator, unless an earlier step has done so.
func (m *Machine) ringOnce(step Step) Step {
	step.Operator = !m.operatorRung
	m.operatorRung = true
	return step
}
