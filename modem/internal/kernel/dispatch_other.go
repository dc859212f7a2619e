//go:build !amd64 || purego

package kernel

func (f Filter) add(out *Block, x, weights []float32) { f.addPortable(out, x, weights) }

func (t *Trellis) extrinsic(out, systematic, parity []int16, alphas []Metrics) {
	t.extrinsicPortable(out, systematic, parity, alphas)
}

func (t *Trellis) sumProduct(out, in []Step, scratch []Weights) {
	t.sumProductPortable(out, in, scratch)
}

func (c *Covariance) add(in *[4]Vector) { c.addPortable(in) }
