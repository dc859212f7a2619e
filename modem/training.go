package modem

import (
	"math"

	"example.com/psap-sip/modem/internal/turbo"
)

// trainingSlots is how many of the latest slots training uses at most.
const trainingSlots = 2 * versionSlots

// wantsTraining reports whether the number of slots has grown by a quarter since the last training.
func (d *detector) wantsTraining() bool { return len(d.slots) >= d.trained+d.trained/4 }

// train fits the filter, by least squares, to the symbols that were probably sent. Each round improves the
// decisions on those symbols, and the next round learns from them.
func (d *detector) train(known *turbo.Odds, rounds int) {
	d.trained = len(d.slots)
	first := max(len(d.slots)-trainingSlots, 0)
	var in [4]taps
	var covariance matrix
	for i := first; i < len(d.slots); i++ {
		if d.inputs(&in, &d.slots[i]) {
			covariance.add(&in)
		}
	}
	if !covariance.factor() {
		return
	}
	for round := range rounds {
		var target taps
		for i := first; i < len(d.slots); i++ {
			if d.slots[i].erased() || !d.inputs(&in, &d.slots[i]) {
				continue
			}
			for q, height := range d.expectedHeights(i, known) {
				for k := range target {
					target[k] += height * in[q][k]
				}
			}
		}
		d.filter = covariance.solve(&target)
		from := first
		if round == rounds-1 {
			from = 0
		}
		for i := range d.slots {
			d.measure(&d.slots[i])
		}
		d.updateLikelihoods(from, known)
		d.updateLikelihoods(from, known)
	}
}

// matrix is the lower half of a symmetric matrix, or after factor its Cholesky factor.
type matrix [len(taps{})][len(taps{})]float64

func (m *matrix) add(in *[4]taps) {
	for i := range m {
		a, b, c, d := in[0][i], in[1][i], in[2][i], in[3][i]
		for j := range i + 1 {
			m[i][j] += float64(a*in[0][j] + b*in[1][j] + c*in[2][j] + d*in[3][j])
		}
	}
}

// factor replaces m with its Cholesky factor. It reports false if there was no signal to learn from.
func (m *matrix) factor() bool {
	const ridge = 1e-2 // keeps the filter from trusting frequencies that carry nothing
	for i := range m {
		m[i][i] *= 1 + ridge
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

// solve returns the filter x for which the factored matrix times x is target.
func (m *matrix) solve(target *taps) (filter taps) {
	var x [len(taps{})]float64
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
