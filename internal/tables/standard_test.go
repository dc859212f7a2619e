package tables

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
)

// standard is a made-up TS 26.268: random tables under random conventions, and a plain encoder for them.
// This file shares no code with the modem or with the importer.
type standard struct {
	scrambling, interleaver []int
	inverse                 bool
	buffer                  []codeBit
	versions                [][]int
	punctured               int     // how many data bits an even version omits
	hasLikeliestTail        bool    // whether no order of the tail bits is likelier than the buffer's
	zeroTails               [2]bool // whether each encoder's tail is sent as zeros

	crcPowers                       []int
	crcLowFirst, crcOnes, crcInvert bool
	crcScrambling                   string // "with the payload", "none" or "before"
	feedback, forward               [2]int // the taps at D and D²; both polynomials also have 1 and D³

	symbols [8]struct{ quarter, sign int } // by the value of three bits, of which the first is the highest
	pulses  [2][]int
	tones   [2][]int
	mutes   [2][]int
	height  int // of the preamble's pulses

	firstPulse    int // the zeros before the preamble's first pulse
	fragmentZeros int // the zeros before a sync fragment; the rest of 64 follow it
}

// codeBit names a bit of the turbo code. The streams are x and z of encoder 1, then of encoder 2; the tails follow step 1147.
type codeBit struct{ stream, step int }

func (b codeBit) isTail() bool { return b.step >= 1148 }

func pick[T any](r *rand.Rand, choices ...T) T { return choices[r.IntN(len(choices))] }

func chance(r *rand.Rand, percent int) bool { return r.IntN(100) < percent }

func shuffled[T any](r *rand.Rand, values []T) []T {
	values = slices.Clone(values)
	r.Shuffle(len(values), func(i, j int) { values[i], values[j] = values[j], values[i] })
	return values
}

var basePulse = []int{40, -200, 560, -991, -1400, 7636, 15000, 7636, -1400, -991, 560, -200, 40}

// newStandard draws a standard. Unless it is exotic, the values of its optional arrays are those that the modem assumes.
func newStandard(r *rand.Rand, exoticCoding, exoticWaveforms bool) *standard {
	s := &standard{
		interleaver:   r.Perm(1148),
		inverse:       chance(r, 50),
		crcPowers:     []int{28, 26, 24, 23, 18, 17, 16, 15, 14, 11, 8, 4, 3, 0},
		crcLowFirst:   chance(r, 50),
		crcOnes:       chance(r, 40),
		crcInvert:     chance(r, 30),
		crcScrambling: pick(r, "with the payload", "with the payload", "with the payload", "none", "before"),
		feedback:      [2]int{0, 1},
		forward:       [2]int{1, 0},
		mutes:         [2][]int{{1, 2, 2, 3}, {1, 4, 4, 3}},
		height:        20000,
		firstPulse:    71,
		fragmentZeros: 64,
	}
	for range 1148 {
		s.scrambling = append(s.scrambling, r.IntN(2))
	}
	s.drawBuffer(r)
	s.drawVersions(r)
	s.drawSymbols(r)
	level := 10000.0
	leads := [2]int{3, 5}
	pulse := slices.Clone(basePulse)
	if exoticCoding {
		s.crcPowers[1+r.IntN(12)] = pick(r, 1, 2, 5, 20, 27)
		s.feedback, s.forward = s.forward, s.feedback
	}
	if exoticWaveforms {
		level = pick(r, 8000.0, 12000)
		pulse[r.IntN(len(pulse))] += 50 + r.IntN(300)
		s.height = pick(r, 20000, 18000)
		s.mutes = [2][]int{{2, 2, 3, 1}, {2, 3, 4, 3}}
		s.firstPulse = pick(r, 71, 70, r.IntN(72))
		s.fragmentZeros = pick(r, 64, 0, r.IntN(65))
		leads = [2]int{r.IntN(4), r.IntN(20)}
	}
	for mode, period := range []int{16, 10} {
		s.pulses[mode] = make([]int, 16<<mode)
		copy(s.pulses[mode][leads[mode]:], pulse)
		for i := range period {
			s.tones[mode] = append(s.tones[mode], int(math.Round(level*math.Sin(2*math.Pi*float64(i)/float64(period)))))
		}
	}
	return s
}

