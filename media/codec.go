package media

import (
	"github.com/zaf/g711"

	"example.com/psap-sip/media/amr"
)

// Codec is an audio encoding, by its name in SDP.
type Codec string

// The codecs.
const (
	PCMA  Codec = "PCMA"
	PCMU  Codec = "PCMU"
	AMR   Codec = "AMR"
	AMRWB Codec = "AMR-WB"
)

// Band reports whether the codec is AMR or AMR-WB, and if so which of the two.
func (c Codec) Band() (band amr.Band, isAMR bool) {
	if c == AMRWB {
		return amr.Wide, true
	}
	return amr.Narrow, c == AMR
}

func (c Codec) isG711() bool { return c == PCMA || c == PCMU }

// ticks returns how far the codec's RTP clock advances with each sample at 8 kHz.
func (c Codec) ticks() uint32 {
	if c == AMRWB {
		return 2
	}
	return 1
}

// StaticCodec returns the codec of a static RTP payload type: PCMU for 0 and PCMA for 8. For any
// other type it returns "".
func StaticCodec(payloadType uint8) Codec {
	switch payloadType {
	case 0:
		return PCMU
	case 8:
		return PCMA
	}
	return ""
}

// Decode decodes a G.711 payload into samples, which must have room for one sample for each octet. It uses
// µ-law if c is PCMU, and A-law otherwise.
func (c Codec) Decode(samples []int16, payload []byte) {
	samples = samples[:len(payload)]
	if c == PCMU {
		for i, octet := range payload {
			samples[i] = g711.DecodeUlawFrame(octet)
		}
		return
	}
	for i, octet := range payload {
		samples[i] = g711.DecodeAlawFrame(octet)
	}
}

// Encode encodes samples into a G.711 payload, which must have room for one octet for each sample. It uses
// µ-law if c is PCMU, and A-law otherwise.
func (c Codec) Encode(payload []byte, samples []int16) {
	payload = payload[:len(samples)]
	if c == PCMU {
		for i, sample := range samples {
			payload[i] = g711.EncodeUlawFrame(max(sample, -0x7fff))
		}
		return
	}
	for i, sample := range samples {
		payload[i] = g711.EncodeAlawFrame(sample)
	}
}
