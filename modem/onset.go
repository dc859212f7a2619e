package modem

// onset suspects a sync frame from its tone, 200 ms before the preamble can confirm it. Its purpose is to keep
// the modem's sound from a person who listens. A suspicion alone starts no transfer.
type onset struct {
	toneFrames int // frames in a row that had the tone
	framesLeft int // frames for which the suspicion still lasts
}

// observe processes a frame, and reports whether the frame continues a tone that may belong to a sync frame.
// Audio that does not continue like a sync frame ends the suspicion at once.
func (o *onset) observe(in *Frame) (suspect bool) {
	const (
		halfPeriod     = 8                            // samples, at 500 Hz
		minToneFrames  = 2                            // a shorter tone may be chance
		maxToneFrames  = toneSamples/FrameSamples + 1 // a longer tone is not a sync frame's
		preambleFrames = preambleSamples/FrameSamples + 2
		minEnergy      = 300 * 300 * FrameSamples / 2
	)
	var energy, offTone int64
	for i := halfPeriod; i < FrameSamples; i += 2 {
		v := int64(in[i])
		sum := int64(in[i]) + int64(in[i-halfPeriod])
		energy += v * v
		offTone += sum * sum
	}
	if energy < minEnergy || 16*offTone > energy {
		// The tone's last part and the silence before the first pulse take up to two frames.
		o.toneFrames = 0
		o.framesLeft = max(o.framesLeft-1, 0)
		if o.framesLeft > 0 && o.framesLeft < preambleFrames-1 && !spiky(in) {
			o.framesLeft = 0
		}
		return false
	}
	o.toneFrames++
	o.framesLeft = 0
	if minToneFrames <= o.toneFrames && o.toneFrames <= maxToneFrames {
		o.framesLeft = preambleFrames + 1
	}
	return o.framesLeft > 0
}

// spiky reports whether a frame has the sharp edges of pulses, which a vowel does not have.
func spiky(in *Frame) bool {
	var steps, sum, squares float32
	for i := 1; i < FrameSamples; i++ {
		v := float32(in[i])
		step := v - float32(in[i-1])
		steps += step * step
		sum += v
		squares += v * v
	}
	return 2*steps >= squares-sum*sum/(FrameSamples-1)
}