func (s *standard) drawBuffer(r *rand.Rand) {
	run := func(from, to int, streams ...int) (bits []codeBit) {
		for step := from; step < to; step++ {
			for _, stream := range streams {
				bits = append(bits, codeBit{stream, step})
			}
		}
		return bits
	}
	const x1, z1, x2, z2 = 0, 1, 2, 3
	body := func(streams ...int) []codeBit { return run(0, 1148, streams...) }
	tail := func(streams ...int) []codeBit { return run(1148, 1151, streams...) }
	natural := slices.Concat(tail(x1, z1), tail(x2, z2))
	tails := pick(r,
		natural,
		slices.Concat(tail(x1), tail(x2), tail(z1), tail(z2)),
		slices.Concat(tail(x1), tail(z1), tail(x2), tail(z2)),
		tail(x1, z1, x2, z2))
	var shares [3][]codeBit
	for i, b := range tails {
		shares[i%3] = append(shares[i%3], b)
	}
	if !slices.Equal(tails, natural) {
		shares = [3][]codeBit(slices.Collect(slices.Chunk(tails, 4)))
	}
	buffers := [][]codeBit{
		slices.Concat(shuffled(r, [][]codeBit{body(x1), tail(x1), tail(x2), run(0, 1151, z1), run(0, 1151, z2)})...),
		slices.Concat(body(x1), body(z1), body(z2), tails),
		slices.Concat(body(shuffled(r, []int{x1, z1, z2})...), tails),
		slices.Concat(tails, body(x1, z1, z2)),
		slices.Concat(body(x1), tails, body(z1, z2)),
		slices.Concat(body(x1), shares[0], body(z1), shares[1], body(z2), shares[2]),
	}
	layout := r.IntN(len(buffers))
	s.buffer = buffers[layout]
	s.hasLikeliestTail = layout > 0 && slices.Equal(tails, natural)
}

// drawVersions sends the data bits in each even version, and fills the rest from the other bits in turn.
func (s *standard) drawVersions(r *rand.Rand) {
	var data, others []int
	for index, b := range s.buffer {
		if b.stream == 0 && !b.isTail() {
			data = append(data, index)
		} else {
			others = append(others, index)
		}
	}
	others = slices.Repeat(shuffled(r, others), 4)
	s.punctured = pick(r, 0, 0, 0, 12)
	inOrder := chance(r, 40)
	for v := range 8 {
		var version []int
		if v%2 == 0 {
			version = shuffled(r, data)[s.punctured:]
		}
		n := 1380 - len(version)
		version = shuffled(r, append(version, others[:n]...))
		others = others[n:]
		if inOrder {
			slices.Sort(version)
		}
		s.versions = append(s.versions, version)
	}
}

func (s *standard) drawSymbols(r *rand.Rand) {
	quarters := pick(r, []int{0, 1, 2, 3, 3, 2, 1, 0}, []int{0, 1, 2, 3, 0, 1, 2, 3}, []int{0, 1, 3, 2, 0, 1, 3, 2}, append(r.Perm(4), r.Perm(4)...))
	weights := pick(r, []int{4, 2, 1}, []int{1, 2, 4}, shuffled(r, []int{1, 2, 4}))
	sign := pick(r, 1, 1, -1)
	for bits := range s.symbols {
		n := bits>>2*weights[0] + bits>>1&1*weights[1] + bits&1*weights[2]
		s.symbols[bits].quarter = quarters[n]
		s.symbols[bits].sign = sign * (1 - n/4*2)
	}
}

// shift clocks an encoder's register, whose first element is the newest, and returns the parity bit.
func (s *standard) shift(register *[3]int, input int) (parity int) {
	fed := input ^ register[0]&s.feedback[0] ^ register[1]&s.feedback[1] ^ register[2]
	parity = fed ^ register[0]&s.forward[0] ^ register[1]&s.forward[1] ^ register[2]
	*register = [3]int{fed, register[0], register[1]}
	return parity
}

// encode returns the four streams for a payload of 140 octets.
func (s *standard) encode(payload []byte) (streams [4][]int) {
	data := make([]int, 1148)
	for i := range 1120 {
		data[i] = int(payload[i/8] >> (7 - i%8) & 1)
	}
	remainder := slices.Clone(data)
	for i := 0; s.crcScrambling == "before" && i < 1120; i++ {
		remainder[i] ^= s.scrambling[i]
	}
	for i := range 1120 { // a long division
		if i == 0 && s.crcOnes {
			for j := range 28 {
				remainder[j] ^= 1
			}
		}
		if remainder[i] == 1 {
			for _, power := range s.crcPowers {
				remainder[i+28-power] ^= 1
			}
		}
	}
	if s.crcLowFirst {
		slices.Reverse(remainder[1120:])
	}
	copy(data[1120:], remainder[1120:])
	for i := range data {
		if i < 1120 || s.crcScrambling == "with the payload" {
			data[i] ^= s.scrambling[i]
		}
		if i >= 1120 && s.crcInvert {
			data[i] ^= 1
		}
	}
	interleaved := make([]int, 1148)
	for i, j := range s.interleaver {
		if s.inverse {
			interleaved[j] = data[i]
		} else {
			interleaved[i] = data[j]
		}
	}
	for n, input := range [][]int{data, interleaved} {
		var register [3]int
		for step := range 1151 {
			if step >= 1148 {
				input = append(input, register[0]&s.feedback[0]^register[1]&s.feedback[1]^register[2])
			}
			streams[2*n+1] = append(streams[2*n+1], s.shift(&register, input[step]))
		}
		streams[2*n] = input
		if s.zeroTails[n] {
			clear(streams[2*n][1148:])
			clear(streams[2*n+1][1148:])
		}
	}
	return streams
}

