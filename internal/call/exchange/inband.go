package exchange

import (
	"encoding/hex"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/media"
	"example.com/psap-sip/modem"
	"example.com/psap-sip/pushpull"
)

// Receive passes a frame from the vehicle to the modem. The next Tick or Poll returns the actions that follow.
func (m *Machine) Receive(f *media.Frame) { m.inband.receive(f) }

// Transmit writes the modem's next frame, and reports whether it is more than silence.
func (m *Machine) Transmit(out *media.Samples) bool { return m.inband.transmit(out) }

// Transmitting reports whether the next frame of Transmit is more than silence.
func (m *Machine) Transmitting() bool { return m.inband.transmitting() }

// BlocksVoice reports whether a modem may be sending in either direction, so that caller and operator must not hear each other.
func (m *Machine) BlocksVoice() bool { return m.inband.blocksVoice() }

// Poll acts on what the modem has noticed since the last Tick, without advancing the timers.
//
// Tick does the same before it counts its frame, but that alone is not enough. Transmit comes after Tick, and the modem
// notices there that it has sent its last acknowledgement. Without Poll, that news would wait for the next frame.
func (m *Machine) Poll() Step {
	m.pollModem()
	return m.endStep()
}

// Job is an attempt to decode the audio that the modem has received.
type Job struct {
	modem   *modem.PSAP
	attempt *modem.Attempt
}

// Run decodes. It may be called on any goroutine.
func (j Job) Run() { j.attempt.Run() }

// Decoded handles a job that has run. It ignores the job of a modem that has since been taken off the call.
func (m *Machine) Decoded(j Job) Step {
	if j.modem == m.inband.modem {
		j.modem.Finish(j.attempt)
		m.pollModem()
	}
	return m.endStep()
}

// Panicked takes the modem off the call after a panic, and returns the action that rings an operator.
func (m *Machine) Panicked(fault string) Step {
	if m.inband.modem != nil {
		m.inband.detach()
		m.report(event.Event{Type: event.ModemError, Error: "internal fault: " + fault})
	}
	step := m.procedure.ModemError()
	step.Operator = true // Ring again, because the panic may have lost an earlier Ring action.
	m.follow(step)
	return m.endStep()
}

// pollModem acts on the modem's notices, and asks for a Decode if the modem has an attempt ready.
func (m *Machine) pollModem() {
	psap := m.inband.modem
	if psap == nil {
		return
	}
	for _, n := range m.inband.copyNotices() {
		m.handleNotice(n)
	}
	if attempt := psap.Attempt(); attempt != nil {
		m.emit(Action{Verb: Decode, Job: Job{psap, attempt}})
	}
}

func (m *Machine) handleNotice(n modem.Notice) {
	if m.procedure.State() == pushpull.Inactive && n.Kind != modem.Finished {
		return
	}
	switch n.Kind {
	case modem.Initiated:
		m.handleInitiation()
	case modem.Synced:
		m.inband.vehicleHasModem = true
		m.inband.vehicleSending = true
		m.report(event.Event{Type: event.UplinkSync, Modulation: n.Mode.String(), Inverted: n.Inverted})
		m.follow(m.procedure.UplinkSync())
	case modem.Received:
		m.handlePayload(n.Payload)
	case modem.UplinkStopped:
		m.inband.vehicleSending = false
		m.report(event.Event{Type: event.UplinkStopped})
	case modem.Failed:
		m.report(event.Event{Type: event.ModemError, Error: string(n.Fault)})
	case modem.Finished:
		m.follow(m.procedure.ModemIdle())
	case modem.Heard, modem.Sending:
	}
}

func (m *Machine) handleInitiation() {
	m.inband.vehicleHasModem = true
	m.report(event.Event{Type: event.Initiation})
	if m.clearingDown {
		return
	}
	pushesAnother := m.procedure.State() == pushpull.Voice && m.known.Latest != nil
	if pushesAnother {
		m.waitingSince = m.now
	}
	m.follow(m.procedure.Initiation())
}

// handlePayload handles a payload that has passed the modem's checks.
func (m *Machine) handlePayload(payload *modem.Payload) {
	decoded, order, err := m.options.Tables.Decode(payload)
	switch {
	case err != nil:
		m.report(event.Event{
			Type:  event.MSDInvalid,
			Via:   event.InBand,
			Hex:   hex.EncodeToString(payload[:]),
			Error: err.Error(),
		})
	case m.inband.repeats(payload) && m.request == nil:
		m.withhold(Confirmation, nil)
	default:
		m.inband.lastPayload = payload
		m.withhold(Confirmation, nil)
		m.storeInBandMSD(event.Event{
			Type:     event.MSDReceived,
			MSD:      &event.MSD{MSD: *decoded},
			Via:      event.InBand,
			BitOrder: string(order),
		})
	}
	m.follow(m.procedure.MSD(err == nil))
}

// storeInBandMSD stores the event of a valid in-band MSD.
// In-band MSDs arrive in order, but an MSD by SIP can overtake them, so this MSD may be superseded.
func (m *Machine) storeInBandMSD(e event.Event) {
	e.Superseded = m.known.LatestVia == event.BySIP && m.known.isOlder(&e.MSD.MSD, false)
	if !e.Superseded {
		e.Kind = m.known.kindAfter(&e.MSD.MSD)
	}
	m.storeMSD(e)
	if e.Superseded && !m.request.awaitsINFO() {
		m.failRequest(event.Event{Reason: event.NoAnswer, Error: "the vehicle sent an older MSD"})
	}
}
