package modem

// An AMR-WB encoder may turn the preamble of a control message into noise. It then does so in every message,
// because all messages have the same position in the encoder's frames. The tone before the preamble and the
// data field after it survive, and are enough to recognise a push message.

// salvageFit is how well a data field must fit when no preamble confirms it.
const salvageFit = 0.7

// salvagePush returns a push message whose tone has been heard, if no preamble was found for it.
func (r *receiver) salvagePush() (p preamble, control reading, ok bool) {
	const reach = FrameSamples + FrameSamples/2 // samples by which a tone may outlast its last pure frame
	h := &r.history
	earliest := r.toneEnd + preambleSamples - FrameSamples/2
	due := r.toneEnd != 0 && h.end() >= earliest+reach+linkField+fieldSamples+sharpReach
	if !due {
		return p, control, false
	}
	r.toneEnd = 0
	for _, found := range []preamble{r.pending, r.latest} {
		if earliest <= found.end && found.end <= earliest+reach {
			return p, control, false
		}
	}

	var sharp [reach + fieldSamples]float32
	for i := range sharp {
		sharp[i] = h.sharp(earliest + linkField + Sample(i))
	}
	for value := range r.tables.words {
		for i := range reach {
			if sum := dot(r.tables.words[value][:], sharp[i:]); abs(sum) > abs(p.sum) {
				p = preamble{earliest + Sample(i), match{sum: sum}}
			}
		}
	}
	field := p.end + linkField
	control = reading{inverted: p.sum < 0, fieldReading: r.tables.readField(h, field, p.sign())}
	control.message = Message(control.value)
	control = r.recognizePush(control)
	// The second field of a higher-layer ACK has no pause before it, and must not pass as a push.
	followsPause := 4*h.energy(field-FrameSamples, field) < h.energy(field, field+FrameSamples)
	return p, control, followsPause && control.message == Push && control.fit > salvageFit
}
