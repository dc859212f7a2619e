package sip

import (
	"fmt"
	"slices"
	"strings"

	"example.com/psap-sip/sip/internal/sdp"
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

func (c Codec) isG711() bool { return c == PCMA || c == PCMU }

// AMRParameters are what the far end asks of either kind of AMR (RFC 4867, 8.1).
type AMRParameters struct {
	OctetAligned bool
	Modes        uint16 // has bit n for mode n; none means all
	ChangePeriod uint8  // in frames; 0 is like 1
	NeighborOnly bool
}

// Codecs are those that may be agreed on. The zero value is both kinds of G.711.
type Codecs struct {
	List []Codec // in our order of choice
	// Strict keeps that order between the two kinds of G.711 too, where otherwise the far end's decides.
	Strict bool
}

func (c Codecs) list() []Codec {
	if len(c.List) == 0 {
		return []Codec{PCMA, PCMU}
	}
	return c.List
}

// String returns words such as "G.711 (PCMA or PCMU) or AMR".
func (c Codecs) String() string {
	var names []string
	for _, codec := range c.list() {
		names = append(names, string(codec))
	}
	return strings.Replace(strings.Join(names, " or "), "PCMA or PCMU", "G.711 (PCMA or PCMU)", 1)
}

// rank is lower for a codec that we like better, and -1 for one that we do not take.
func (c Codecs) rank(codec Codec) int {
	position := slices.Index(c.list(), codec)
	if position >= 0 && codec.isG711() && !c.Strict {
		return slices.IndexFunc(c.list(), Codec.isG711)
	}
	return position
}

// choose picks a stream's format: from an offer our favourite, and from an answer its first, which is what it will send.
func (c Codecs) choose(d *sdp.Description, isOffer bool) (found bool) {
	best := len(c.list())
	for _, f := range d.Formats {
		rank := c.rank(Codec(f.Codec))
		if rank >= 0 && rank < best && (isOffer || !found) {
			d.Media.Format = f
			best = rank
			found = true
		}
	}
	return found
}

// CodecError says that an SDP has only codecs that this package knows, and the agent does not take.
type CodecError struct {
	Offered []Codec
	Taken   Codecs
}

func (e *CodecError) Error() string {
	return fmt.Sprintf("the SDP has %v, and no audio stream with %v", Codecs{List: e.Offered}, e.Taken)
}

func (c Codecs) mismatchError(streams []*sdp.Description) error {
	e := &CodecError{Taken: c}
	for _, d := range streams {
		for _, f := range d.Formats {
			if !slices.Contains(e.Offered, Codec(f.Codec)) {
				e.Offered = append(e.Offered, Codec(f.Codec))
			}
		}
	}
	return e
}

// The payload types of our offers.
const (
	narrowbandEvents = 101
	widebandEvents   = 102
)

var ownFormats = []sdp.Format{
	{Codec: string(PCMA), PayloadType: 8, EventType: narrowbandEvents},
	{Codec: string(PCMU), PayloadType: 0, EventType: narrowbandEvents},
	{Codec: string(AMRWB), PayloadType: 116, EventType: widebandEvents},
	{Codec: string(AMRWB), PayloadType: 117, EventType: widebandEvents, AMR: sdp.AMR{OctetAligned: true}},
	{Codec: string(AMR), PayloadType: 118, EventType: narrowbandEvents},
	{Codec: string(AMR), PayloadType: 119, EventType: narrowbandEvents, AMR: sdp.AMR{OctetAligned: true}},
}

// offer returns the formats of a first offer. The preferred codec goes before those of its rank.
func (c Codecs) offer(preferred Codec) (formats []sdp.Format) {
	order := slices.Clone(c.list())
	if position := c.rank(preferred); position >= 0 {
		order = slices.DeleteFunc(order, func(codec Codec) bool { return codec == preferred })
		order = slices.Insert(order, position, preferred)
	}
	for _, codec := range order {
		for _, f := range ownFormats {
			if Codec(f.Codec) == codec {
				formats = append(formats, f)
			}
		}
	}
	return formats
}

// offerAgain puts the format in use first, and gives no payload type that the far end has named another meaning.
func (c Codecs) offerAgain(theirs *sdp.Description) []sdp.Format {
	current := theirs.Media.Format
	formats := []sdp.Format{current}
	inUse := func(payloadType uint8) bool {
		return slices.Contains(theirs.MediaLines[theirs.Index][3:], fmt.Sprint(payloadType))
	}
	for _, f := range c.offer("") {
		if current.EventType != 0 && sdp.ClockRates[f.Codec] == sdp.ClockRates[current.Codec] {
			f.EventType = current.EventType
		} else if inUse(f.EventType) {
			f.EventType = 0
		}
		isStatic := Codec(f.Codec).isG711()
		if !sameFormat(f, current) && (isStatic || !inUse(f.PayloadType)) {
			formats = append(formats, f)
		}
	}
	return formats
}

func sameFormat(a, b sdp.Format) bool {
	return a.Codec == b.Codec && a.AMR.OctetAligned == b.AMR.OctetAligned
}
