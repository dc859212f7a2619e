package opencore_test

import (
	"math"
	"testing"

	"example.com/psap-sip/internal/support/opencore"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/media"
	"example.com/psap-sip/media/amr"
)

func TestAToneSurvivesEveryMode(t *testing.T) {
	for _, band := range []amr.Band{amr.Narrow, amr.Wide} {
		for mode := range band.BestMode() + 1 {
			format := amr.Format{Band: band, Modes: 1 << mode}
			encoder := amr.NewEncoder(testenv.AMR(t), format)
			decoder := amr.NewDecoder(opencore.System(), band)
			var samples media.Samples
			var frame amr.Frame
			for n := range 20 {
				media.Tone(&samples, n, 650, 6000)
				stored, _, err := format.Unpack(nil, encoder.Encode(nil, (*[160]int16)(&samples), uint32(n)))
				testenv.Check(t, err)
				band.Next(&frame, stored)
				decoder.Decode((*[160]int16)(&samples), &frame)
			}
			if level := amplitude(&samples, 650); frame.Type() != mode || level < 4000 || level > 7500 {
				t.Errorf("%v, mode %d: got mode %d, with the tone at %.0f, want the same mode and 4000 to 7500", band, mode, frame.Type(), level)
			}
		}
	}
}

func amplitude(samples *media.Samples, hertz float64) float64 {
	var re, im float64
	for i, v := range samples {
		sin, cos := math.Sincos(2 * math.Pi * hertz * float64(i) / media.SampleRate)
		re += cos * float64(v)
		im += sin * float64(v)
	}
	return 2 * math.Hypot(re, im) / media.FrameSamples
}

func BenchmarkFrame(b *testing.B) {
	for _, band := range []amr.Band{amr.Narrow, amr.Wide} {
		format := amr.Format{Band: band}
		encoder := amr.NewEncoder(testenv.AMR(b), format)
		decoder := amr.NewDecoder(opencore.System(), band)
		var samples media.Samples
		media.Tone(&samples, 0, 650, 6000)
		payload := encoder.Encode(nil, (*[160]int16)(&samples), 0)
		b.Run(band.String()+"/encode", func(b *testing.B) {
			for b.Loop() {
				payload = encoder.Encode(payload[:0], (*[160]int16)(&samples), 0)
			}
		})
		var frame amr.Frame
		stored, _, _ := format.Unpack(nil, payload)
		band.Next(&frame, stored)
		b.Run(band.String()+"/decode", func(b *testing.B) {
			for b.Loop() {
				decoder.Decode((*[160]int16)(&samples), &frame)
			}
		})
	}
}
