package simulation

import (
	"fmt"
	"math"
	"slices"

	"example.com/psap-sip/media"
)

// sound is what a frame contains: a tone, given as its frequency in Hz, or one of the three special values below.
// Each occupant and each person has a tone of their own as their voice.
type sound int

const (
	silence sound = 0
	noise   sound = -1 // anything but a tone, such as the modem
	nothing sound = -2 // no packet at all

	music        sound = 300 // or whatever else a machine plays
	ringback     sound = 425
	holdTone     sound = 600
	announcement sound = 700
	partyMusic   sound = 750 // the early media of a party
	softTick     sound = 900

	// Voices are multiples of 50 Hz, so that all frames of one voice are the same.
	lowestVoice, highestVoice sound = 1000, 3450
	voiceSpacing              sound = 50
)

// machineSounds are the tones that are no voice.
var machineSounds = []sound{music, ringback, holdTone, announcement, partyMusic, softTick}

var soundNames = map[sound]string{
	silence:      "silence",
	noise:        "a signal",
	nothing:      "nothing",
	music:        "music",
	ringback:     "ringback",
	holdTone:     "the hold tone",
	announcement: "the announcement",
	partyMusic:   "a party's early media",
	softTick:     "a tick",
}

func (s sound) isVoice() bool { return s >= lowestVoice }

// unfitVoices are the tones that do not pass through the node as speech would. The node may rightly take 1500 Hz and 2500 Hz for
// the start of a vehicle's modem. At the other frequencies, the system's AMR decoder never recovers from one missed frame.
var unfitVoices = []sound{1050, 1100, 1200, 1300, 1500, 1750, 2500}

func (s sound) String() string {
	if s.isVoice() {
		return fmt.Sprintf("the voice of %d Hz", int(s))
	}
	return soundNames[s]
}

// loudness is the amplitude of each tone that the world plays.
const loudness = 6000

func (s sound) play(out *media.Samples) {
	*out = media.Samples{}
	if s > 0 {
		media.Tone(out, 0, float64(s), loudness)
	}
}

// classify returns the sound that a frame contains.
func classify(samples *media.Samples) sound {
	const floor, purity = 100 * 100 * media.FrameSamples, 0.8
	var energy, neighbours float64
	for i := 1; i < len(samples)-1; i++ {
		v := float64(samples[i])
		energy += v * v
		neighbours += v * (float64(samples[i-1]) + float64(samples[i+1]))
	}
	if energy < floor {
		return silence
	}
	// In a pure tone, the sum of a sample's neighbours is the sample times twice the cosine of the phase step between samples.
	estimate := math.Acos(min(max(neighbours/energy/2, -1), 1)) * media.SampleRate / (2 * math.Pi)
	nearest := sound(math.Round(estimate/float64(voiceSpacing))) * voiceSpacing
	for _, s := range []sound{nearest, nearest - voiceSpacing, nearest + voiceSpacing, ringback} {
		known := s.isVoice() || slices.Contains(machineSounds, s)
		if known && s.energyIn(samples) > purity*energy {
			return s
		}
	}
	return noise
}

// energyIn returns the energy of the tone in a frame, by Goertzel's algorithm.
func (s sound) energyIn(samples *media.Samples) float64 {
	factor := 2 * math.Cos(2*math.Pi*float64(s)/media.SampleRate)
	var last, before float64
	for _, v := range samples {
		last, before = float64(v)-before+factor*last, last
	}
	return (last*last + before*before - factor*last*before) * 2 / media.FrameSamples
}

// voices allocates the voices, and records who has each. A voice that has been released is the last to be allocated again.
type voices struct {
	free      []sound
	occupants map[sound]*call
	people    map[sound]*person
}

func newVoices() voices {
	v := voices{occupants: map[sound]*call{}, people: map[sound]*person{}}
	for s := lowestVoice; s <= highestVoice; s += voiceSpacing {
		if !slices.Contains(unfitVoices, s) {
			v.free = append(v.free, s)
		}
	}
	return v
}

func (v *voices) allocate() sound {
	s := v.free[0]
	v.free = v.free[1:]
	delete(v.occupants, s)
	delete(v.people, s)
	return s
}

// callOf returns the call in which a voice was last used, or nil.
func (v *voices) callOf(s sound) *call {
	if p := v.people[s]; p != nil {
		return p.leg.call()
	}
	return v.occupants[s]
}

// hasPlenty reports whether a contact may have a voice, and still leave enough for the callers and the operators.
func (v *voices) hasPlenty() bool { return len(v.free) > 15 }

func (v *voices) release(s sound) { v.free = append(v.free, s) }
