package modem

import (
	"slices"
	"testing"
)

func TestWhenADecodingStops(t *testing.T) {
	for _, c := range []struct {
		name    string
		doubts  []float32 // the decoding must stop after the last one
		checked bool
	}{
		{"the doubt vanishes", []float32{90, 60, 5, 0.01}, true},
		{"it rests at a small doubt", []float32{20, 0.3, 0.3}, true},
		{"it rests with one bit open", []float32{20, 0.5, 0.5}, false},
		{"it stalls far from success", []float32{120, 100, 99, 98}, false},
		{"it wavers close to success, and then succeeds", []float32{20, 22, 25, 21, 24, 9, 0}, true},
		{"it wavers for ever", slices.Repeat([]float32{20, 22}, 15), false},
	} {
		course := newConvergence(1000)
		for i, doubt := range c.doubts {
			if got, want := course.continuesAfter(doubt), i < len(c.doubts)-1; got != want {
				t.Errorf("%s: after iteration %d, continuing is %v, want %v", c.name, i+1, got, want)
			}
		}
		if got := course.isWorthChecking(); got != c.checked {
			t.Errorf("%s: checking the output is %v, want %v", c.name, got, c.checked)
		}
	}
}
