package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The offsets of the fields of wideVectors in package kernel. Each of the first four is the vector for input
// bit 0, and the vector for input bit 1 follows it.
const (
	vectorSize = 32

	previousField   = 0 * vectorSize
	nextField       = 2 * vectorSize
	parityIntoField = 4 * vectorSize
	parityFromField = 6 * vectorSize
	initialField    = 8 * vectorSize
	oneField        = 9 * vectorSize
	minWeightField  = oneField + 4
	minOddsField    = oneField + 8
	maxOddsField    = oneField + 12
)

// stepSize is the size of a Step in package kernel, and parityField is the offset of its second field.
const (
	stepSize    = 8
	parityField = 4
)

// The selectors of VPSHUFD that exchange the values within each half of a register.
const (
	swapNeighbours = operand.U8(0b10_11_00_01)
	swapPairs      = operand.U8(0b01_00_11_10)
)

// wide emits an instruction whose result is a new 256-bit register.
func wide(instruction func(...operand.Op), operands ...operand.Op) reg.VecVirtual {
	v := build.YMM()
	instruction(append(operands, v)...)
	return v
}

// inverseOfLargest returns in every lane a value within 13 % of one over the largest weight. Positive floats order
// like the integers of their bits, and negating those bits roughly inverts a float. Both are quicker than division.
func inverseOfLargest(weights, twiceOneBits reg.VecVirtual) reg.VecVirtual {
	halves := build.YMM()
	build.VPERM2F128(operand.U8(1), weights, weights, halves)
	largest := wide(build.VPMAXSD, halves, weights)
	for _, swap := range []operand.U8{swapPairs, swapNeighbours} {
		largest = wide(build.VPMAXSD, wide(build.VPSHUFD, swap, largest), largest)
	}
	return wide(build.VPSUBD, largest, twiceOneBits)
}

// walk is a pass through the trellis in one direction. Its register keeps the weights of the eight states.
type walk struct {
	weights          reg.VecVirtual
	in, out, scratch operand.Mem // the present step
	states, masks    int         // the fields that describe the branches in this direction
	move             func(size, pointer operand.Op)
}

// trellis holds the registers that all steps of sumProductAVX2 share.
type trellis struct {
	vectors                                        operand.Mem
	one, twiceOneBits, minWeight, minOdds, maxOdds reg.VecVirtual
}

func (t trellis) vector(field int) reg.VecVirtual {
	return wide(build.VMOVUPS, t.vectors.Offset(field))
}

func (t trellis) storeLimited(step reg.VecVirtual, to operand.Mem) {
	build.VMAXPS(t.minOdds.AsX(), step, step)
	build.VMINPS(t.maxOdds.AsX(), step, step)
	build.VMOVQ(step, to)
}

// branches returns what arrives at each state by each input bit, when the weights take the step with the odds
// at in. w gives only the direction.
func (t trellis) branches(w walk, weights reg.VecVirtual, in operand.Mem) (byInput [2]reg.VecVirtual) {
	parity := wide(build.VBROADCASTSS, in.Offset(parityField))
	for u := range byInput {
		branch := t.vector(w.masks + u*vectorSize)
		build.VBLENDVPS(branch, parity, t.one, branch)
		if u == 1 {
			build.VMULPS(wide(build.VBROADCASTSS, in), branch, branch)
		}
		byInput[u] = wide(build.VMULPS, branch, wide(build.VPERMPS, weights, t.vector(w.states+u*vectorSize)))
	}
	return byInput
}

// advance moves a walk and its weights on by one step.
func (t trellis) advance(w walk) {
	byInput := t.branches(w, w.weights, w.in)
	scale := inverseOfLargest(w.weights, t.twiceOneBits)
	build.VADDPS(byInput[0], byInput[1], w.weights)
	build.VFMADD213PS(t.minWeight, scale, w.weights)
	w.move(operand.U8(stepSize), w.in.Base)
	w.move(operand.U8(stepSize), w.out.Base)
	w.move(operand.U8(vectorSize), w.scratch.Base)
}

