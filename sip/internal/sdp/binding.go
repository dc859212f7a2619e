package sdp

import (
	"strconv"

	"github.com/pion/sdp/v3"
)

// An Encoding is what a payload type means. The zero value stands for any encoding that we cannot use.
type Encoding struct {
	Name         string // an audio codec, or one of the names below
	Rate         string
	OctetAligned bool
}

// The names of the encodings that are not audio codecs.
const (
	TelephoneEvent = "TELEPHONE-EVENT"
	Text           = "T140"
	Redundancy     = "RED"
)

const textRate = "1000"

// The encodings of a text stream.
var (
	TextEncoding       = Encoding{Name: Text, Rate: textRate}
	RedundancyEncoding = Encoding{Name: Redundancy, Rate: textRate}
)

// A Binding gives a payload type its meaning.
type Binding struct {
	PayloadType uint8
	Encoding    Encoding
}

// Encoding returns the meaning of an audio format's PayloadType.
func (f Format) Encoding() Encoding {
	return Encoding{Name: f.Codec, Rate: ClockRates[f.Codec], OctetAligned: f.AMR.OctetAligned}
}

// EventEncoding returns the meaning of an audio format's EventType.
func (f Format) EventEncoding() Encoding {
	return Encoding{Name: TelephoneEvent, Rate: ClockRates[f.Codec]}
}

// bindings returns a binding for each payload type of an m= line, including the types that we do not know.
func bindings(formats []string, stream *sdp.MediaDescription) (all []Binding) {
	encodings := map[uint8]Encoding{}
	for _, m := range mappings(formats, stream) {
		if m.name == TelephoneEvent || m.rate == textRate {
			encodings[m.payloadType] = Encoding{Name: m.name, Rate: m.rate}
		}
	}
	for _, f := range audioFormats(formats, stream) {
		encodings[f.PayloadType] = f.Encoding()
	}
	for _, format := range formats {
		if payloadType, err := strconv.ParseUint(format, 10, 7); err == nil {
			all = append(all, Binding{uint8(payloadType), encodings[uint8(payloadType)]})
		}
	}
	return all
}
