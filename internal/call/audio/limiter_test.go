package audio

import (
	"math"
	"math/rand/v2"
	"testing"

	"example.com/psap-sip/media"
)

// voices returns frame n of the sum of several tones.
func voices(n int, amplitude float64, frequencies ...float64) (total sum) {
	for _, hertz := range frequencies {
		var frame media.Samples
		media.Tone(&frame, n, hertz, amplitude)
		total.add(&frame, full)
	}
	return total
}

func TestAMixThatIsNotTooLoudIsNotChanged(t *testing.T) {
	var l limiter
	for n := range second {
		total := voices(n, ceiling/3, 310, 740, 1170)
		var out media.Samples
		l.limit(&total, &out)
		for i := range out {
			if int32(out[i]) != total[i] {
				t.Fatalf("sample %d of frame %d is %d, want %d", i, n, out[i], total[i])
			}
		}
	}
}

// Clipping would change the shape of the wave. The limiter only changes its size.
func TestLoudVoicesKeepTheirShape(t *testing.T) {
	var l limiter
	for n := range second {
		total := voices(n, 32000, 310, 740, 1170, 1930)
		var out media.Samples
		l.limit(&total, &out)
		var product, sumEnergy, outEnergy float64
		for i := range out {
			product += float64(out[i]) * float64(total[i])
			sumEnergy += float64(total[i]) * float64(total[i])
			outEnergy += float64(out[i]) * float64(out[i])
		}
		distortion := 10 * math.Log10(1-product*product/(sumEnergy*outEnergy))
		if n > 0 && distortion > -30 {
			t.Errorf("frame %d has a distortion of %.0f dB, want less than -30 dB", n, distortion)
		}
	}
}

func TestNoSampleOfAMixIsAboveTheCeilingOrWrapsAround(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var l limiter
	for n := range 5000 {
		var total sum
		loudness := random.Int32N(5*math.MaxInt16)>>random.IntN(4) + 1
		for i := random.IntN(len(total)); i < len(total); i++ {
			total[i] = random.Int32N(2*loudness) - loudness
		}
		var out media.Samples
		l.limit(&total, &out)
		for i, sample := range out {
			if max(sample, -sample) > ceiling || int64(sample)*int64(total[i]) < 0 {
				t.Fatalf("in frame %d, the sum %d has become %d", n, total[i], sample)
			}
		}
	}
}

func TestTheVolumeComesBackAfterAShout(t *testing.T) {
	var l limiter
	var out media.Samples
	shout := voices(0, 32000, 310, 740, 1170)
	l.limit(&shout, &out)
	speech := voices(0, 8000, 500)
	for range second {
		l.limit(&speech, &out)
	}
	if got, want := int32(out[4]), speech[4]; got != want {
		t.Errorf("a second after the shout, the sample %d comes out as %d", want, got)
	}
}
