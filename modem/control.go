package modem

// fieldReading is the one of the four control words that fits a data field best.
type fieldReading struct {
	value uint8
	fit   float32 // the correlation with the word's waveform, up to 1
	lead  float32 // how much better the fit is than that of the next best word
}

// prepareTemplate writes the template with which readField compares a data field: the field's waveform,
// sharpened and scaled to an energy of 1. It reports false if the field is silent.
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

// likely reports whether the reading is so good that the signal must not be taken for an uplink.
func (r reading) likely() bool { return r.fit > 0.32 && r.lead > 0.12 }

// legible reports whether the reading is better than a guess.
func (r reading) legible() bool { return r.fit > 0.2 && r.lead > 0.06 }

// readControl reads the message that follows a preamble of the given sign. The data fields of a higher-layer
// ACK have the opposite sign to its preamble. That distinguishes it from a link-layer message, even if the
// voice path inverts the signal.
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

// maxSlip is how many samples clock drift and sample slips can move a preamble or a fragment, relative to the
// previous preamble or fragment.
const maxSlip = 3

// messageClock follows the timing of control messages, which come back to back.
type messageClock struct {
	last  Sample // the end of the latest preamble
	count int    // how many preambles in a row have had the same timing
}

// offBy compares the end of a preamble with the clock. It returns how far end is from the nearest expected
// position, and how many messages after the latest preamble that position is.
func (b *messageClock) offBy(end Sample) (off Sample, messages int) {
	n := (end - b.last + messageSamples/2) / messageSamples
	return end - b.last - n*messageSamples, int(n)
}

// observe counts a preamble that ends at end. If the preamble does not have the timing of the earlier ones, or
// more than two messages are missing before it, the count starts again.
func (b *messageClock) observe(end Sample) {
	const maxStep = 3
	if off, messages := b.offBy(end); abs(off) > maxSlip || messages > maxStep {
		b.count = 0
	}
	b.last = end
	b.count++
}
