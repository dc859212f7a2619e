package convention

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"example.com/psap-sip/modem"
)

// The modem's own order of the code buffer.
const (
	tailStart    = DataBits
	parity1Start = tailStart + 2*tailSteps
	parity2Start = parity1Start + DataBits + tailSteps
)

type block struct {
	name     modem.Block
	from, to int
}

var modemBlocks = [...]block{
	{modem.DataBlock, 0, tailStart},
	{modem.Tail1Block, tailStart, tailStart + tailSteps},
	{modem.Tail2Block, tailStart + tailSteps, parity1Start},
	{modem.Parity1Block, parity1Start, parity2Start},
	{modem.Parity2Block, parity2Start, BufferBits},
}

// codewordIndexes returns, for each index of the code buffer, the same bit's index in the modem's own order.
func (b *body) codewordIndexes(tail tailOrder) []int {
	indexes := make([]int, BufferBits)
	for n, start := range [streams]int{0, parity1Start, parity2Start} {
		for i := range DataBits {
			indexes[b.streams[n].index(i)] = start + i
		}
	}
	groups := [tailGroups]int{tailStart, tailStart + tailSteps, parity1Start + DataBits, parity2Start + DataBits}
	for i, index := range b.spare {
		indexes[index] = groups[tail[i]/tailSteps] + tail[i]%tailSteps
	}
	return indexes
}

// blockOrder returns the order of the modem's blocks that gives these indexes, if there is one.
func blockOrder(indexes []int) (order [len(modemBlocks)]modem.Block, ok bool) {
	for i := range order {
		n := slices.IndexFunc(modemBlocks[:], func(b block) bool { return b.from == indexes[0] })
		if n < 0 {
			return order, false
		}
		for want := modemBlocks[n].from; want < modemBlocks[n].to; want++ {
			if indexes[0] != want {
				return order, false
			}
			indexes = indexes[1:]
		}
		order[i] = modemBlocks[n].name
	}
	return order, true
}

// Apply writes the coding to params, whose pulses must be those that the uplinks' symbols refer to.
// A convention that [modem.Conventions] cannot express is folded into the arrays.
func (p *Proof) Apply(params *modem.Params) {
	c := &params.Conventions
	params.NextState = p.encoder.Next
	params.Parity = p.encoder.Parity
	params.Interleaver = p.arrays.Interleaver
	c.InverseInterleaver = p.inverse

	params.CRC = p.check.polynomial
	c.PolynomialLowFirst = p.check.polynomialLowFirst
	c.CRCLowFirst = p.check.lowFirst
	for i, b := range p.check.seal(new([payloadBits]bit)) { // this adds the CRC's start value and final XOR, and the scrambling's scope
		params.Scrambling[i] = uint8(b)
	}

	params.Quarters = p.symbols.quarters
	c.SymbolLowFirst = p.symbols.signPlace == symbolBits-1
	if p.symbols.negated {
		for _, pulse := range [][]int16{params.FastPulse[:], params.RobustPulse[:]} {
			for i, v := range pulse {
				pulse[i] = -max(v, -math.MaxInt16)
			}
		}
	}
	p.applyVersions(params)
}

func (p *Proof) applyVersions(params *modem.Params) {
	indexes := p.body.codewordIndexes(p.tail)
	blocks, hasBlocks := blockOrder(indexes)
	if !hasBlocks {
		for i, b := range modemBlocks {
			blocks[i] = b.name
		}
	}
	params.Conventions.Blocks = blocks
	places := placesBySign[p.symbols.signPlace]
	if params.Conventions.SymbolLowFirst {
		slices.Reverse(places[:])
	}
	for sent := range SentBits {
		index := p.versions[sent-sent%symbolBits+places[sent%symbolBits]]
		if !hasBlocks {
			index = uint16(indexes[index])
		}
		params.Versions[sent/versionBits][sent%versionBits] = index
	}
}

// EqualApartFromTail reports whether a recorded uplink is the start of a whole uplink, except for the bits that are tail bits under params.
func EqualApartFromTail(params *modem.Params, recorded, whole Uplink) bool {
	var isTail []bool
	for _, name := range params.Conventions.Blocks {
		b := modemBlocks[slices.IndexFunc(modemBlocks[:], func(b block) bool { return b.name == name })]
		for i := range b.to - b.from {
			isTail = append(isTail, i >= DataBits || b.to-b.from == tailSteps)
		}
	}
	symbols := symbolMap{quarters: params.Quarters}
	if params.Conventions.SymbolLowFirst {
		symbols.signPlace = symbolBits - 1
	}
	symbols.fillBits()
	if len(recorded) > len(whole) {
		return false
	}
	for sent := range len(recorded) * symbolBits {
		index := params.Versions[sent/versionBits][sent%versionBits]
		if !isTail[index] && symbols.bit(recorded.origin(sent)) != symbols.bit(whole.origin(sent)) {
			return false
		}
	}
	return true
}

// Convention is the answer to one question about how to read the arrays.
type Convention struct{ Subject, Answer string }

// Conventions describes the reading for a person.
func (p *Proof) Conventions() []Convention {
	first := map[bool]string{false: "highest first", true: "lowest first"}
	ending := map[bool]string{true: ", inverted at the end"}
	negative := map[bool]int{false: 1, true: 0}
	return []Convention{
		{"Interleaver", map[bool]string{false: "lists where each bit comes from", true: "lists where each bit goes"}[p.inverse]},
		{"Versions", map[bool]string{false: "count from 0", true: "count from 1"}[p.fromOne]},
		{"Code buffer", p.describeBuffer()},
		{"CRC", fmt.Sprintf("coefficients %s, check bits %s, starts at %s%s, %s",
			first[p.check.polynomialLowFirst], first[p.check.lowFirst], p.check.start, ending[p.check.inverted], p.check.scope)},
		{"Symbols", fmt.Sprintf("negative if the %s bit is %d, rotations %v",
			[...]string{"first", "second", "third"}[p.symbols.signPlace], negative[p.symbols.negated], p.symbols.quarters)},
	}
}

func (p *Proof) describeBuffer() string {
	if blocks, ok := blockOrder(p.body.codewordIndexes(p.tail)); ok {
		return strings.Trim(fmt.Sprint(blocks), "[]")
	}
	order := []int{dataStream, parity1Stream, parity2Stream}
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(p.body.streams[a].start, p.body.streams[b].start) })
	var text strings.Builder
	for _, n := range order {
		place := p.body.streams[n]
		fmt.Fprintf(&text, "%s from %d in steps of %d, ", [...]string{"data", "parity1", "parity2"}[n], place.start, place.stride)
	}
	return text.String() + "and the tail bits in the rest"
}
