package sim

import (
	"math"
	"time"

	"example.com/psap-sip/media"
)

// Sound is what a party says or hears. Each voice is a pure tone, and a positive Sound is the tone's frequency in Hz.
type Sound int

// The sounds.
const (
	Silence       Sound = 0
	Other         Sound = -1 // such as the modem
	Ringback      Sound = 425
	CallerVoice   Sound = 650
	Tick          Sound = 900 // played to an operator while the modem is active
	OperatorVoice Sound = 1050
	Music         Sound = 1400 // of a queue
)

func (s Sound) String() string {
	return map[Sound]string{
		Silence:       "silence",
		Other:         "a signal",
		Ringback:      "the ringing tone",
		CallerVoice:   "the caller",
		OperatorVoice: "the operator",
		Tick:          "a tick",
		Music:         "music",
	}[s]
}

func (s Sound) play(out *media.Samples, frame int) {
	*out = media.Samples{}
	if s > 0 {
		media.Tone(out, frame, float64(s), 6000)
	}
}

// soundDetector detects when the sound changes.
type soundDetector struct {
	reported, latest Sound
	run              int
}

func (e *soundDetector) hear(samples *media.Samples) (s Sound, changed bool) {
	const lasting = 3 // frames
	s = Classify(samples)
	if s != e.latest {
		e.latest = s
		e.run = 0
	}
	e.run++
	if e.run != lasting || s == e.reported {
		return s, false
	}
	e.reported = s
	return s, true
}

// Classify returns the sound that a frame contains.
func Classify(samples *media.Samples) Sound {
	const floor = 100 * 100 * media.FrameSamples
	energy := energyOf(samples)
	if energy < floor {
		return Silence
	}
	for _, s := range [...]Sound{CallerVoice, OperatorVoice, Ringback, Tick, Music} {
		if s.energyIn(samples) > purity*energy {
			return s
		}
	}
	return Other
}

// purity is the share of a frame's energy that one frequency must have for the frame to count as that tone.
const purity = 0.9

func energyOf(samples *media.Samples) (energy float64) {
	for _, v := range samples {
		energy += float64(v) * float64(v)
	}
	return energy
}

// IsRinging reports whether a frame contains a ringing tone: Europe's single tone, or a pair of tones from
// 400 to 480 Hz, as in Britain and America.
func IsRinging(samples *media.Samples) bool {
	const bin = 50 // Hz, for one frame
	var band, strongest float64
	for s := Sound(300); s <= 600; s += 5 {
		energy := s.energyIn(samples)
		strongest = max(strongest, energy)
		if s%bin == 0 {
			band += energy
		}
	}
	whole := energyOf(samples)
	isPairOfTones := band > purity*whole && strongest < purity*whole
	return Classify(samples) == Ringback || isPairOfTones
}

// energyIn returns the energy of a frame at the sound's frequency, by Goertzel's algorithm.
func (s Sound) energyIn(samples *media.Samples) float64 {
	factor := 2 * math.Cos(2*math.Pi*float64(s)/media.SampleRate)
	var last, before float64
	for _, v := range samples {
		last, before = float64(v)-before+factor*last, last
	}
	return (last*last + before*before - factor*last*before) * 2 / media.FrameSamples
}

// Lasting returns samples of the sound for the duration d.
func (s Sound) Lasting(d time.Duration) (samples []int16) {
	var frame media.Samples
	for n := range int(d / media.FrameDuration) {
		s.play(&frame, n)
		samples = append(samples, frame[:]...)
	}
	return samples
}
