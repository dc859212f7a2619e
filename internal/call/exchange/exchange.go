// Package exchange is a call's exchange of MSDs with its vehicle: by the in-band
// modem, by SIP, and on request. It has no clock: time is a count of 20 ms frames.
//
// Each input is a method of Machine, and most return a Step: the actions that the call must carry out.
// At each of its ticks, the call drives the modem in this order:
//
//  1. Receive, for each frame that has arrived from the vehicle.
//  2. Tick and then Transmit, for each frame of time that has passed.
//  3. Poll, once.
package exchange

import (
	"time"

	"example.com/psap-sip/internal/assumed"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/tables"
	"example.com/psap-sip/media"
	"example.com/psap-sip/msd"
	"example.com/psap-sip/pushpull"
)

// Frames is a time in frames of 20 ms.
type Frames = pushpull.Frames

// Options are what an exchange knows of its call.
type Options struct {
	Mode           pushpull.Mode
	Timers         pushpull.Timers
	RequestTimeout Frames         // how long to wait for an MSD that was requested by INFO
	Tables         *tables.Set    // nil for no in-band modem
	Assumed        assumed.Values // the same values that Tables has, if there are tables
	Dialled        []string
	Kind           event.Kind // the call's kind until an MSD changes it
	IsCallBack     bool
}

// Machine is one call's exchange. Each input is a method. It is not safe for concurrent use.
type Machine struct {
	options   Options
	procedure *pushpull.Machine // the push or pull procedure, with its timers
	inband    inband
	step      Step // the actions of the current input

	now          Frames
	waitingSince Frames // when the wait for the next MSD began

	answered     bool
	acceptsINFO  bool // the vehicle offered the INFO package
	clearingDown bool
	closing      bool

	known    VehicleData
	location *event.Location // the location that the network has sent, or nil
	request  *request        // the open request for a new MSD, or nil
	withheld withheld        // the acknowledgement of the INVITE or of an in-band MSD
	updates  []withheld      // the acknowledgements of MSDs in re-INVITEs
}

// New returns the exchange of a call that is about to be answered or placed.
func New(o Options) *Machine {
	m := &Machine{options: o, procedure: pushpull.New(o.Mode, o.Timers)}
	m.known = VehicleData{Dialled: o.Dialled, Kind: o.Kind, IsCallBack: o.IsCallBack, EuroNCAP: o.Assumed.EuroNCAP()}
	m.inband.attach(o.Tables)
	if o.Tables == nil {
		m.procedure.Deactivate()
	}
	return m
}

// Latest returns the newest valid MSD, or nil.
func (m *Machine) Latest() *msd.MSD { return m.known.Latest }

// Kind returns the kind of the call, as far as that is known.
func (m *Machine) Kind() event.Kind { return m.known.Kind }

// Answered reports whether we have answered the vehicle, or it has answered us.
func (m *Machine) Answered() bool { return m.answered }

// Tick advances the timers by one frame. It first acts on the frames that Receive has passed to the modem,
// so that no timer expires for a signal that has already arrived.
func (m *Machine) Tick() Step {
	m.now++
	m.pollModem()
	m.follow(m.procedure.Tick())
	if m.withheld.what != Nothing && m.now >= m.withheld.until {
		m.releaseWithheld()
	}
	m.releaseUpdates(func(w withheld) bool { return m.now >= w.until })
	if m.request.awaitsINFO() && m.now >= m.request.deadline {
		m.failRequest(event.Event{Reason: event.NoAnswer})
	}
	return m.endStep()
}

// follow carries out a decision of the push or pull procedure.
func (m *Machine) follow(step pushpull.Step) {
	if step.Fallback != "" {
		m.report(event.Event{Type: event.Fallback, Reason: event.Reason(step.Fallback)})
		m.failRequest(event.Event{Reason: event.Reason(step.Fallback)})
	}
	if step.Operator {
		m.emit(Action{Verb: Ring})
	}
	m.inband.command(step.Modem)
}

// storeMSD stores the event of a valid MSD, whether that came in-band or by SIP.
// Unless the MSD is superseded, it becomes the latest and closes the open request.
func (m *Machine) storeMSD(e event.Event) {
	e.Elapsed = event.MillisecondsOf(time.Duration(m.now-m.waitingSince) * media.FrameDuration)
	if m.withheld.what != Nothing {
		m.withheld.msd = e.MSD
	}
	m.emit(Action{Verb: Store, Event: e})
	if e.Superseded {
		return
	}
	m.known.Update(&e)
	m.request = nil
	m.emit(Action{Verb: Forward})
}
