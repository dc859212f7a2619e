package modem

// convergence decides when a decoding stops. It follows the decoder's doubt, which is the number of bits that
// the decoder expects to be wrong.
type convergence struct {
	far        float32 // a doubt above this is far from success
	doubt      float32
	iterations int
	least      float32 // the doubt after the latest iteration that made progress
	stalled    int     // iterations since then
}

func newConvergence(unknownBits int) convergence {
	const farShare = 0.04
	return convergence{far: farShare * float32(unknownBits), least: float32(len(codeword{}))}
}

// continuesAfter takes the doubt after an iteration, and reports whether another iteration is worth its cost.
// Close to success, the doubt may rise and fall for many iterations before it vanishes. So a lack of progress
// ends the decoding only far from success.
func (c *convergence) continuesAfter(doubt float32) bool {
	const (
		maxIterations = 30
		maxStalled    = 2
		certain       = 0.02  // a doubt that is as good as none
		minChange     = 0.002 // if the doubt changes by a smaller share, the decoder is at rest
		progress      = 0.97  // the doubt must fall to this share to count as progress
	)
	atRest := abs(doubt-c.doubt) < minChange*doubt
	c.doubt = doubt
	c.iterations++
	c.stalled++
	if doubt < progress*c.least {
		c.least = doubt
		c.stalled = 0
	}
	hopeless := doubt > c.far && c.stalled >= maxStalled
	return doubt >= certain && !atRest && !hopeless && c.iterations < maxIterations
}

// isWorthChecking reports whether the decoder's output is more likely right than wrong. Other outputs never reach
// the CRC, because each wrong one is a small chance of a wrong payload.
func (c *convergence) isWorthChecking() bool { return c.doubt < 0.5 }
