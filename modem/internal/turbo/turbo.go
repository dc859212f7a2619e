// Package turbo is the modem's rate 1/3 turbo code (TS 26.267): two 8-state
// recursive encoders, the second behind an interleaver.
package turbo

import (
	"errors"
	"fmt"

	"example.com/psap-sip/modem/internal/kernel"
)

// Sizes, in bits.
const (
	DataBits = 1148
	TailBits = 3
	Steps    = DataBits + TailBits
	CodeBits = DataBits + 2*TailBits + 2*Steps
)

// Where the blocks of a codeword start. The data bits come first.
const (
	Tail1   = DataBits
	Tail2   = Tail1 + TailBits
	Parity1 = Tail2 + TailBits
	Parity2 = Parity1 + Steps
)

// Code is a trellis and an interleaver. It is safe for concurrent use.
type Code struct {
	next, parity [8][2]uint8
	tailInput    [8]uint8 // for each state, the input bit that leads toward state 0
	order        [2][DataBits]uint16
	trellis      *kernel.Trellis
}

// New returns the code whose second encoder takes data bit interleaver[i] as its input i.
func New(next, parity *[8][2]uint8, interleaver *[DataBits]uint16) (*Code, error) {
	c := &Code{next: *next, parity: *parity}
	var seen [DataBits]bool
	for i, from := range interleaver {
		if from >= DataBits || seen[from] {
			return nil, fmt.Errorf("the interleaver is not a permutation of 0 to %d: entry %d is %d", DataBits-1, i, from)
		}
		seen[from] = true
		c.order[0][i] = uint16(i)
		c.order[1][i] = from
	}
	if err := c.prepareTrellis(); err != nil {
		return nil, err
	}
	c.trellis = kernel.NewTrellis(next, parity)
	return c, nil
}

// prepareTrellis validates the trellis, and fills in c.tailInput.
func (c *Code) prepareTrellis() error {
	var entered [2]uint8 // for each input bit, the set of states that it leads to
	for s := range c.next {
		for u, n := range c.next[s] {
			if n > 7 || c.parity[s][u] > 1 {
				return fmt.Errorf("trellis state %d, input %d leads to state %d with parity %d", s, u, n, c.parity[s][u])
			}
			entered[u] |= 1 << n
		}
	}
	home := uint8(1) // the set of states from which the tail bits so far reach state 0
	for range TailBits {
		before := home
		for s := range c.next {
			for u, n := range c.next[s] {
				if home>>s&1 == 0 && before>>n&1 == 1 {
					home |= 1 << s
					c.tailInput[s] = uint8(u)
				}
			}
		}
	}
	if entered != [2]uint8{0xff, 0xff} || home != 0xff || c.next[0][0] != 0 {
		return errors.New("the trellis is not that of a recursive code which three tail bits bring to state 0")
	}
	return nil
}

// Encode fills in the tail and parity bits after the data bits of word.
func (c *Code) Encode(word *[CodeBits]uint8) {
	for e := range c.order {
		tail := word[Tail1+e*TailBits:]
		parity := word[Parity1+e*Steps:]
		var state uint8
		for i := range Steps {
			var u uint8
			if i < DataBits {
				u = word[c.order[e][i]]
			} else {
				u = c.tailInput[state]
				tail[i-DataBits] = u
			}
			parity[i] = c.parity[state][u]
			state = c.next[state][u]
		}
	}
}

// Decoder is the state of one iterative decoding with max-log-MAP, which is enough for a clean signal. Soft
// values are positive for a 1.
type Decoder struct {
	// Posterior is the belief in each data bit after the last iteration.
	Posterior [DataBits]int16

	code       *Code
	soft       [CodeBits]int16
	prior      [DataBits]int16 // the extrinsic values from the other constituent decoder
	input, out [Steps]int16
	alphas     [Steps]kernel.Metrics
}

// Start begins to decode a received word.
func (d *Decoder) Start(code *Code, soft *[CodeBits]int16) {
	d.code = code
	for i, v := range soft {
		d.soft[i] = min(max(v, -kernel.MaxParity), kernel.MaxParity)
	}
	clear(d.prior[:])
	copy(d.Posterior[:], d.soft[:])
}

// Iterate runs each of the two constituent decoders once, and returns the number of data
// bits on which they disagree.
func (d *Decoder) Iterate() (disagreements int) {
	const maxPrior = kernel.MaxSystematic - kernel.MaxParity
	for e := range d.code.order {
		order := &d.code.order[e]
		for i, bit := range order {
			d.input[i] = d.soft[bit] + d.prior[bit]
		}
		copy(d.input[DataBits:], d.soft[Tail1+e*TailBits:])
		d.code.trellis.Extrinsic(d.out[:], d.input[:], d.soft[Parity1+e*Steps:], d.alphas[:])
		disagreements = 0
		for i, bit := range order {
			belief := d.input[i] + d.out[i]
			disagreements += int(uint16(belief^d.Posterior[bit]) >> 15)
			d.Posterior[bit] = belief
			// Max-log-MAP overstates its evidence; three quarters is the usual correction.
			d.prior[bit] = min(max(d.out[i]-d.out[i]/4, -maxPrior), maxPrior)
		}
	}
	return disagreements
}
