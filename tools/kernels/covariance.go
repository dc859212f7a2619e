package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// covariance emits covarianceAVX2. It treats the rows in bands of eight, and adds to each band's rows only as
// many registers as reach the diagonal.
func covariance() {
	const (
		bands   = 5
		rowSize = bands * vectorSize // the size of a Vector in package kernel
	)
	build.TEXT("covarianceAVX2", build.NOSPLIT, "func(sums, in *float32)")
	build.Pragma("noescape")
	row, in, element := pointer("sums"), pointer("in"), pointer("in")
	rows := build.GP64()
	build.MOVQ(operand.U32(8), rows)
	for band := range bands {
		repeat(fmt.Sprint("band", band), rows, func() {
			var weights [4]reg.VecVirtual
			for k := range weights {
				weights[k] = wide(build.VBROADCASTSS, element.Offset(k*rowSize))
			}
			for column := range band + 1 {
				sum := wide(build.VMOVUPS, row.Offset(column*vectorSize))
				for k, weight := range weights {
					build.VFMADD231PS(in.Offset(k*rowSize+column*vectorSize), weight, sum)
				}
				build.VMOVUPS(sum, row.Offset(column*vectorSize))
			}
			build.ADDQ(operand.U32(rowSize), row.Base)
			build.ADDQ(operand.U8(4), element.Base)
		})
	}
	build.VZEROUPPER()
	build.RET()
}
