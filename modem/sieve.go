package modem

import (
	"slices"

	"example.com/psap-sip/modem/internal/turbo"
)

// A full fit decodes and encodes a whole codeword, and Settle has thousands of variations to try.
// The sieve rejects most wrong variations after a few bits. It never rejects a variation that fits.

// sentBit is what a clean uplink says about one bit of the code buffer.
type sentBit struct {
	isSent bool
	value  uint8
}

func (b sentBit) allows(value uint8) bool { return !b.isSent || b.value == value }

// symbolReading is the part of a variation that turns symbols into bits of the code buffer.
type symbolReading struct {
	lowFirst bool
	quarters [8]uint8
}

// sieve returns the candidates under which the first encoder could have sent the symbols.
func (p *Params) sieve(candidates []variation, symbols []cleanSymbol) (plausible []variation) {
	buffers := map[symbolReading][]sentBit{}
	for _, v := range candidates {
		reading := symbolReading{v.SymbolLowFirst, v.quarters}
		if buffers[reading] == nil {
			buffers[reading] = p.sentBits(reading, symbols)
		}
		buffer := buffers[reading]
		if p.firstEncoderAllows(buffer[v.startOf(DataBlock):], buffer[v.startOf(Parity1Block):]) {
			plausible = append(plausible, v)
		}
	}
	return plausible
}

// sentBits returns the code buffer, as far as the symbols carry it.
func (p *Params) sentBits(reading symbolReading, symbols []cleanSymbol) []sentBit {
	buffer := make([]sentBit, turbo.CodeBits)
	for slot, symbol := range symbols {
		value := symbol.value(&reading.quarters)
		indexes := p.Versions[slot/versionSlots][slot%versionSlots*symbolBits:][:symbolBits]
		for i, index := range indexes {
			shift := symbolBits - 1 - i
			if reading.lowFirst {
				shift = i
			}
			buffer[index] = sentBit{isSent: true, value: value >> shift & 1}
		}
	}
	return buffer
}

// startOf returns the index of a block's first bit in the code buffer.
func (c Conventions) startOf(block Block) (index uint16) {
	for _, earlier := range c.Blocks[:slices.Index(c.Blocks[:], block)] {
		from, to := earlier.span()
		index += to - from
	}
	return index
}

// firstEncoderAllows reports whether any path through the trellis agrees with all data and parity bits that were sent.
func (p *Params) firstEncoderAllows(data, parity []sentBit) bool {
	states := uint8(1) // the set of states that the encoder may be in
	for i := 0; i < turbo.DataBits && states != 0; i++ {
		var next uint8
		for state := range p.NextState {
			for input := range uint8(2) {
				if states>>state&1 == 1 && data[i].allows(input) && parity[i].allows(p.Parity[state][input]) {
					next |= 1 << p.NextState[state][input]
				}
			}
		}
		states = next
	}
	return states != 0
}
