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

// Band returns which kind of AMR the codec is, if it is one.
func (c Codec) Band() (band amr.Band, isAMR bool) {
	if c == AMRWB {
		return amr.Wide, true
	}
	return amr.Narrow, c == AMR
}

func (c Codec) isG711() bool { return c == PCMA || c == PCMU }

// ticks returns by how much the codec's RTP clock advances with each of our samples.
func (c Codec) ticks() uint32 {
	if c == AMRWB {
		return 2
	}
	return 1
}

// StaticCodec returns the codec of a static payload type, or "".
func StaticCodec(payloadType uint8) Codec {
	switch payloadType {
	case 0:
		return PCMU
	case 8:
		return PCMA
	}
	return ""
}

// Decode writes one sample for each octet of a G.711 payload.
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

// Encode writes one octet of G.711 for each sample.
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
