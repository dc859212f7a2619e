package modem

// echoPath fits a linear filter from the downlink to its echo, by least squares. The
// zero value is ready for use.
type echoPath struct {
	auto  [echoTaps]float64 // the downlink's autocorrelation
	cross [echoTaps]float64 // its correlation with what was received
}

// learn adds the evidence of one period. unexplained is the energy that the echo does not account for. That
// energy comes from the vehicle and disturbs the fit, so the more there is, the less the period counts.
func (p *echoPath) learn(sent, received *period, unexplained float32) {
	weight := 1 / (float64(unexplained) + 1e-4*float64(energyOf(received[:])) + 1)
	for lag := range echoTaps {
		p.auto[lag] = echoMemory*p.auto[lag] + weight*float64(dot(sent[lag:], sent[:]))
		p.cross[lag] = echoMemory*p.cross[lag] + weight*float64(dot(received[lag:], sent[:]))
	}
}

// taps solves the normal equations by Levinson's recursion.
func (p *echoPath) taps() (taps [echoTaps]float32) {
	const ridge = 1.0005 // keeps frequencies that the downlink lacks from being guessed
	var predictor, solution [echoTaps]float64
	predictor[0] = 1
	power := p.auto[0] * ridge
	solution[0] = p.cross[0] / power
	for n := 1; n < echoTaps; n++ {
		var reflection, fitted float64
		for i := range n {
			reflection -= predictor[i] * p.auto[n-i] / power
			fitted += solution[i] * p.auto[n-i]
		}
		shorter := predictor
		for i := range n + 1 {
			predictor[i] += reflection * shorter[n-i]
		}
		power *= 1 - reflection*reflection
		for i := range n + 1 {
			solution[i] += (p.cross[n] - fitted) / power * predictor[n-i]
		}
	}
	for i, v := range solution {
		taps[i] = float32(v)
	}
	return taps
}
