package kernel

// Vector is one observation for a Covariance. A shorter observation is filled with zeros.
type Vector [40]float32

// Covariance sums the products of each two elements of its observations. The matrix is symmetric, so only
// the elements [i][j] with j ≤ i are valid.
type Covariance [len(Vector{})]Vector

// Add adds four observations.
func (c *Covariance) Add(in *[4]Vector) { c.add(in) }

func (c *Covariance) addPortable(in *[4]Vector) {
	for i := range c {
		w0, w1, w2, w3 := in[0][i], in[1][i], in[2][i], in[3][i]
		for j := range i + 1 {
			c[i][j] += w0*in[0][j] + w1*in[1][j] + w2*in[2][j] + w3*in[3][j]
		}
	}
}
