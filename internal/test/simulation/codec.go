package simulation

import (
	"bytes"
	"time"

	"example.com/psap-sip/internal/support/opencore"
	"example.com/psap-sip/media"
	"example.com/psap-sip/media/amr"
)

// codec is an audio encoding as a party's SDP describes it.
type codec struct {
	name        media.Codec
	payloadType uint8
	rate        uint32
}

var (
	pcma  = codec{media.PCMA, 8, 8000}
	pcmu  = codec{media.PCMU, 0, 8000}
	amrNB = codec{media.AMR, 96, 8000}
	amrWB = codec{media.AMRWB, 97, 16000}
)

func (c codec) isAMR() bool {
	_, isAMR := c.name.Band()
	return isAMR
}

// frameTicks returns how far the codec's RTP clock advances in one step.
func (c codec) frameTicks() uint32 { return c.rate / uint32(time.Second/step) }

// The other payload types that the parties send.
const (
	comfortNoiseType uint8 = 13
	g729Type         uint8 = 18
	textType         uint8 = 98
	unusualKeyType   uint8 = 110
	defaultKeyType   uint8 = 101
)

// frame is 20 ms of audio, with the sound that it contains. Its samples are not changed once it is made.
type frame struct {
	sound   sound // noise, if the frame is a mix
	chord   chord // set only in a frame from the node
	samples *media.Samples
}

// coder turns one phone's frames into payloads, and back.
// Every G.711 frame of a tone is the same, so coder reuses its last result in each direction.
type coder struct {
	codec
	encoder *amr.Encoder // nil for G.711
	decoder *amr.Decoder
	frames  uint32

	lastEncoded sound
	lastSent    []byte
	lastPayload []byte
	lastDecoded frame
}

func newCoder(c codec) *coder {
	k := &coder{codec: c, lastEncoded: nothing}
	if band, isAMR := c.name.Band(); isAMR {
		k.encoder = amr.NewEncoder(opencore.System(), amr.Format{Band: band, OctetAligned: true})
		k.decoder = amr.NewDecoder(opencore.System(), band)
	}
	return k
}

// encode returns the payload of a frame. The frame needs samples only if its sound is noise.
func (k *coder) encode(f frame) []byte {
	if k.encoder == nil && f.sound == k.lastEncoded && f.sound != noise {
		return k.lastSent
	}
	if f.sound != noise {
		f.samples = new(media.Samples)
		f.sound.play(f.samples)
	}
	k.lastEncoded = f.sound
	if k.encoder != nil {
		k.frames++
		return k.encoder.Encode(nil, (*[media.FrameSamples]int16)(f.samples), k.frames)
	}
	k.lastSent = make([]byte, media.FrameSamples)
	k.name.Encode(k.lastSent, f.samples[:])
	return k.lastSent
}

func (k *coder) decode(payload []byte, f fidelity) frame {
	if k.decoder == nil && bytes.Equal(payload, k.lastPayload) {
		return k.lastDecoded
	}
	samples := new(media.Samples)
	if k.decoder == nil {
		k.name.Decode(samples[:], payload)
	} else if stored, _, err := k.encoder.Format().Unpack(nil, payload); err == nil {
		var coded amr.Frame
		k.decoder.Band().Next(&coded, stored)
		k.decoder.Decode((*[media.FrameSamples]int16)(samples), &coded)
	}
	k.lastPayload = payload
	k.lastDecoded = frame{sound: classify(samples), samples: samples}
	k.lastDecoded.chord = chordOf(k.lastDecoded.sound)
	if f != unmixed && k.lastDecoded.sound != silence {
		k.lastDecoded.chord = separate(samples, f)
	}
	return k.lastDecoded
}
