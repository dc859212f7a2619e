package main

import (
	"time"

	"example.com/psap-sip/media"
)

// A mixer makes new payloads, so a time stamp does not get through it. A click does: one loud sample, whose place in the frame says who has sent it.
const (
	clickEvery     = 50 // frames
	clickAmplitude = 20000
	// clickThreshold is above the sum of all quiet voices, and below a click together with that sum.
	clickThreshold = clickAmplitude / 2
)

// clickPlace returns the sample of a frame in which a call's n-th person clicks.
func clickPlace(person int) int { return 20 * (1 + person) }

// clickingScript returns a quiet voice with the clicks of a call's n-th person.
func clickingScript(person int) *script {
	const quieter = 4
	samples := voice()
	for i := range samples {
		samples[i] /= quieter
	}
	for i := clickPlace(person); i < len(samples); i += clickEvery * media.FrameSamples {
		samples[i] = clickAmplitude
	}
	s := aLawScript(samples)
	s.clicks = true
	return s
}

// hearClicks notes the delay of each click in an A-law payload that a phone has got.
func (c *crowd) hearClicks(listener *phone, payload []byte, arrival time.Time) {
	if len(payload) != media.FrameSamples {
		return
	}
	var frame media.Samples
	media.PCMA.Decode(frame[:], payload)
	for person, talker := range c.people(listener.call) {
		switch {
		case frame[clickPlace(person)] < clickThreshold:
		case talker == listener:
			c.echoes++
		default:
			c.delays = append(c.delays, talker.sinceClick(arrival))
		}
	}
}

// sinceClick returns the time from the phone's last click before a moment to that moment.
// The phone may have clicked again by the time that a listener's packets are read.
func (p *phone) sinceClick(moment time.Time) time.Duration {
	if moment.Before(p.lastClick) {
		return moment.Sub(p.previousClick)
	}
	return moment.Sub(p.lastClick)
}
