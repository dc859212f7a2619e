package amr

import (
	"fmt"
	"math"
	"testing"
)

func TestTheModesThatAreSent(t *testing.T) {
	const some = 1<<0 | 1<<2 | 1<<5
	for _, c := range []struct {
		format   Format
		requests map[uint32]FrameType // by frame
		want     string
	}{
		{Format{}, nil, "77777777"},
		{Format{Band: Wide}, map[uint32]FrameType{2: 1, 5: NoRequest}, "88111888"},
		{Format{Modes: some}, map[uint32]FrameType{1: 7, 2: 12, 3: 0, 5: 3}, "55500000"},
		{Format{Modes: some}, map[uint32]FrameType{1: 0, 4: 7}, "50005555"},
		{Format{Modes: some, NeighborOnly: true}, map[uint32]FrameType{1: 0, 4: 5}, "52002555"},
		{Format{Modes: some, NeighborOnly: true, ChangePeriod: 2}, map[uint32]FrameType{1: 0}, "55220000"},
	} {
		control := newModeControl(c.format)
		got := ""
		for n := range uint32(len(c.want)) {
			if mode, asked := c.requests[n]; asked {
				control.request(mode)
			}
			got += fmt.Sprint(control.next(n))
		}
		if got != c.want {
			t.Errorf("%+v, asked for %v: got %s, want %s", c.format, c.requests, got, c.want)
		}
	}
}

func TestAnotherEncodersModesPassOnlyIfAllowed(t *testing.T) {
	control := newModeControl(Format{Modes: 1<<0 | 1<<2 | 1<<5 | 1<<7, NeighborOnly: true})
	control.request(5)
	for n, frame := range []struct {
		mode FrameType
		want bool
	}{
		{7, false}, // above the request
		{5, true},
		{4, false}, // not in the set
		{0, false}, // not a neighbour of 5
		{2, true},
		{0, true},
	} {
		if got := control.admit(frame.mode, uint32(n)); got != frame.want {
			t.Errorf("frame %d: admit(%d) = %v, want %v", n, frame.mode, got, frame.want)
		}
	}
}

func sine(samples []int16, first int, cyclesPerSample float64) {
	for i := range samples {
		samples[i] = int16(10000 * math.Sin(2*math.Pi*cyclesPerSample*float64(first+i)))
	}
}

func decibels(samples []int16) float64 {
	var energy float64
	for _, v := range samples {
		energy += float64(v) * float64(v)
	}
	return 10 * math.Log10(2*energy/float64(len(samples))/1e8)
}

func TestResamplingKeepsTheTelephoneBandAndNothingAbove(t *testing.T) {
	var narrow [frameSamples]int16
	var wide [2 * frameSamples]int16
	for hertz := 300.0; hertz <= 3400; hertz += 100 {
		var up upsampler
		var down downsampler
		for frame := range 3 {
			sine(narrow[:], frame*len(narrow), hertz/8000)
			up.convert(&wide, &narrow)
			down.convert(&narrow, &wide)
		}
		if up, back := decibels(wide[:]), decibels(narrow[:]); math.Abs(up) > 0.1 || math.Abs(back) > 0.2 {
			t.Errorf("%v Hz: %.2f dB at 16 kHz, and %.2f dB back at 8 kHz, want within 0.1 and 0.2 dB", hertz, up, back)
		}
	}
	for hertz := 4600.0; hertz < 8000; hertz += 100 {
		var down downsampler
		for frame := range 3 {
			sine(wide[:], frame*len(wide), hertz/16000)
			down.convert(&narrow, &wide)
		}
		if alias := decibels(narrow[:]); alias > -45 {
			t.Errorf("%v Hz folds back at %.0f dB, want at most -45", hertz, alias)
		}
	}
}
