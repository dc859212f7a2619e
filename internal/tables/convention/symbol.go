package convention

// Symbol is a pulse as it was sent: its rotation in quarters of a slot, plus Negative if it was negated.
type Symbol uint8

// Negative marks a negated pulse.
const Negative Symbol = 4

// erased stands for a symbol that is ignored.
const erased Symbol = 8

// Uplink is the symbols of one clean recording, from the start of redundancy version 0.
type Uplink []Symbol

// bit is what is known about one bit.
type bit uint8

const (
	zero bit = iota
	one
	unknown
)

func (b bit) allows(value bit) bool { return b == unknown || b == value }

// origin says where a bit was sent: symbolBits times its Symbol, plus its place among that symbol's bits.
type origin uint8

const unsent origin = 8 * symbolBits

func (u Uplink) origin(sent int) origin {
	if u[sent/symbolBits] == erased {
		return unsent
	}
	return origin(u[sent/symbolBits])*symbolBits + origin(sent%symbolBits)
}

// symbolMap is a map from three bits to a symbol, in which one of the bits chooses the sign.
type symbolMap struct {
	signPlace int      // which of the three bits chooses the sign
	negated   bool     // whether a 0 gives the negative sign
	quarters  [8]uint8 // the rotation of each value, whose highest bit is the sign bit
	bits      uint64   // the value of each origin, in two bits
}

// placesBySign lists a symbol's bits from the highest to the lowest, for each place of the sign bit.
var placesBySign = [symbolBits][symbolBits]int{{0, 1, 2}, {1, 0, 2}, {2, 1, 0}}

func (m *symbolMap) bit(o origin) bit { return bit(m.bits >> (2 * o & 63) & 3) }

// symbolMaps returns every map that a tables file can hold.
func symbolMaps() (all []symbolMap) {
	rotations := permutations(4)
	for signPlace := range symbolBits {
		for _, negated := range []bool{false, true} {
			for _, low := range rotations {
				for _, high := range rotations {
					m := symbolMap{signPlace: signPlace, negated: negated}
					for i := range low {
						m.quarters[i] = uint8(low[i])
						m.quarters[len(low)+i] = uint8(high[i])
					}
					m.fillBits()
					all = append(all, m)
				}
			}
		}
	}
	return all
}

func (m *symbolMap) fillBits() {
	m.bits = uint64(unknown) << (2 * unsent)
	for value, quarter := range m.quarters {
		symbol := Symbol(quarter)
		if value >= 4 != m.negated {
			symbol += Negative
		}
		for rank, place := range placesBySign[m.signPlace] {
			m.bits |= uint64(value>>(symbolBits-1-rank)&1) << (2 * (int(symbol)*symbolBits + place))
		}
	}
}
