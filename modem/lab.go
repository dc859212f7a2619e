package modem

import (
	"math"
	"strconv"

	"example.com/psap-sip/modem/internal/turbo"
)

// Lab returns the tables of [LabParams]. With them two copies of this package understand each other, but no
// real vehicle's payload decodes. Each call builds the tables anew, so keep and share the result.
func Lab() *Tables {
	t, err := NewTables(LabParams())
	if err != nil {
		panic("modem: the lab parameters are invalid: " + err.Error())
	}
	return t
}

// LabParams returns a new copy of the built-in parameters. Scrambling, Interleaver and Versions are stand-ins
// of the right shape, and the level and phase of the tones are our own choice. The other values fit every
// published length and constant of the standard, but have not been confirmed against its source code.
func LabParams() *Params {
	p := &Params{
		Quarters: [8]uint8{0, 1, 2, 3, 3, 2, 1, 0},
		Layouts: [2]Layout{
			Fast:   {Mute: [4]uint8{1, 2, 2, 3}, Data: [3]uint8{15, 15, 16}},
			Robust: {Mute: [4]uint8{1, 4, 4, 3}, Data: [3]uint8{30, 30, 32}},
		},
		Conventions: Conventions{Blocks: [5]Block{DataBlock, Tail1Block, Tail2Block, Parity1Block, Parity2Block}},
	}
	for _, power := range []int{28, 26, 24, 23, 18, 17, 16, 15, 14, 11, 8, 4, 3, 0} {
		p.CRC[crcBits-power] = 1
	}
	// Feedback 1+D²+D³ and parity 1+D+D³, with the newest bit highest in a state.
	for s := range uint8(8) {
		for u := range uint8(2) {
			fed := u ^ s>>1&1 ^ s&1
			p.NextState[s][u] = fed<<2 | s>>1
			p.Parity[s][u] = fed ^ s>>2 ^ s&1
		}
	}
	p.setLabWaveforms()
	p.setLabScrambling()
	p.setLabInterleaver()
	p.setLabVersions()
	return p
}

func (p *Params) setLabWaveforms() {
	pulse := []int16{40, -200, 560, -991, -1400, 7636, 15000, 7636, -1400, -991, 560, -200, 40}
	copy(p.FastPulse[3:], pulse)
	copy(p.RobustPulse[5:], pulse)
	for _, tone := range [][]int16{p.FastTone[:], p.RobustTone[:]} {
		for i := range tone {
			tone[i] = int16(math.Round(10000 * math.Sin(2*math.Pi*float64(i)/float64(len(tone)))))
		}
	}

	for i := range p.ControlPreamble {
		p.ControlPreamble[i] = 12000
	}
	const (
		pulseSigns   = "----+-+--++-++++-+-++--+---++++-+-++--+---++++-+-++--+----+-+--++-+++"
		firstPulse   = 71
		pulseSpacing = 22
	)
	for i, sign := range pulseSigns {
		at := firstPulse + pulseSpacing*i
		p.Preamble[at], p.ControlPreamble[at] = 20000, 25000
		if sign == '-' {
			p.Preamble[at], p.ControlPreamble[at] = -20000, -15000
		}
	}

	const slot = 32
	for word, digits := range []string{"A72F29841FAB376", "4C41FD66ED27179", "97A8C41FAB37693", "DBE9397946107EA"} {
		for i, digit := range digits {
			symbol, _ := strconv.ParseUint(string(digit), 16, 4)
			shift := 4 * int(symbol)
			sign := int16(1)
			if symbol >= 8 {
				shift = 4 * int(15-symbol)
				sign = -1
			}
			for j, v := range pulse {
				p.Fields[word][i*slot+(shift+j)%slot] = sign * v
			}
		}
	}
}

func (p *Params) setLabScrambling() {
	s := &p.Scrambling
	for n := copy(s[:], []uint8{1, 0, 0, 1, 0, 1, 0, 1, 0, 0, 0, 0, 0, 0, 0}); n < len(s); n++ {
		s[n] = s[n-14] ^ s[n-15]
	}
}

// setLabInterleaver builds the interleaver of TS 25.212 for 1148 bits.
func (p *Params) setLabInterleaver() {
	const prime, columns = 59, 58
	rows := [...]int{19, 9, 14, 4, 0, 2, 5, 7, 12, 18, 10, 8, 13, 17, 3, 1, 16, 6, 15, 11}
	strides := [...]int{1, 7, 11, 13, 17, 19, 23, 31, 37, 41, 43, 47, 53, 59, 61, 67, 71, 73, 79, 83}
	powers := [columns]int{1}
	for i := 1; i < columns; i++ {
		powers[i] = 2 * powers[i-1] % prime
	}
	out := p.Interleaver[:0]
	for c := range columns {
		for r, row := range rows {
			if bit := row*columns + powers[c*strides[r]%columns] - 1; bit < turbo.DataBits {
				out = append(out, uint16(bit))
			}
		}
	}
}

// setLabVersions sends all data bits in each even redundancy version, and fills the rest
// from a pool of the tail bits and then the parity bits, evenly spread.
func (p *Params) setLabVersions() {
	var pool []int
	for _, tail := range []int{turbo.Tail1, turbo.Tail2, turbo.Parity1 + turbo.DataBits, turbo.Parity2 + turbo.DataBits} {
		pool = append(pool, tail, tail+1, tail+2)
	}
	for j := range turbo.DataBits {
		k := 709 * j % turbo.DataBits
		pool = append(pool, turbo.Parity1+k, turbo.Parity2+k)
	}
	drawn := 0
	for r := range p.Versions {
		var list [versionBits]int
		for i := range list {
			list[i] = i
			if r%2 == 1 || i >= turbo.DataBits {
				list[i] = pool[drawn%len(pool)]
				drawn++
			}
		}
		for i := range list {
			p.Versions[r][i] = uint16(list[853*i%versionBits])
		}
	}
}
