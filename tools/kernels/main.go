// Command kernels generates the AVX2 versions of the modem's inner loops. The portable versions in
// modem/internal/kernel define what the loops compute.
package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func main() {
	build.ConstraintExpr("!purego")
	filter()
	extrinsic()
	sumProduct()
	covariance()
	build.Generate()
}

func pointer(name string) operand.Mem {
	return operand.Mem{Base: build.Load(build.Param(name), build.GP64())}
}

// repeat emits a loop that runs body n times, for n of at least 1.
func repeat(label string, n reg.Register, body func()) {
	left := build.GP64()
	build.MOVQ(n, left)
	build.Label(label)
	body()
	build.DECQ(left)
	build.JNZ(operand.LabelRef(label))
}

// filter emits filterAVX2, which keeps the 80 sums of a block in ten registers.
func filter() {
	build.TEXT("filterAVX2", build.NOSPLIT, "func(out, x *float32, offsets *int32, weights *float32, n int)")
	build.Pragma("noescape")
	out, x, offsets, weights := pointer("out"), pointer("x"), pointer("offsets"), pointer("weights")
	var sums [10]reg.VecVirtual
	for i := range sums {
		sums[i] = build.YMM()
		build.VMOVUPS(out.Offset(32*i), sums[i])
	}
	repeat("tap", build.Load(build.Param("n"), build.GP64()), func() {
		offset, weight := build.GP64(), build.YMM()
		build.MOVLQSX(offsets, offset)
		build.VBROADCASTSS(weights, weight)
		for i, sum := range sums {
			build.VFMADD231PS(x.Idx(offset, 4).Offset(32*i), weight, sum)
		}
		build.ADDQ(operand.U8(4), offsets.Base)
		build.ADDQ(operand.U8(4), weights.Base)
	})
	for i, sum := range sums {
		build.VMOVUPS(sum, out.Offset(32*i))
	}
	build.VZEROUPPER()
	build.RET()
}

// extrinsic emits extrinsicAVX2, which keeps the eight state metrics as int16 in one register. A byte shuffle
// moves the metrics along the trellis, so the code works for a trellis of any shape. The indexes passed to load
// are those of Trellis.vectors in package kernel.
func extrinsic() {
	build.TEXT("extrinsicAVX2", build.NOSPLIT, "func(out, systematic, parity, alphas, vectors *int16, n int)")
	build.Pragma("noescape")
	out, systematic, parity, alphas := pointer("out"), pointer("systematic"), pointer("parity"), pointer("alphas")
	vectors, n := pointer("vectors"), build.Load(build.Param("n"), build.GP64())
	load := func(i int) reg.VecVirtual {
		v := build.XMM()
		build.VMOVDQU(vectors.Offset(16*i), v)
		return v
	}
	op := func(instruction func(x, y, result operand.Op), x, y operand.Op) reg.VecVirtual {
		v := build.XMM()
		instruction(x, y, v)
		return v
	}
	add := func(x, y, r operand.Op) { build.VPADDW(x, y, r) }
	shuffle := func(x, y, r operand.Op) { build.VPSHUFB(x, y, r) }
	broadcast := func(from operand.Op) reg.VecVirtual {
		v := build.XMM()
		build.VPBROADCASTW(from, v)
		return v
	}
	// keepBest takes the better branch into each state. Subtracting the
	// previous step's state 0 bounds the metrics, off the critical path.
	keepBest := func(metrics, zero, one reg.VecVirtual) {
		base := broadcast(metrics)
		build.VPMAXSW(zero, one, metrics)
		build.VPSUBW(base, metrics, metrics)
	}
	mask0, mask1 := load(4), load(5)

	previous0, previous1, alpha := load(0), load(1), load(6)
	repeat("forward", n, func() {
		build.VMOVDQU(alpha, alphas)
		p := broadcast(parity)
		zero := op(add, op(build.VPAND, p, mask0), alpha)
		one := op(add, op(add, op(build.VPAND, p, mask1), broadcast(systematic)), alpha)
		keepBest(alpha, op(shuffle, previous0, zero), op(shuffle, previous1, one))
		build.ADDQ(operand.U8(16), alphas.Base)
		for _, m := range []operand.Mem{out, systematic, parity} {
			build.ADDQ(operand.U8(2), m.Base)
		}
	})

	next0, next1, beta, flip := load(2), load(3), load(6), load(7)
	// distance returns 0x7FFF minus the largest lane, as the only horizontal
	// instruction is an unsigned minimum.
	distance := func(v reg.VecVirtual) reg.VecVirtual {
		d := op(build.VPXOR, flip, op(add, alphas, v))
		build.VPHMINPOSUW(d, d)
		return d
	}
	repeat("backward", n, func() {
		build.SUBQ(operand.U8(16), alphas.Base)
		for _, m := range []operand.Mem{out, systematic, parity} {
			build.SUBQ(operand.U8(2), m.Base)
		}
		p := broadcast(parity)
		zero := op(add, op(build.VPAND, p, mask0), op(shuffle, next0, beta))
		one := op(add, op(build.VPAND, p, mask1), op(shuffle, next1, beta))
		difference := build.XMM()
		build.VPSUBW(distance(one), distance(zero), difference)
		build.VPEXTRW(operand.U8(0), difference, out)
		keepBest(beta, zero, op(add, broadcast(systematic), one))
	})
	build.RET()
}
