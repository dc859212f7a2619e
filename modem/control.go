package modem

// fieldReading is the best reading of a data field.
type fieldReading struct {
	value uint8
	fit   float32 // the correlation with its waveform, up to 1
	lead  float32 // over the next best word
}

// prepareTemplate makes a field's template, and reports whether it has any signal.
func prepareTemplate(template *[fieldSamples]float32, field *[fieldSamples]int16) bool {
	h := history{samples: field[:]}
	size := sqrt(h.energy(0, fieldSamples))
	for i := range template {
		template[i] = h.sharp(Sample(i)) / size
	}
	return size > 0
}

// readField compares the field at start, multiplied by sign, with all four words.
func (t *Tables) readField(h *history, start Sample, sign float32) fieldReading {
	const slack = 1 // a channel's phase can move a wide pulse against the preamble's narrow ones
	var field [fieldSamples + 2*slack]float32
	for i := range field {
		field[i] = sign * h.sharp(start-slack+Sample(i))
	}
	size := sqrt(max(h.energy(start, start+fieldSamples), 1))
	var best fieldReading
	var second float32
	for value := range t.words {
		var fit float32
		for lag := range 2*slack + 1 {
			fit = max(fit, dot(t.words[value][:], field[lag:])/size)
		}
		second = max(second, min(fit, best.fit))
		if fit > best.fit {
			best = fieldReading{value: uint8(value), fit: fit}
		}
	}
	best.lead = best.fit - second
	return best
}

// reading is the best reading of a control message.
type reading struct {
	message  Message
	inverted bool
	fieldReading
}

// reliable reports whether uplink data or noise could hardly have given this reading.
func (r reading) reliable() bool { return r.fit > 0.42 && r.lead > 0.2 }

// likely reports whether the reading is too good to risk taking the message for an uplink.
func (r reading) likely() bool { return r.fit > 0.32 && r.lead > 0.12 }

// legible reports whether the reading is better than a guess.
func (r reading) legible() bool { return r.fit > 0.2 && r.lead > 0.06 }

// readControl reads the message after a preamble of the given sign. A
// higher-layer ACK's fields have the other sign than its preamble, which tells
// it from a link-layer message on a line of either polarity.
func (t *Tables) readControl(h *history, preambleEnd Sample, sign float32) reading {
	link := t.readField(h, preambleEnd+linkField, sign)
	first := t.readField(h, preambleEnd+hlackField1, -sign)
	second := t.readField(h, preambleEnd+hlackField2, -sign)
	if fit := (first.fit + second.fit) / 2; fit > link.fit {
		bits := t.hlackOrder(first.value<<2 | second.value)
		both := fieldReading{fit: fit, lead: min(first.lead, second.lead)}
		return reading{message: Hlack(bits), inverted: sign > 0, fieldReading: both}
	}
	return reading{message: Message(link.value), inverted: sign < 0, fieldReading: link}
}

// maxSlip is how far drift and sample slips move one landmark against the one before.
const maxSlip = 3

// messageClock follows the timing of control messages, which come back to back.
type messageClock struct {
	last  Sample // the end of the latest preamble in time
	count int    // preambles in time so far
}

// offBy returns how far end is from the beat, and how many messages after the last.
func (b *messageClock) offBy(end Sample) (off Sample, messages int) {
	n := (end - b.last + messageSamples/2) / messageSamples
	return end - b.last - n*messageSamples, int(n)
}

// observe counts a preamble that is in time, and otherwise begins a new count.
// Up to two messages may be missing in between.
func (b *messageClock) observe(end Sample) {
	const maxStep = 3
	if off, messages := b.offBy(end); abs(off) > maxSlip || messages > maxStep {
		b.count = 0
	}
	b.last = end
	b.count++
}
