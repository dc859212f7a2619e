package sdp

import (
	"slices"
	"strconv"
	"strings"

	"github.com/pion/sdp/v3"

	"example.com/psap-sip/sip/internal/header"
)

// Format is one payload type of a stream.
type Format struct {
	Codec       string // PCMA, PCMU, AMR, AMR-WB or T140
	PayloadType uint8
	EventType   uint8 // the payload type of telephone-event on the codec's clock, or 0 for none
	AMR         AMR
	T140        T140
}

// AMR contains the format parameters of AMR and AMR-WB (RFC 4867, 8.1).
type AMR struct {
	OctetAligned bool
	ModeSet      string // as it was written, without spaces
	Modes        uint16 // bit n is set if ModeSet has mode n
	ChangePeriod uint8
	NeighborOnly bool
}

// ClockRates maps each audio codec that we know to its RTP clock rate.
var ClockRates = map[string]string{"PCMA": "8000", "PCMU": "8000", "AMR": "8000", "AMR-WB": "16000"}

// mapping contains what the rtpmap and fmtp attributes say about one payload type.
type mapping struct {
	payloadType uint8
	name, rate  string
	parameters  map[string]string
}

// mappings returns a mapping for each of an m= line's formats whose encoding name is known. For a format
// with several channels, the rate keeps the channel count, as in "8000/2", and so matches no codec.
func mappings(formats []string, stream *sdp.MediaDescription) (all []mapping) {
	names := map[string]string{"0": "PCMU/8000", "8": "PCMA/8000"}
	for _, rtpmap := range attributes(stream.Attributes, "rtpmap") {
		if format, name, ok := strings.Cut(strings.TrimSpace(rtpmap), " "); ok {
			names[format] = strings.TrimSuffix(strings.ToUpper(name), "/1")
		}
	}
	parameters := map[string]string{}
	for _, fmtp := range attributes(stream.Attributes, "fmtp") {
		format, list, _ := strings.Cut(strings.TrimSpace(fmtp), " ")
		parameters[format] += list + ";"
	}
	for _, format := range formats {
		payloadType, err := strconv.ParseUint(format, 10, 7)
		name, rate, named := strings.Cut(names[format], "/")
		if err == nil && named {
			all = append(all, mapping{uint8(payloadType), name, rate, splitParameters(parameters[format])})
		}
	}
	return all
}

// splitParameters parses a list such as "a=1; b". A name without a value gets the value 1, as in an early draft of RFC 4867.
func splitParameters(list string) map[string]string {
	parameters := map[string]string{}
	for pair := range strings.SplitSeq(strings.ToLower(strings.ReplaceAll(list, " ", "")), ";") {
		name, value, hasValue := strings.Cut(pair, "=")
		if !hasValue {
			value = "1"
		}
		parameters[name] = value
	}
	return parameters
}

func audioFormats(formats []string, stream *sdp.MediaDescription) (known []Format) {
	all := mappings(formats, stream)
	for _, m := range all {
		f := Format{Codec: m.name, PayloadType: m.payloadType}
		usable := m.rate != "" && ClockRates[m.name] == m.rate
		if usable && f.isAMR() {
			f.AMR, usable = readAMR(m)
		}
		isEvents := func(e mapping) bool { return e.name == TelephoneEvent && e.rate == m.rate }
		if i := slices.IndexFunc(all, isEvents); i >= 0 {
			f.EventType = all[i].payloadType
		}
		if usable {
			known = append(known, f)
		}
	}
	return known
}

// readAMR parses the parameters of an AMR format. The format is unusable if it needs a payload
// layout that we do not implement, or lists a mode that its codec does not have.
func readAMR(m mapping) (a AMR, usable bool) {
	p := m.parameters
	_, interleaved := p["interleaving"]
	if interleaved || p["crc"] == "1" || p["robust-sorting"] == "1" || header.Number(p["channels"]) > 1 {
		return a, false
	}
	const slowestChange = 2
	a = AMR{
		OctetAligned: p["octet-align"] == "1",
		ModeSet:      p["mode-set"],
		ChangePeriod: uint8(min(header.Number(p["mode-change-period"]), slowestChange)),
		NeighborOnly: p["mode-change-neighbor"] == "1",
	}
	if a.ModeSet == "" {
		return a, true
	}
	bestMode := map[string]uint64{"AMR": 7, "AMR-WB": 8}[m.name]
	for digits := range strings.SplitSeq(a.ModeSet, ",") {
		mode, err := strconv.ParseUint(digits, 10, 4)
		if err != nil || mode > bestMode {
			return a, false
		}
		a.Modes |= 1 << mode
	}
	return a, true
}

// Parameters returns the value of our fmtp attribute for an audio format, or "" for none.
//
// An answer must repeat the offer's octet-align and mode-set. Mobile networks also expect mode-change-capability and
// max-red in every SDP (3GPP TS 26.114, 6.2.2), and some refuse a call without them. We send no redundant frames.
func (f Format) Parameters() string {
	if !f.isAMR() {
		return ""
	}
	var parameters []string
	if f.AMR.OctetAligned {
		parameters = append(parameters, "octet-align=1")
	}
	if f.AMR.ModeSet != "" {
		parameters = append(parameters, "mode-set="+f.AMR.ModeSet)
	}
	return strings.Join(append(parameters, "mode-change-capability=2", "max-red=0"), "; ")
}

func (f Format) isAMR() bool { return f.Codec == "AMR" || f.Codec == "AMR-WB" }
