package sim

import "example.com/psap-sip/media"

const framesPerSecond = media.SampleRate / media.FrameSamples

// parrot is an occupant who beeps now and then, and repeats what they hear a second later.
type parrot struct {
	heard        []media.Samples // frames that have not been repeated yet
	ignoreFrames int             // how many more frames to treat as silence
}

func (p *parrot) hear(samples *media.Samples) {
	if p.ignoreFrames > 0 || Classify(samples) == Ringback {
		samples = new(media.Samples)
	}
	p.heard = append(p.heard, *samples)
}

// speak writes the next frame to out, unless out already contains our modem's signal.
// The parrot then ignores what it hears for a while, so that it does not repeat the other modem's reply.
func (p *parrot) speak(out *media.Samples, voice Sound, frame int) {
	// These times are in frames.
	const (
		reply     = 5 * framesPerSecond
		beep      = framesPerSecond / 5
		beepEvery = 3 * framesPerSecond
	)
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
