package kernel

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestCovarianceEqualsTheSumOfProducts(t *testing.T) {
	r := rand.New(rand.NewPCG(7, 7))
	var fastest, portable, want Covariance
	for range 3 {
		var in [4]Vector
		for k := range in {
			for i := range in[k] {
				in[k][i] = float32(r.IntN(200) - 100)
				for j := range i + 1 {
					want[i][j] += in[k][i] * in[k][j]
				}
			}
		}
		fastest.Add(&in)
		portable.addPortable(&in)
	}
	for name, got := range map[string]*Covariance{"fastest": &fastest, "portable": &portable} {
		for i := range want {
			if !slices.Equal(got[i][:i+1], want[i][:i+1]) {
				t.Errorf("the %s kernel gives %v in row %d, want %v", name, got[i][:i+1], i, want[i][:i+1])
			}
		}
	}
}