// arriveFirst limits the odds of a step, and leaves the walk's weights there for the other walk.
func (t trellis) arriveFirst(w walk) {
	step := build.XMM()
	build.VMOVQ(w.in, step)
	t.storeLimited(step, w.in)
	build.VMOVUPS(w.weights, w.scratch)
	t.advance(w)
}

// judge writes the output of w's present step. alpha holds the weights before the step, and byInput the weights
// that arrive from after it.
func (t trellis) judge(w walk, alpha operand.Op, byInput [2]reg.VecVirtual) {
	input0 := wide(build.VMULPS, alpha, byInput[0])
	input1 := wide(build.VMULPS, alpha, byInput[1])
	mask0, mask1 := t.vector(parityFromField), t.vector(parityFromField+vectorSize)
	parity0 := wide(build.VADDPS, wide(build.VANDNPS, input0, mask0), wide(build.VANDNPS, input1, mask1))
	parity1 := wide(build.VADDPS, wide(build.VANDPS, input0, mask0), wide(build.VANDPS, input1, mask1))

	// The four lanes of sums become the totals of input1, parity1, input0 and parity0.
	build.VHADDPS(parity1, input1, input1)
	build.VHADDPS(parity0, input0, input0)
	build.VHADDPS(input0, input1, input1)
	sums, divisor := build.XMM(), build.XMM()
	build.VEXTRACTF128(operand.U8(1), input1, sums)
	build.VADDPS(input1.AsX(), sums, sums)
	build.VPSHUFD(swapPairs, sums, divisor)
	build.VDIVPS(divisor, sums, sums)
	build.VMOVDDUP(w.in, divisor)
	build.VDIVPS(divisor, sums, sums)
	t.storeLimited(sums, w.out)
}

// sumProduct emits sumProductAVX2, for n of at least 2. Each step of a walk must wait for the step before it. So
// the forward and the backward walk run side by side, and write the output once they have passed each other.
func sumProduct() {
	build.TEXT("sumProductAVX2", build.NOSPLIT, "func(out, in, scratch *float32, vectors *int32, n int)")
	build.Pragma("noescape")
	t := trellis{vectors: pointer("vectors")}
	constant := func(field int) reg.VecVirtual { return wide(build.VBROADCASTSS, t.vectors.Offset(field)) }
	t.one, t.minWeight = constant(oneField), constant(minWeightField)
	t.minOdds, t.maxOdds = constant(minOddsField), constant(maxOddsField)
	t.twiceOneBits = wide(build.VPADDD, t.one, t.one)

	newWalk := func(states, masks int, move func(size, pointer operand.Op)) walk {
		return walk{t.vector(initialField), pointer("in"), pointer("out"), pointer("scratch"), states, masks, move}
	}
	forward := newWalk(previousField, parityIntoField, build.ADDQ)
	backward := newWalk(nextField, parityFromField, build.SUBQ)
	n, half := build.Load(build.Param("n"), build.GP64()), build.GP64()
	build.LEAQ(backward.in.Idx(n, stepSize).Offset(-stepSize), backward.in.Base)
	build.LEAQ(backward.out.Idx(n, stepSize).Offset(-stepSize), backward.out.Base)
	build.IMUL3Q(operand.U8(vectorSize), n, half)
	build.LEAQ(backward.scratch.Idx(half, 1).Offset(-vectorSize), backward.scratch.Base)
	build.MOVQ(n, half)
	build.SHRQ(operand.U8(1), half)

	ifOdd := func(label string, body func()) {
		build.TESTQ(operand.U32(1), n)
		build.JZ(operand.LabelRef(label))
		body()
		build.Label(label)
	}
	judgeForward := func() {
		t.judge(forward, forward.weights, t.branches(backward, wide(build.VMOVUPS, forward.scratch), forward.in))
	}
	ifOdd("begun", func() { t.arriveFirst(backward) })
	repeat("approach", half, func() {
		t.arriveFirst(forward)
		t.arriveFirst(backward)
	})
	repeat("part", half, func() {
		judgeForward()
		t.advance(forward)
		t.judge(backward, backward.scratch, t.branches(backward, backward.weights, backward.in))
		t.advance(backward)
	})
	ifOdd("ended", judgeForward)
	build.VZEROUPPER()
	build.RET()
}
