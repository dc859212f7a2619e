package sim

import "example.com/psap-sip/media"

const framesPerSecond = media.SampleRate / media.FrameSamples

// parrot is an occupant who beeps now and then, and repeats what they hear a second later.
type parrot struct {
	heard        []media.Samples // and not yet repeated
	ignoreFrames int             // for so many more frames
}

func (p *parrot) hear(samples *media.Samples) {
	if p.ignoreFrames > 0 || Classify(samples) == Ringback {
		samples = new(media.Samples)
	}
	p.heard = append(p.heard, *samples)
}

// speak leaves a modem's signal in out as it is. The other modem's reply to that is not repeated.
func (p *parrot) speak(out *media.Samples, voice Sound, frame int) {
	const reply, beep, beepEvery = 5 * framesPerSecond, framesPerSecond / 5, 3 * framesPerSecond
	p.ignoreFrames = max(p.ignoreFrames-1, 0)
	switch {
	case *out != media.Samples{}:
		p.ignoreFrames = reply
		p.heard = nil
	case len(p.heard) > framesPerSecond:
		*out = p.heard[0]
		p.heard = p.heard[1:]
		if Classify(out) == Silence && frame%beepEvery < beep {
			voice.play(out, frame)
		}
	}
}
