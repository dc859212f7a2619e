package sdp

import (
	"slices"
	"strings"

	"github.com/pion/sdp/v3"

	"example.com/psap-sip/sip/internal/header"
)

// MaxBlocks is how many blocks of text we put into a packet with redundancy: the new block and two repeated ones (RFC 4103, 4).
const MaxBlocks = 3

// T140 contains the format parameters of real-time text (RFC 4103).
type T140 struct {
	RedundancyType uint8  // the payload type of red, or 0 for none
	Blocks         uint8  // the blocks in a packet with redundancy, from 1 to MaxBlocks
	Rate           uint32 // the most characters per second that the far end accepts, or 0 if it gives no limit
}

func textFormats(formats []string, stream *sdp.MediaDescription) (known []Format) {
	var redundancy mapping
	for _, m := range mappings(formats, stream) {
		switch (Encoding{Name: m.name, Rate: m.rate}) {
		case TextEncoding:
			known = append(known, Format{Codec: m.name, PayloadType: m.payloadType, T140: T140{Rate: header.Number(m.parameters["cps"])}})
		case RedundancyEncoding:
			redundancy = m
		}
	}
	for i := range known {
		known[i].T140.RedundancyType = redundancy.payloadType
		known[i].T140.Blocks = blocksOf(redundancy)
	}
	return known
}

// blocksOf counts the payload types in the fmtp attribute of red, such as "98/98/98".
func blocksOf(redundancy mapping) uint8 {
	blocks := MaxBlocks
	for list := range redundancy.parameters {
		if list != "" && strings.Trim(list, "0123456789/") == "" {
			blocks = min(blocks, strings.Count(strings.Trim(list, "/"), "/")+1)
		}
	}
	return uint8(blocks)
}

// textBeside returns the text stream that has the same IP address as the audio, or else the first text stream. It returns nil if texts is empty.
func textBeside(audio *Description, texts []*Description) *Description {
	if len(texts) == 0 {
		return nil
	}
	i := slices.IndexFunc(texts, func(t *Description) bool { return t.Media.Remote.Addr() == audio.Media.Remote.Addr() })
	return texts[max(i, 0)]
}
