package modem

import (
	"math"
)

// ln returns the natural logarithm of a positive number, with an error of at most 0.006.
func ln(v float32) float32 {
	bits := math.Float32bits(v)
	m := math.Float32frombits(bits&0x7fffff | 0x3f800000) // from 1 to 2
	return (float32(int32(bits>>23)-127) + (m-1)*(1+0.3466*(2-m))) * math.Ln2
}

func exp(x float32) float32 {
	if x < -30 {
		return 0
	}
	return float32(math.Exp(float64(x)))
}

// softplus returns ln(1+eˣ), with an error of at most 0.05.
func softplus(x float32) float32 {
	rest := max(1-0.3*abs(x), 0)
	return max(x, 0) + math.Ln2*rest*rest
}

func sqrt(v float32) float32 { return float32(math.Sqrt(float64(v))) }

func abs[T ~int | ~int16 | ~int64 | ~float32](v T) T { return max(v, -v) }

// dot returns the dot product of a and the first len(a) values of b.
func dot(a, b []float32) float32 {
	b = b[:len(a)]
	var s0, s1, s2, s3 float32
	i := 0
	for ; i+4 <= len(a); i += 4 {
		x, y := (*[4]float32)(a[i:]), (*[4]float32)(b[i:])
		s0 += x[0] * y[0]
		s1 += x[1] * y[1]
		s2 += x[2] * y[2]
		s3 += x[3] * y[3]
	}
	for ; i < len(a); i++ {
		s0 += a[i] * b[i]
	}
	return s0 + s1 + s2 + s3
}
