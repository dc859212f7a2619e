package modem

// A Monitor follows one direction of a call, or a mix of both directions, without taking part. It reports every
// control message, and decodes every uplink with the same receiver that a [PSAP] uses.
//
// A Monitor is not safe for concurrent use.
type Monitor struct {
	rx receiver
	// control finds the control messages in the unchanged stream. rx cannot do that, because it
	// subtracts the downlink as an echo.
	control  receiver
	lastPush Sample // the start of the latest push message that either receiver found
}

// NewMonitor returns a monitor at the start of a stream.
func NewMonitor(t *Tables) *Monitor {
	m := new(Monitor)
	m.rx.reset(t)
	m.rx.hunt(true)
	m.control.reset(t)
	m.lastPush = -2 * messageSamples
	return m
}

// Process processes the next frame of the stream, and returns what it found. lost marks the parts of the frame
// that never arrived. Process also does any decoding that is due, so some calls take much longer than others.
// The notices are valid until the next call of any method.
func (m *Monitor) Process(in *Frame, lost Loss) []Notice {
	m.process(in, lost)
	return m.rx.notices.drain()
}

func (m *Monitor) process(in *Frame, lost Loss) {
	if heard, ok := m.rx.receive(in, lost); ok && heard.Message == Push {
		m.report(heard)
	}
	if heard, ok := m.control.receive(in, lost); ok {
		m.report(heard)
	}
	m.control.notices.drain()
	if a := m.rx.dueAttempt(); a != nil {
		a.Run()
		m.rx.finish(a)
	}
}

// report adds the notice of a control message, unless both receivers have found the same push message.
func (m *Monitor) report(heard Notice) {
	if heard.Message == Push {
		if abs(heard.At-m.lastPush) < messageSamples/2 {
			return
		}
		m.lastPush = heard.At
	}
	m.rx.notices.add(heard)
}

// Close ends the stream, and returns the notices that were waiting for more audio. If a transfer is still
// without its payload, Close reports it as Failed with the fault AudioEnded.
func (m *Monitor) Close() []Notice {
	end := m.rx.history.end()
	for range m.rx.watch / FrameSamples {
		m.process(&Frame{}, LostFrame)
	}
	if x := m.rx.transfer; x != nil && x.attempt != nil {
		m.rx.abandon(AudioEnded)
	}
	all := m.rx.notices.drain()
	for i := range all {
		all[i].At = min(all[i].At, end)
	}
	return all
}
