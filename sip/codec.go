package sip

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"example.com/psap-sip/sip/internal/sdp"
)

// A Codec is an audio encoding. Its value is the encoding's name in SDP.
type Codec string

// The codecs that this package knows.
const (
	PCMA  Codec = "PCMA"
	PCMU  Codec = "PCMU"
	AMR   Codec = "AMR"
	AMRWB Codec = "AMR-WB"
)

func (c Codec) isG711() bool { return c == PCMA || c == PCMU }

// AMRParameters are the far end's format parameters for AMR or AMR-WB (RFC 4867, 8.1).
type AMRParameters struct {
	OctetAligned bool   // octet-align
	Modes        uint16 // bit n is set if mode-set and the bandwidth allow mode n; 0 allows all modes
	ChangePeriod uint8  // mode-change-period, in frames; 0 means 1
	NeighborOnly bool   // mode-change-neighbor
}

// Codecs says which codecs may be negotiated. The zero value allows PCMA and PCMU.
type Codecs struct {
	// List has the codecs in our order of preference.
	List []Codec
	// Strict applies the order of List between PCMA and PCMU too. If false, the far end's order decides between these two.
	Strict bool
}

func (c Codecs) list() []Codec {
	if len(c.List) == 0 {
		return []Codec{PCMA, PCMU}
	}
	return c.List
}

// String describes the codecs for an error message, as in "G.711 (PCMA or PCMU) or AMR".
func (c Codecs) String() string {
	var names []string
	for _, codec := range c.list() {
		names = append(names, string(codec))
	}
	return strings.Replace(strings.Join(names, " or "), "PCMA or PCMU", "G.711 (PCMA or PCMU)", 1)
}

// rank returns a lower number for a codec that we prefer, and -1 for a codec that we do not accept.
func (c Codecs) rank(codec Codec) int {
	position := slices.Index(c.list(), codec)
	if position >= 0 && codec.isG711() && !c.Strict {
		return slices.IndexFunc(c.list(), Codec.isG711)
	}
	return position
}

// choose sets d.Media.Format, and reports whether the stream has a format that we accept. From an offer it chooses the format
// that we prefer. From an answer it chooses the first acceptable format, because the far end will send that one.
// A format that needs more bandwidth than the far end allows is chosen only if all formats do.
func (c Codecs) choose(d *sdp.Description, isOffer bool, overhead sdp.Overhead) (found bool) {
	rank := func(f sdp.Format) int { return c.rank(Codec(f.Codec)) }
	formats := slices.DeleteFunc(slices.Clone(d.Formats), func(f sdp.Format) bool { return rank(f) < 0 })
	if len(formats) == 0 {
		return false
	}
	if isOffer {
		slices.SortStableFunc(formats, func(a, b sdp.Format) int { return rank(a) - rank(b) })
	}
	firstThatFits := slices.IndexFunc(formats, func(f sdp.Format) bool { return d.Limits.Allow(f, overhead) })
	d.Media.Format = formats[max(firstThatFits, 0)]
	return true
}

// A CodecError reports that an SDP has codecs that this package knows, but none that the session's [Codecs] allow.
type CodecError struct {
	Offered []Codec // the known codecs in the SDP
	Taken   Codecs  // the codecs that would have been accepted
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

// The payload types of telephone-event in our offers.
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

// offer returns the formats for a first offer. The preferred codec is listed before the other codecs of the same rank.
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

// offerAgain returns the formats for a later offer, with the current format first. Formats on its clock share its type for events.
func (c Codecs) offerAgain(current sdp.Format) []sdp.Format {
	formats := []sdp.Format{current}
	for _, f := range c.offer("") {
		if f.EventEncoding() == current.EventEncoding() {
			formats[0].EventType = cmp.Or(formats[0].EventType, f.EventType)
			f.EventType = formats[0].EventType
		}
		if f.Encoding() != current.Encoding() {
			formats = append(formats, f)
		}
	}
	return formats
}
