package modem

import "math"

// Uplink returns the samples that a vehicle sends for p: the sync frame, followed by the given
// number of redundancy versions.
func (t *Tables) Uplink(p *Payload, mode Mode, versions int) []int16 {
	var w codeword
	t.encode(&w, p)
	return render(syncSamples+Sample(versions)*t.uplink[mode].version, func(out *Frame, at Sample) {
		t.uplinkFrame(out, &w, mode, at)
	})
}

// Control returns the samples of one control message, which lasts 400 ms.
func (t *Tables) Control(m Message) []int16 {
	return render(messageSamples, func(out *Frame, at Sample) { t.controlFrame(out, m, at) })
}

func render(length Sample, frame func(out *Frame, at Sample)) []int16 {
	samples := make([]int16, length)
	for at := Sample(0); at < length; at += FrameSamples {
		frame((*Frame)(samples[at:]), at)
	}
	return samples
}

// uplinkFrame writes the frame that begins at sample at of the uplink; at must be a multiple of FrameSamples.
// After the last redundancy version, the first follows again.
func (t *Tables) uplinkFrame(out *Frame, w *codeword, mode Mode, at Sample) {
	m := &t.uplink[mode]
	if at < syncSamples {
		syncFrame(out, m.tone, &t.params.Preamble, at)
		return
	}
	*out = Frame{}
	version := int((at - syncSamples) / m.version % versions)
	at = (at - syncSamples) % m.version
	for _, part := range m.parts {
		switch fragmentStart := part.start + Sample(part.slots*m.slot); {
		case at < part.start || at >= fragmentStart+fragmentSamples:
		case at < fragmentStart:
			first := version*versionSlots + part.firstSlot + int(at-part.start)/m.slot
			for i := range FrameSamples / m.slot {
				symbol := t.symbol(w, first+i)
				slot := out[i*m.slot:][:m.slot]
				copy(slot, m.pulses[t.params.Quarters[symbol]])
				if symbol >= 4 {
					negate(slot)
				}
			}
		default:
			copy(out[:], t.params.Preamble[preambleSamples-(part.fragmentEnd-at):])
			if at == fragmentStart {
				clear(out[:fragmentZeros-t.params.FragmentAdvance])
			}
		}
	}
}

// Where the data fields begin, after the end of a control message's sync frame.
const (
	linkField   = 3 * FrameSamples
	hlackField1 = FrameSamples
	hlackField2 = hlackField1 + fieldSamples
)

// controlFrame writes the frame that begins at sample at of message m; at must be a multiple of FrameSamples.
func (t *Tables) controlFrame(out *Frame, m Message, at Sample) {
	if m == Push {
		m = t.push
	}
	bits, hlack := m.Hlack()
	if at < syncSamples {
		syncFrame(out, t.params.FastTone[:], &t.params.ControlPreamble, at)
		if hlack {
			negate(out[:])
		}
		return
	}
	*out = Frame{}
	field := func(word uint8, start Sample) {
		if from := at - syncSamples - start; 0 <= from && from < fieldSamples {
			copy(out[:], t.params.Fields[word][from:])
		}
	}
	if !hlack {
		field(uint8(m&3), linkField)
		return
	}
	bits = t.hlackOrder(bits)
	field(bits>>2, hlackField1)
	field(bits&3, hlackField2)
}

// hlackOrder converts between the bits of a higher-layer ACK and the order in which they are
// sent. It is its own inverse.
func (t *Tables) hlackOrder(bits uint8) uint8 {
	if t.params.Conventions.HlackLowFirst {
		return bits&3<<2 | bits>>2
	}
	return bits
}

func syncFrame(out *Frame, tone []int16, preamble *[preambleSamples]int16, at Sample) {
	for i := range out {
		if n := int(at) + i; n < toneSamples {
			out[i] = tone[n%len(tone)]
		} else {
			out[i] = preamble[n-toneSamples]
		}
	}
}

func negate(samples []int16) {
	for i, v := range samples {
		samples[i] = -max(v, -math.MaxInt16)
	}
}
