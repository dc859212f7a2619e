package modem

import "example.com/psap-sip/modem/internal/turbo"

// codeword is a turbo codeword with one bit in each element, in the order of package turbo.
type codeword [turbo.CodeBits]uint8

// encode appends the CRC to p, scrambles both and adds the turbo code's parity.
func (t *Tables) encode(w *codeword, p *Payload) {
	for i := range payloadBits {
		w[i] = p[i/8] >> (7 - i%8) & 1
	}
	check := t.crc(p)
	for i := range crcBits {
		w[payloadBits+i] = uint8(check >> t.crcPower(i) & 1)
	}
	for i, s := range &t.params.Scrambling {
		w[i] ^= s
	}
	t.code.Encode((*[turbo.CodeBits]uint8)(w))
}

// unpack descrambles the data bits of w into p, and reports whether their CRC is correct.
func (t *Tables) unpack(p *Payload, w *codeword) bool {
	*p = Payload{}
	var check uint32
	for i, s := range &t.params.Scrambling {
		if bit := w[i] ^ s; i < payloadBits {
			p[i/8] |= bit << (7 - i%8)
		} else {
			check |= uint32(bit) << t.crcPower(i-payloadBits)
		}
	}
	return check == t.crc(p)
}

// crcPower returns the power of x that the i-th check bit stands for.
func (t *Tables) crcPower(i int) int {
	if t.params.Conventions.CRCLowFirst {
		return i
	}
	return crcBits - 1 - i
}

func (t *Tables) crc(p *Payload) uint32 {
	const unused = 32 - crcBits // the register sits at the top of the word
	var register uint32
	for _, octet := range p {
		register ^= uint32(octet) << 24
		for range 8 {
			register = register<<1 ^ t.generator<<unused&-(register>>31)
		}
	}
	return register >> unused
}

// symbol returns the symbol that w puts in a slot. Slots are numbered through all redundancy versions.
func (t *Tables) symbol(w *codeword, slot int) uint8 {
	bits := &t.bitIndexes[slot]
	return w[bits[0]]<<2 | w[bits[1]]<<1 | w[bits[2]]
}
