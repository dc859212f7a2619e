// Package kernel holds the modem's inner loops, each in portable Go and,
// on amd64, in AVX2. The purego build tag selects the portable ones.
package kernel

//go:generate go run -C ../../../tools ./kernels -out ../modem/internal/kernel/avx2_amd64.s -stubs ../modem/internal/kernel/avx2_amd64.go -pkg kernel

import "slices"

// BlockSize is the number of outputs that one call of Filter.Add computes.
const BlockSize = 80

// Block is a run of consecutive filter outputs.
type Block [BlockSize]float32

// Filter is a sparse FIR filter's tap positions.
type Filter struct {
	offsets []int32
	span    int
}

// NewFilter returns a filter with taps at the given offsets. It panics if there is no offset,
// or if an offset is negative.
func NewFilter(offsets []int32) Filter {
	if slices.Min(offsets) < 0 {
		panic("kernel: negative tap offset")
	}
	return Filter{slices.Clone(offsets), int(slices.Max(offsets)) + BlockSize}
}

// Add adds weights[k]·x[offsets[k]+i], for every tap k, to out[i].
func (f Filter) Add(out *Block, x, weights []float32) {
	f.add(out, x[:f.span:len(x)], weights[:len(f.offsets):len(weights)])
}

func (f Filter) addPortable(out *Block, x, weights []float32) {
	for i := 0; i < BlockSize; i += 8 {
		o := (*[8]float32)(out[i:])
		s0 := o[0]
		s1 := o[1]
		s2 := o[2]
		s3 := o[3]
		s4 := o[4]
		s5 := o[5]
		s6 := o[6]
		s7 := o[7]
		for k, offset := range f.offsets {
			v, w := (*[8]float32)(x[i+int(offset):]), weights[k]
			s0 += w * v[0]
			s1 += w * v[1]
			s2 += w * v[2]
			s3 += w * v[3]
			s4 += w * v[4]
			s5 += w * v[5]
			s6 += w * v[6]
			s7 += w * v[7]
		}
		*o = [8]float32{s0, s1, s2, s3, s4, s5, s6, s7}
	}
}
