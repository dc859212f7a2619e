package bench

import (
	"math/rand/v2"
	"time"

	"example.com/psap-sip/media"
	"example.com/psap-sip/modem"
)

// Impairment is what the bench does to the audio in each direction, besides what the line does. SIP is not impaired.
type Impairment struct {
	Loss  float64 // the share of frames that are lost, each independently
	Delay time.Duration
}

// The limits of an Impairment. With more delay, START could not reach a vehicle before T5 runs out.
const (
	MaxAddedLoss  = 0.5
	MaxAddedDelay = time.Second
)

// impairedLeg is a leg with an Impairment.
type impairedLeg struct {
	Leg
	Impairment
	now      time.Duration   // the time that Write has used
	outgoing []media.Samples // oldest first
	incoming []delayedFrame
}

type delayedFrame struct {
	media.Frame
	due time.Duration
}

func (i Impairment) applyTo(leg Leg) Leg {
	if i == (Impairment{}) {
		return leg
	}
	return &impairedLeg{Leg: leg, Impairment: i, outgoing: make([]media.Samples, frameAt(i.Delay))}
}

func (l *impairedLeg) isLost() bool { return rand.Float64() < l.Loss }

func (l *impairedLeg) Write(samples *media.Samples) {
	l.now += media.FrameDuration
	l.outgoing = append(l.outgoing, *samples)
	if l.isLost() {
		l.Lose()
	} else {
		l.Leg.Write(&l.outgoing[0])
	}
	l.outgoing = l.outgoing[1:]
}

func (l *impairedLeg) Read(f *media.Frame) bool {
	for l.Leg.Read(f) {
		if l.isLost() {
			*f = media.Frame{Lost: media.Loss(modem.LostFrame)}
		}
		l.incoming = append(l.incoming, delayedFrame{*f, l.now + l.Delay})
	}
	if len(l.incoming) == 0 || l.incoming[0].due > l.now {
		return false
	}
	*f = l.incoming[0].Frame
	l.incoming = l.incoming[1:]
	return true
}
