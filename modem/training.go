package modem

import (
	"math"

	"example.com/psap-sip/modem/internal/kernel"
	"example.com/psap-sip/modem/internal/turbo"
)

// trainingSlots is how many of the latest slots training uses at most.
const trainingSlots = 2 * versionSlots

// wantsTraining reports whether the number of slots has grown by a quarter since the last training.
func (d *detector) wantsTraining() bool { return len(d.slots) >= d.trained+d.trained/4 }

// train fits the filter, by least squares, to the symbols that were probably sent. Each round improves the
// decisions on those symbols, and the next round learns from them.
func (d *detector) train(known *turbo.Odds, rounds int) {
	if d.trained == 0 {
		for i := range d.slots {
			d.slots[i].repeated = d.repetition(&d.slots[i])
		}
	}
	d.trained = len(d.slots)
	first := max(len(d.slots)-trainingSlots, 0)
	var in [4]taps
	var covariance kernel.Covariance
	for i := first; i < len(d.slots); i++ {
		if s := &d.slots[i]; !s.silent() {
			d.inputs(&in, s)
			covariance.Add(&in)
		}
	}
	var factor cholesky
	if !factor.set(&covariance) {
		return
	}
	for round := range rounds {
		var target taps
		for i := first; i < len(d.slots); i++ {
			if d.slots[i].erased() {
				continue
			}
			d.inputs(&in, &d.slots[i])
			h := d.expectedHeights(i, known)
			for k := range tapCount {
				target[k] += h[0]*in[0][k] + h[1]*in[1][k] + h[2]*in[2][k] + h[3]*in[3][k]
			}
		}
		d.filter = factor.solve(&target)
		from := first
		if round == rounds-1 {
			from = 0
		}
		for i := range d.slots {
			d.measure(&d.slots[i])
		}
		d.updateLikelihoods(from, known)
	}
	// The likelihoods have changed each slot's signal, which gives a better estimate of the gain and the noise.
	d.updateLikelihoods(0, known)
}

// cholesky is the Cholesky factor of the covariance of the filter's inputs.
type cholesky [tapCount][tapCount]float64

// set factors the covariance. It reports false if there was no signal to learn from.
func (m *cholesky) set(covariance *kernel.Covariance) bool {
	const ridge = 2e-2 // keeps the filter from trusting frequencies that carry nothing
	for i := range m {
		for j := range i {
			m[i][j] = float64(covariance[i][j])
		}
		m[i][i] = float64(covariance[i][i]) * (1 + ridge)
		for j := range i + 1 {
			sum := m[i][j]
			for k := range j {
				sum -= m[i][k] * m[j][k]
			}
			switch {
			case j < i:
				m[i][j] = sum / m[j][j]
			case sum > 0:
				m[i][i] = math.Sqrt(sum)
			default:
				return false
			}
		}
	}
	return true
}

// solve returns the filter x for which the covariance times x is target.
func (m *cholesky) solve(target *taps) (filter taps) {
	var x [tapCount]float64
	for i := range m {
		x[i] = float64(target[i])
		for k := range i {
			x[i] -= m[i][k] * x[k]
		}
		x[i] /= m[i][i]
	}
	for i := len(m) - 1; i >= 0; i-- {
		for k := i + 1; k < len(m); k++ {
			x[i] -= m[k][i] * x[k]
		}
		x[i] /= m[i][i]
		filter[i] = float32(x[i])
	}
	return filter
}
