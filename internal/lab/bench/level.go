package bench

import (
	"math"
	"slices"
	"time"

	"example.com/psap-sip/media"
)

// Level is the power of audio, as the mean square of its samples.
type Level float64

// Audible is the least level that counts as a sound. It is 50 dB below full scale.
const Audible Level = 100 * 100

// Decibels returns the ratio of l to a reference.
func (l Level) Decibels(reference Level) float64 {
	return 10 * math.Log10(float64(max(l, 1)/reference))
}

// levelOf leaves out any DC offset, which some microphones have when they are muted.
func levelOf(samples []int16) Level {
	var sum, squares float64
	for _, v := range samples {
		sum += float64(v)
		squares += float64(v) * float64(v)
	}
	n := float64(len(samples))
	return Level(squares/n - sum*sum/(n*n))
}

// Loudness returns the level of the loud frames between two times. One frame in ten is louder.
func (e *Listener) Loudness(from, to time.Duration) Level {
	levels := []Level{0}
	for _, f := range e.framesBetween(from, to) {
		levels = append(levels, f.level)
	}
	slices.Sort(levels)
	return levels[len(levels)*9/10]
}

// ToneLevel returns the level of a frequency between two times. It is the median over blocks of 100 ms.
func (e *Listener) ToneLevel(hertz float64, from, to time.Duration) Level {
	const block = media.SampleRate / 10
	levels := []Level{0}
	for i := samplesIn(from); i+block <= min(samplesIn(to), len(e.audio)); i += block {
		var re, im float64
		for k, v := range e.audio[i : i+block] {
			sin, cos := math.Sincos(2 * math.Pi * hertz * float64(k) / media.SampleRate)
			re += cos * float64(v)
			im += sin * float64(v)
		}
		levels = append(levels, Level(2*(re*re+im*im)/(block*block)))
	}
	slices.Sort(levels)
	return levels[len(levels)/2]
}

// LongestQuiet returns the longest time after since for which the audio stayed below a level. Lost audio does not count.
func (e *Listener) LongestQuiet(since time.Duration, level Level) time.Duration {
	longest, run := 0, 0
	for _, f := range e.framesBetween(since, e.Listened()) {
		switch {
		case f.lost:
		case f.level < level:
			run++
			longest = max(longest, run)
		default:
			run = 0
		}
	}
	return timeOf(longest)
}
