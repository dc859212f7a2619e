package amr

import (
	"bytes"
	"math/rand/v2"
	"testing"
)

func TestEveryModeIsReadDespiteASendersMistakes(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for _, sent := range formats {
		for _, aligned := range []bool{false, true} {
			agreed := Format{Band: sent.Band, OctetAligned: aligned}
			for padding := range maxPadding + 1 {
				for mode := range frameBits[sent.Band] {
					var u Unpacker
					for range 50 {
						frame := randomFrame(random, sent.Band, FrameType(mode))
						got, _, err := u.Unpack(agreed, nil, append(sent.Pack(nil, &frame), make([]byte, padding)...))
						if want := frame[:sent.Band.Size(frame[0])]; err != nil || !bytes.Equal(got, want) {
							t.Fatalf("%+v for %+v, mode %d, %d more octets: got %x, %v; want %x", sent, agreed, mode, padding, got, err, want)
						}
					}
				}
			}
		}
	}
}

func TestToleranceInventsNoSpeech(t *testing.T) {
	speech := formats[0].Pack(nil, &Frame{header(7, true), 1, 2, 3})
	for name, payload := range map[string][]byte{
		"too much padding":      append(bytes.Clone(speech), make([]byte, maxPadding+1)...),
		"padding that is not 0": append(bytes.Clone(speech), 1),
		"an octet short":        speech[:len(speech)-1],
		"nothing":               nil,
	} {
		if got, _, err := new(Unpacker).Unpack(formats[0], nil, payload); err == nil {
			t.Errorf("%s: got %x, want an error", name, got)
		}
	}

	damaged := Frame{header(7, false), 1, 2, 3}
	got, _, err := new(Unpacker).Unpack(formats[0], nil, formats[0].Pack(nil, &damaged))
	if want := damaged[:Narrow.Size(damaged[0])]; err != nil || !bytes.Equal(got, want) {
		t.Errorf("a damaged frame: got %x, %v; want %x", got, err, want)
	}
}
