package convention

import "slices"

// Polynomial is the coefficients of a CRC's generator, in either order.
type Polynomial [crcBits + 1]uint8

// crcStart is what a CRC's register holds before the first bit.
type crcStart string

const (
	startZeros crcStart = "zeros"
	startOnes  crcStart = "ones"
	// startShiftedOnes is the form in which the data enters at the register's low end, and is followed by zeros.
	startShiftedOnes crcStart = "ones that pass through the register"
)

// check is one way to compute and scramble the check bits.
//
// The start value and the final XOR come from a short list, and are never fitted to the recordings. Both only add a
// constant to the check bits, and so does any error in the scrambling sequence. A fitted constant would hide that error.
type check struct {
	scrambling         *[DataBits]uint8
	polynomial         Polynomial
	polynomialLowFirst bool
	lowFirst           bool
	start              crcStart
	inverted           bool
}

func (a *Arrays) checks() (all []check) {
	flags := []bool{false, true}
	for i := range a.Scramblings {
		for _, polynomial := range a.Polynomials {
			for _, start := range []crcStart{startZeros, startOnes, startShiftedOnes} {
				for _, inverted := range flags {
					for _, polynomialLowFirst := range flags {
						for _, lowFirst := range flags {
							all = append(all, check{&a.Scramblings[i], polynomial, polynomialLowFirst, lowFirst, start, inverted})
						}
					}
				}
			}
		}
	}
	return all
}

// of returns the check bits of a payload, in the order in which they are sent.
func (c *check) of(payload *[payloadBits]bit) (bits [crcBits]bit) {
	const ones = 1<<crcBits - 1
	coefficients := c.polynomial
	if c.polynomialLowFirst {
		slices.Reverse(coefficients[:])
	}
	var generator, register uint32
	for _, coefficient := range coefficients[1:] {
		generator = generator<<1 | uint32(coefficient)
	}
	shift := func(input bit) { register = register<<1&ones ^ generator&-(register>>(crcBits-1)^uint32(input)) }
	if c.start != startZeros {
		register = ones
	}
	if c.start == startShiftedOnes {
		for range crcBits {
			shift(zero)
		}
	}
	for _, input := range payload {
		shift(input)
	}
	if c.inverted {
		register ^= ones
	}
	for i := range bits {
		bits[i] = bit(register >> i & 1)
	}
	if !c.lowFirst {
		slices.Reverse(bits[:])
	}
	return bits
}

// seal returns the data bits that send a payload.
func (c *check) seal(payload *[payloadBits]bit) (data [DataBits]bit) {
	sum := c.of(payload)
	copy(data[:], payload[:])
	copy(data[payloadBits:], sum[:])
	for i, s := range c.scrambling {
		data[i] ^= bit(s)
	}
	return data
}

// passes reports whether the data bits have the right CRC.
func (c *check) passes(data *[DataBits]bit) bool {
	var payload [payloadBits]bit
	for i := range payload {
		payload[i] = data[i] ^ bit(c.scrambling[i])
	}
	return c.seal(&payload) == *data
}