func (s *standard) syncFrame(mode int) []int {
	frame := make([]int, 2080)
	for i := range 512 {
		frame[i] = s.tones[mode][i%len(s.tones[mode])]
	}
	for i, sign := range "----+-+--++-++++-+-++--+---++++-+-++--+---++++-+-++--+----+-+--++-+++" {
		frame[512+s.firstPulse+22*i] = s.height
		if sign == '-' {
			frame[512+s.firstPulse+22*i] = -s.height
		}
	}
	return frame
}

func rotated(pulse []int, shift, sign int) []int {
	slot := make([]int, len(pulse))
	for i, v := range pulse {
		slot[(i+shift)%len(slot)] = sign * v
	}
	return slot
}

func dataFrames(mode int) []int { return []int{15 << mode, 15 << mode, 16 << mode} }

// uplink returns what a vehicle sends, and the samples of the symbols that carry a tail bit.
func (s *standard) uplink(payload []byte, mode, versions int) (signal []int, tailSamples map[int]bool) {
	streams := s.encode(payload)
	sync := s.syncFrame(mode)
	pulse := s.pulses[mode]
	signal = slices.Clone(sync)
	tailSamples = map[int]bool{}
	for _, indexes := range s.versions[:versions] {
		for part, frames := range dataFrames(mode) {
			signal = append(signal, make([]int, 160*s.mutes[mode][part])...)
			for range frames * 160 / len(pulse) {
				bits := 0
				for _, index := range indexes[:3] {
					b := s.buffer[index]
					bits = 2*bits + streams[b.stream][b.step]
					for i := 0; b.isTail() && i < len(pulse); i++ {
						tailSamples[len(signal)+i] = true
					}
				}
				indexes = indexes[3:]
				signal = append(signal, rotated(pulse, s.symbols[bits].quarter*len(pulse)/4, s.symbols[bits].sign)...)
			}
			signal = slices.Concat(signal, make([]int, s.fragmentZeros), sync[2080-576:], make([]int, 64-s.fragmentZeros))
		}
		signal = append(signal, make([]int, 160*s.mutes[mode][3])...)
	}
	return signal, tailSamples
}

func dataField(word int) (field []int) {
	pulse := append(slices.Clone(basePulse), make([]int, 32-len(basePulse))...)
	for _, digit := range []string{"A72F29841FAB376", "4C41FD66ED27179", "97A8C41FAB37693", "DBE9397946107EA"}[word] {
		if n := strings.IndexRune("0123456789ABCDEF", digit); n < 8 {
			field = append(field, rotated(pulse, 4*n, 1)...)
		} else {
			field = append(field, rotated(pulse, 4*(15-n), -1)...)
		}
	}
	return field
}

// downlink returns link-layer messages, back to back.
func (s *standard) downlink(words ...int) (signal []int) {
	sync := s.syncFrame(0)
	for i, v := range sync[512:] {
		sync[512+i] = v + 5000
		if v == 0 {
			sync[512+i] = 12000
		}
	}
	for _, word := range words {
		signal = slices.Concat(signal, sync, make([]int, 480), dataField(word), make([]int, 160))
	}
	return signal
}

// arrays returns the arrays of the standard's source, by name.
func (s *standard) arrays() map[string][]int {
	all := map[string][]int{
		"scramblingSeq":  slices.Clone(s.scrambling),
		"interleaverSeq": slices.Clone(s.interleaver),
		"redVerIndex":    slices.Concat(s.versions...),
		"crcPolynomial":  make([]int, 29),
		"syncSequence":   {1, 1, 1, 1, -1, 1, -1, 1, 1, -1, -1, 1, -1, -1, -1},
		"syncFrame":      s.syncFrame(0)[480:],
		"dlPcmData":      slices.Concat(dataField(0), dataField(1), dataField(2), dataField(3)),
		"wakeupSin500":   slices.Clone(s.tones[0]),
		"wakeupSin800":   slices.Clone(s.tones[1]),
	}
	for _, power := range s.crcPowers {
		all["crcPolynomial"][28-power] = 1
	}
	for n := range 16 {
		register := [3]int{n >> 3, n >> 2 & 1, n >> 1 & 1}
		all["outputParityMat"] = append(all["outputParityMat"], s.shift(&register, n&1))
		all["stateTransMat"] = append(all["stateTransMat"], 4*register[0]+2*register[1]+register[2])
	}
	for mode, prefix := range []string{"m4smp_", "m8smp_"} {
		all[prefix+"ulPulse"] = slices.Clone(s.pulses[mode])
		var frames []int
		for part, n := range dataFrames(mode) {
			frames = slices.Concat(frames, make([]int, s.mutes[mode][part]), slices.Repeat([]int{1}, n), []int{2, 2, 2, 2})
		}
		all[prefix+"mgTable"] = append(frames, make([]int, s.mutes[mode][3])...)
	}
	return all
}
