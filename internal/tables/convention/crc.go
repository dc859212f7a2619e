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

// scramblingScope is what the scrambling sequence is applied to.
type scramblingScope string

const (
	scramblesAll     scramblingScope = "scrambled with the payload"
	scramblesPayload scramblingScope = "not scrambled"
	// scramblesFirst computes the CRC from the scrambled payload. The CRC then passes with any scrambling sequence.
	scramblesFirst scramblingScope = "computed after scrambling"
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
	scope              scramblingScope
}

func (a *Arrays) checks() (all []check) {
	for _, scope := range []scramblingScope{scramblesAll, scramblesPayload, scramblesFirst} {
		for i := range a.Scramblings {
			for _, polynomial := range a.Polynomials {
				all = append(all, variants(check{scrambling: &a.Scramblings[i], polynomial: polynomial, scope: scope})...)
			}
		}
	}
	return all
}

// variants returns a check with each convention of the CRC's register.
func variants(c check) (all []check) {
	flags := []bool{false, true}
	for _, c.start = range []crcStart{startZeros, startOnes, startShiftedOnes} {
		for _, c.inverted = range flags {
			for _, c.polynomialLowFirst = range flags {
				for _, c.lowFirst = range flags {
					all = append(all, c)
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
	for i, b := range payload {
		data[i] = b ^ bit(c.scrambling[i])
	}
	if c.scope == scramblesFirst {
		payload = (*[payloadBits]bit)(data[:])
	}
	for i, b := range c.of(payload) {
		if c.scope == scramblesAll {
			b ^= bit(c.scrambling[payloadBits+i])
		}
		data[payloadBits+i] = b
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
