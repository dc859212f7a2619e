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

// knownFormats are all formats that can be decoded.
var knownFormats = append([]payloadFormat{{codec: media.PCMA}, {codec: media.PCMU}}, amrFormats...)

// payloadTypes holds the format of each payload type, as its index in knownFormats plus 1. The zero value knows no type.
type payloadTypes [128]uint8

func (t *payloadTypes) set(payloadType uint8, f payloadFormat) {
	if _, isAMR := f.packing(); !isAMR {
		f.octetAligned = false
	}
	if int(payloadType) < len(t) {
		t[payloadType] = uint8(slices.Index(knownFormats, f) + 1)
	}
}

func (t *payloadTypes) get(payloadType uint8) (f payloadFormat, known bool) {
	if t[payloadType] == 0 {
		return f, false
	}
	return knownFormats[t[payloadType]-1], true
}

func payloadTypesOf(formats []sip.Media) *payloadTypes {
	t := new(payloadTypes)
	for _, f := range formats {
		t.set(f.PayloadType, payloadFormat{media.Codec(f.Codec), f.AMR.OctetAligned})
	}
	return t
}

// payloadFormats is what is known of one flow's payload types. The zero value knows the static payload types.
type payloadFormats struct {
	known     payloadTypes
	candidate payloadFormat
	matches   int // how many payloads in a row have fitted candidate
	unpacker  amr.Unpacker
}

// learn records the payload types from the SDP of one end, which is nil if it was not seen.
func (k *payloadFormats) learn(offered *payloadTypes) {
	if offered == nil {
		return
	}
	for payloadType, format := range offered {
		if format != 0 {
			k.known[payloadType] = format
		}
	}
}

// audioOf returns a packet's codec, and its payload in the form that media.Assembler expects.
// The codec is "" if the payload type is unknown, and the payload is nil if it is malformed.
func (k *payloadFormats) audioOf(p *rtp.Packet) (media.Codec, []byte) {
	const firstDynamic = 96
	if _, known := k.known.get(p.PayloadType); !known && p.PayloadType >= firstDynamic {
		k.guess(p)
	}
	f, known := k.known.get(p.PayloadType)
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
		k.known.set(p.PayloadType, k.candidate)
		k.matches = 0
	}
}
