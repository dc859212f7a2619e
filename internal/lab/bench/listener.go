package bench

import (
	"math"
	"slices"
	"time"

	"example.com/psap-sip/media"
	"example.com/psap-sip/modem"
)

// MessageTime is the length of a control message.
const MessageTime = 400 * time.Millisecond

// Listener records the audio from the other side of a call, and detects the modem's signals in it.
type Listener struct {
	notices map[modem.Kind][]modem.Notice
	tables  *modem.Tables
	monitor *modem.Monitor
	audio   []int16
	synced  modem.Sample   // where the latest uplink began
	uplink  *uplinkTracker // tracks the latest uplink that was decoded
}

func newListener(t *modem.Tables) Listener {
	return Listener{tables: t, monitor: modem.NewMonitor(t), notices: map[modem.Kind][]modem.Notice{}}
}

func (e *Listener) process(f *media.Frame) {
	e.audio = append(e.audio, f.Samples[:]...)
	for _, n := range e.monitor.Process((*modem.Frame)(&f.Samples), modem.Loss(f.Lost)) {
		e.notices[n.Kind] = append(e.notices[n.Kind], n)
		switch n.Kind {
		case modem.Synced:
			e.synced = n.At
		case modem.Received:
			e.uplink = newUplinkTracker(e.tables, n.Payload, n.Mode, e.audio, int(e.synced))
		default:
		}
	}
	if e.uplink != nil {
		e.uplink.track(e.audio)
	}
}

// Listened returns how much audio has arrived. The value does not grow while the other side sends no packets.
func (e *Listener) Listened() time.Duration { return durationOf(len(e.audio)) }

// Noticed returns the receiver's notices of a kind.
func (e *Listener) Noticed(kind modem.Kind) []modem.Notice { return e.notices[kind] }

// Heard returns when each control message of a kind began.
func (e *Listener) Heard(m modem.Message) (times []time.Duration) {
	for _, n := range e.Noticed(modem.Heard) {
		if n.Message == m {
			times = append(times, max(n.At.Duration(), 0))
		}
	}
	return times
}

// UplinkEnd returns the last time at which the latest decoded uplink was present in the audio.
func (e *Listener) UplinkEnd() time.Duration { return durationOf(e.uplink.lastSeen) }

// ModemEnd returns when the last recognised modem signal ended.
func (e *Listener) ModemEnd() (end time.Duration) {
	for _, n := range e.Noticed(modem.Heard) {
		end = max(end, n.At.Duration()+MessageTime)
	}
	if e.uplink != nil {
		end = max(end, e.UplinkEnd())
	}
	return end
}

// audible is 50 dB below full scale, as a mean square.
const audible = 100 * 100

// Sound returns the start of the first sound after since that lasts 100 ms.
// If wanted is not nil, it must accept each frame of the sound.
func (e *Listener) Sound(since time.Duration, wanted func(*media.Samples) bool) (at time.Duration, found bool) {
	const minFrames = 5
	run := 0
	for i := samplesIn(since); i+media.FrameSamples <= len(e.audio); i += media.FrameSamples {
		frame := (*media.Samples)(e.audio[i:])
		isSound := meanSquare(frame[:]) >= audible && (wanted == nil || wanted(frame))
		if !isSound {
			run = 0
			continue
		}
		run++
		if run == minFrames {
			return durationOf(i - (minFrames-1)*media.FrameSamples), true
		}
	}
	return 0, false
}

// meanSquare returns the power of samples without any DC offset, which some microphones have when they are muted.
func meanSquare(samples []int16) float64 {
	var sum, squares float64
	for _, v := range samples {
		sum += float64(v)
		squares += float64(v) * float64(v)
	}
	n := float64(len(samples))
	return squares/n - sum*sum/(n*n)
}

// ToneLevel returns the amplitude of a frequency between two times. It is the median over blocks of 100 ms.
func (e *Listener) ToneLevel(hertz float64, from, to time.Duration) float64 {
	const block = media.SampleRate / 10
	levels := []float64{0}
	for i := samplesIn(from); i+block <= min(samplesIn(to), len(e.audio)); i += block {
		var re, im float64
		for k, v := range e.audio[i : i+block] {
			sin, cos := math.Sincos(2 * math.Pi * hertz * float64(k) / media.SampleRate)
			re += cos * float64(v)
			im += sin * float64(v)
		}
		levels = append(levels, 2*math.Hypot(re, im)/block)
	}
	slices.Sort(levels)
	return levels[len(levels)/2]
}
