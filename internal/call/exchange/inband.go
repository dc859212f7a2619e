package exchange

import (
	"encoding/hex"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/media"
	"example.com/psap-sip/modem"
	"example.com/psap-sip/pushpull"
)

// Receive takes a frame from the vehicle. The next Tick or Poll says what comes of it.
func (m *Machine) Receive(f *media.Frame) { m.inband.receive(f) }

// Transmit writes the modem's next frame, and reports whether it is more than silence.
func (m *Machine) Transmit(out *media.Samples) bool { return m.inband.transmit(out) }

// Transmitting reports whether the next frame of Transmit is more than silence.
func (m *Machine) Transmitting() bool { return m.inband.transmitting() }

// BlocksVoice reports whether a modem may be heard, in either direction.
func (m *Machine) BlocksVoice() bool { return m.inband.blocksVoice() }

// Poll acts on what the modem has noticed.
func (m *Machine) Poll() Step {
	m.pollModem()
	return m.endStep()
}

// Job is an attempt to decode what the modem has heard.
type Job struct {
	modem   *modem.PSAP
	attempt *modem.Attempt
}

// Run does the work, on any goroutine.
func (j Job) Run() { j.attempt.Run() }

// Decoded takes a job that has run.
func (m *Machine) Decoded(j Job) Step {
	if j.modem == m.inband.modem {
		j.modem.Finish(j.attempt)
		m.pollModem()
	}
	return m.endStep()
}

// Panicked takes the modem off the call after a panic, and gets the caller a person.
func (m *Machine) Panicked(fault string) Step {
	if m.inband.modem != nil {
		m.inband.detach()
		m.report(event.Event{Type: event.ModemError, Error: "internal fault: " + fault})
	}
	step := m.procedure.ModemError()
	step.Operator = true // an earlier Ring may be what was cut short
	m.follow(step)
	return m.endStep()
}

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
	if pushesAnother := m.procedure.State() == pushpull.Voice && m.known.Latest != nil; pushesAnother {
		m.waitingSince = m.now
	}
	m.follow(m.procedure.Initiation())
}

// handlePayload takes a payload that passed the modem's checks.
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
		m.inband.recorded = payload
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

// storeInBandMSD takes the event of a valid MSD. The modem keeps the order of its own transfers, but SIP can overtake them.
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
