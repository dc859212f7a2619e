package modem

// Monitor follows one direction of a call, or a mix of both, without taking
// part. It reports every control message and decodes every uplink, with the
// receiver that a PSAP uses.
type Monitor struct {
	rx receiver
	// control hears the stream as it is, where rx subtracts the downlink.
	control  receiver
	lastPush Sample // where the latest began that either has heard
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

// Process takes one frame, of which the marked parts were lost. The notices
// are valid until the next call of any method.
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

func (m *Monitor) report(heard Notice) {
	if heard.Message == Push {
		if abs(heard.At-m.lastPush) < messageSamples/2 {
			return
		}
		m.lastPush = heard.At
	}
	m.rx.notices.add(heard)
}

// Close ends the stream, and returns the notices that were waiting for more of it.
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
