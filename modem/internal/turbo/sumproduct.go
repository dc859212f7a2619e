package turbo

import "example.com/psap-sip/modem/internal/kernel"

// Odds holds P(1)/P(0) for each bit of a codeword.
type Odds [CodeBits]float32

// Even returns odds of 1 for every bit, which say that nothing is known. The caller must not change them.
func Even() *Odds { return &even }

var even = func() (odds Odds) {
	for i := range odds {
		odds[i] = 1
	}
	return odds
}()

// SumProduct is the state of one iterative decoding with exact probabilities. It costs more than a [Decoder].
// In return it also judges the parity bits, and knows how sure it is of its result.
type SumProduct struct {
	// Beliefs is what the prior and the code say of each bit, without the bit's own odds from the channel.
	Beliefs Odds

	code     *Code
	prior    [DataBits]float32
	evidence [DataBits]float32 // from the constituent decoder that ran last
	in, out  [Steps]kernel.Step
	scratch  [Steps]kernel.Weights
}

// Start begins to decode a word. prior is what is known of the data bits beforehand.
func (d *SumProduct) Start(code *Code, prior *Odds) {
	d.code = code
	d.Beliefs = *prior
	copy(d.prior[:], prior[:])
	copy(d.evidence[:], even[:])
}

// Iterate runs each of the two constituent decoders once. The odds from the channel may improve from one call
// to the next. Iterate returns the number of data bits that Decide is expected to get wrong.
func (d *SumProduct) Iterate(channel *Odds) (doubt float32) {
	for e := range d.code.order {
		order := &d.code.order[e]
		tail := Tail1 + e*TailBits
		parity := Parity1 + e*Steps
		for i, bit := range order {
			d.in[i] = kernel.Step{Input: channel[bit] * d.prior[bit] * d.evidence[bit], Parity: channel[parity+i]}
		}
		for i := range TailBits {
			d.in[DataBits+i] = kernel.Step{Input: channel[tail+i], Parity: channel[parity+DataBits+i]}
		}
		d.code.trellis.SumProduct(d.out[:], d.in[:], d.scratch[:])
		for i, bit := range order {
			d.Beliefs[bit] = d.prior[bit] * d.evidence[bit] * d.out[i].Input
			d.Beliefs[parity+i] = d.out[i].Parity
			d.evidence[bit] = d.out[i].Input
		}
		for i := range TailBits {
			d.Beliefs[tail+i] = d.out[DataBits+i].Input
			d.Beliefs[parity+DataBits+i] = d.out[DataBits+i].Parity
		}
	}
	for i := range DataBits {
		odds := d.posterior(i)
		doubt += min(odds, 1) / (1 + odds)
	}
	return doubt
}

// Decide sets each data bit of word to its likelier value after the last iteration.
func (d *SumProduct) Decide(word *[CodeBits]uint8) {
	for i, bit := range &d.code.order[1] {
		var value uint8
		if d.posterior(i) > 1 {
			value = 1
		}
		word[bit] = value
	}
}

// posterior returns the odds of the second encoder's input i, given all that is known.
func (d *SumProduct) posterior(i int) float32 { return d.in[i].Input * d.out[i].Input }
