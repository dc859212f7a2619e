package sdp

import (
	"slices"

	"github.com/pion/sdp/v3"

	"example.com/psap-sip/sip/internal/header"
)

// T140 contains the format parameters of real-time text (RFC 4103).
type T140 struct {
	RedundancyType uint8  // the payload type of red, or 0 for none
	Rate           uint32 // the most characters per second that the far end accepts, or 0 if it gives no limit
}

func textFormats(formats []string, stream *sdp.MediaDescription) (known []Format) {
	var redundancy uint8
	for _, m := range mappings(formats, stream) {
		switch m.name + "/" + m.rate {
		case "T140/1000":
			known = append(known, Format{Codec: m.name, PayloadType: m.payloadType, T140: T140{Rate: header.Number(m.parameters["cps"])}})
		case "RED/1000":
			redundancy = m.payloadType
		}
	}
	for i := range known {
		known[i].T140.RedundancyType = redundancy
	}
	return known
}

// textBeside returns the text stream that has the same IP address as the audio, or else the first text stream. It returns nil if texts is empty.
func textBeside(audio *Description, texts []*Description) *Description {
	if len(texts) == 0 {
		return nil
	}
	i := slices.IndexFunc(texts, func(t *Description) bool { return t.Media.Remote.Addr() == audio.Media.Remote.Addr() })
	return texts[max(i, 0)]
}
