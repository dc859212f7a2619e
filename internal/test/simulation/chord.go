package simulation

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"example.com/psap-sip/media"
)

// chord is the sounds that one frame contains, in rising order. Silence fills the rest, so the zero value is a silent frame.
type chord [8]sound

func chordOf(sounds ...sound) (c chord) {
	copy(c[:], sounds)
	slices.Sort(c[:len(sounds)])
	return c
}

// sounds returns the chord's sounds, without silence.
func (c chord) sounds() []sound {
	if end := slices.Index(c[:], silence); end >= 0 {
		return c[:end]
	}
	return c[:]
}

func (c chord) has(s sound) bool { return slices.Contains(c[:], s) }

func (c chord) String() string {
	var names []string
	for _, s := range c.sounds() {
		names = append(names, s.String())
	}
	return cmp.Or(strings.Join(names, " + "), silence.String())
}

// fidelity says how well a stream keeps a mix of tones.
type fidelity int

const (
	// unmixed is a stream of a call that has never had a party or a hold. Each of its frames has one sound.
	unmixed fidelity = iota
	// exact is a mix that has passed only through G.711. Anything beside its tones is a signal of its own.
	exact
	// coarse is a mix that may have passed through AMR, which adds much noise.
	coarse
)

// wave is one frame of a sound.
type wave [media.FrameSamples]float64

func (w *wave) dot(other *wave) (sum float64) {
	for i := range w {
		sum += w[i] * other[i]
	}
	return sum
}

// tone is a sound that a mix may contain.
type tone struct {
	sound        sound
	sine, cosine wave
}

// tones are all the tones that the world or the node plays.
var tones = func() (all []*tone) {
	for _, s := range slices.Concat(machineSounds, newVoices().free) {
		t := &tone{sound: s}
		for i := range t.sine {
			t.sine[i], t.cosine[i] = math.Sincos(2 * math.Pi * float64(s) * float64(i) / media.SampleRate)
		}
		all = append(all, t)
	}
	return all
}()

// partial is the part of a wave that has the frequency of one tone.
type partial struct {
	tone         *tone
	sine, cosine float64
}

func (t *tone) partOf(w *wave) partial {
	return partial{t, w.dot(&t.sine) * 2 / media.FrameSamples, w.dot(&t.cosine) * 2 / media.FrameSamples}
}

func (p partial) amplitude() float64 { return math.Sqrt(p.sine*p.sine + p.cosine*p.cosine) }

func (w *wave) remove(p partial) {
	for i := range w {
		w[i] -= p.sine*p.tone.sine[i] + p.cosine*p.tone.cosine[i]
	}
}

func waveOf(samples *media.Samples) *wave {
	var w wave
	for i, v := range samples {
		w[i] = float64(v)
	}
	return &w
}

// separate returns the sounds of a mixed frame. It takes the tones out of the frame, the loudest first, so that a loud tone
// does not pass for its neighbours. If much is left, the chord has noise. If most is left, the chord has only noise.
func separate(samples *media.Samples, f fidelity) chord {
	const (
		faintest    = 200 // The amplitude of the softest tone.
		voiceRange  = 5   // A voice counts unless the loudest tone has this many times its amplitude.
		signalFloor = 700 * 700 * media.FrameSamples
	)
	rest := waveOf(samples)
	energy := rest.dot(rest)
	partials := make([]partial, 0, len(tones))
	for _, t := range tones {
		if p := t.partOf(rest); p.amplitude() >= faintest {
			partials = append(partials, p)
		}
	}
	slices.SortFunc(partials, func(a, b partial) int { return cmp.Compare(b.amplitude(), a.amplitude()) })
	var found []sound
	for _, candidate := range partials[:min(len(partials), len(chord{})-1)] {
		p := candidate.tone.partOf(rest)
		isDrowned := p.tone.sound.isVoice() && p.amplitude()*voiceRange < partials[0].amplitude()
		if p.amplitude() >= faintest && !isDrowned {
			rest.remove(p)
			found = append(found, p.tone.sound)
		}
	}
	switch left := rest.dot(rest); {
	case left > energy/2:
		return chordOf(noise)
	case left > signalFloor && f == exact:
		found = append(found, noise)
	}
	return chordOf(found...)
}

// mayHaveModem reports whether a frame from the node has noise that may be a vehicle's modem.
// AMR makes two other kinds of noise. It delays each sound by a part of a frame, so a tone begins and ends inside a frame.
// It also turns a voice into a soft noise after lost packets. A modem is loud in both halves of a frame.
func (f frame) mayHaveModem(stream fidelity) bool {
	const half = media.FrameSamples / 2
	if hasNoise := f.chord.has(noise); !hasNoise || stream != coarse {
		return hasNoise
	}
	return isLoud(f.samples[:half]) && isLoud(f.samples[half:])
}

func isLoud(samples []int16) bool {
	const softest = 1500 // The softest frame of the modem has more than twice this RMS.
	var energy float64
	for _, v := range samples {
		energy += float64(v) * float64(v)
	}
	return energy > softest*softest*float64(len(samples))
}
