package decode

import (
	"slices"

	"github.com/pion/rtp"

	"example.com/psap-sip/media"
	"example.com/psap-sip/media/amr"
	"example.com/psap-sip/sip"
)

// guessAfter is how many payloads in a row must parse as speech in one AMR format, before a
// flow without SDP is read in that format.
const guessAfter = 3

// payloadFormat is how to read the packets of a payload type.
type payloadFormat struct {
	codec        media.Codec
	octetAligned bool
}

var amrFormats = []payloadFormat{{media.AMR, false}, {media.AMR, true}, {media.AMRWB, false}, {media.AMRWB, true}}

func (f payloadFormat) packing() (_ amr.Format, isAMR bool) {
	band, isAMR := f.codec.Band()
	return amr.Format{Band: band, OctetAligned: f.octetAligned}, isAMR
}

// isSpeech reports whether a payload is exactly in this AMR format, and begins with speech.
func (f payloadFormat) isSpeech(payload []byte) bool {
	packing, _ := f.packing()
	frames, _, _ := packing.Unpack(nil, payload)
	var first amr.Frame
	_, whole := packing.Band.Next(&first, frames)
	return whole && packing.Band.IsSpeech(&first)
}

// payloadFormats is what is known of one flow's payload types. The zero value knows the static payload types.
type payloadFormats struct {
	known     map[uint8]payloadFormat
	candidate payloadFormat
	matches   int // how many payloads in a row have fitted candidate
	unpacker  amr.Unpacker
}

// learn records the payload types from the SDP of both ends.
// The receiver's numbers have priority, but some senders use their own.
func (k *payloadFormats) learn(sender, receiver []sip.Media) {
	for _, formats := range [][]sip.Media{sender, receiver} {
		for _, f := range formats {
			k.set(f.PayloadType, payloadFormat{media.Codec(f.Codec), f.AMR.OctetAligned})
		}
	}
}

func (k *payloadFormats) set(payloadType uint8, f payloadFormat) {
	if k.known == nil {
		k.known = map[uint8]payloadFormat{}
	}
	k.known[payloadType] = f
}

// audioOf returns a packet's codec, and its payload in the form that media.Assembler expects.
// The codec is "" if the payload type is unknown, and the payload is nil if it is malformed.
func (k *payloadFormats) audioOf(p *rtp.Packet) (media.Codec, []byte) {
	const firstDynamic = 96
	if _, known := k.known[p.PayloadType]; !known && p.PayloadType >= firstDynamic {
		k.guess(p)
	}
	f, known := k.known[p.PayloadType]
	if !known {
		return media.StaticCodec(p.PayloadType), p.Payload
	}
	packing, isAMR := f.packing()
	if !isAMR {
		return f.codec, p.Payload
	}
	frames, _, _ := k.unpacker.Unpack(packing, nil, p.Payload)
	return f.codec, frames
}

func (k *payloadFormats) guess(p *rtp.Packet) {
	i := slices.IndexFunc(amrFormats, func(f payloadFormat) bool { return f.isSpeech(p.Payload) })
	switch {
	case i < 0:
		k.matches = 0
	case amrFormats[i] != k.candidate:
		k.candidate = amrFormats[i]
		k.matches = 1
	default:
		k.matches++
	}
	if k.matches == guessAfter {
		k.set(p.PayloadType, k.candidate)
		k.matches = 0
	}
}
