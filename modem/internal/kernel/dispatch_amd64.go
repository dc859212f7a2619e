//go:build !purego

package kernel

import "golang.org/x/sys/cpu"

func vectorized() bool { return cpu.X86.HasAVX2 && cpu.X86.HasFMA }

func (f Filter) add(out *Block, x, weights []float32) {
	if !vectorized() {
		f.addPortable(out, x, weights)
		return
	}
	filterAVX2(&out[0], &x[0], &f.offsets[0], &weights[0], len(f.offsets))
}

func (t *Trellis) extrinsic(out, systematic, parity []int16, alphas []Metrics) {
	if !vectorized() {
		t.extrinsicPortable(out, systematic, parity, alphas)
		return
	}
	extrinsicAVX2(&out[0], &systematic[0], &parity[0], &alphas[0][0], &t.vectors[0][0], len(out))
}

func (t *Trellis) sumProduct(out, in []Step, scratch []Weights) {
	if !vectorized() {
		t.sumProductPortable(out, in, scratch)
		return
	}
	sumProductAVX2(&out[0].Input, &in[0].Input, &scratch[0][0], &t.wide.previous[0][0], len(out))
}

func (c *Covariance) add(in *[4]Vector) {
	if !vectorized() {
		c.addPortable(in)
		return
	}
	covarianceAVX2(&c[0][0], &in[0][0])
}
