package sip

import (
	"regexp"
	"strings"
)

// These names are from RFC 8147. A part's purpose in Call-Info is its media type without "application/" and "+xml".
const (
	infoPackage = "EmergencyCallData.eCall.MSD"
	msdType     = "application/EmergencyCallData.eCall.MSD"
	controlType = "application/EmergencyCallData.Control+xml"
	pidfType    = "application/pidf+xml"
	sdpType     = "application/sdp"
	dataPrefix  = "EmergencyCallData."

	acceptedTypes = sdpType + ", " + pidfType + ", " + controlType + ", " + msdType + ", multipart/mixed"
)

// Data is what a message carries besides its SDP.
type Data struct {
	// MSD, Control and Location are nil if the message has no such part.
	MSD      *MSD
	Control  *Control
	Location *Location
	// Address is a civic address as one line of text. It is ignored when sending.
	Address string
	// Blocks contains additional data and references. It is ignored when sending.
	Blocks []Block
	// Warnings describes what was wrong with a received message, such as a part that could not be parsed.
	Warnings []string
	// Raw contains further parts to send. It is never set for a received message; see [Incoming.Parts].
	Raw []Part
	// LocationOvertaken and MSDOvertaken say that this location or MSD is out of date: the far end
	// sent another one later, and that one arrived first. They are ignored when sending.
	LocationOvertaken, MSDOvertaken bool
}

func (d Data) empty() bool {
	return d.MSD == nil && d.Control == nil && d.Location == nil && d.Address == "" && len(d.Blocks)+len(d.Raw) == 0
}

// withoutUnnamedAck returns the data without an Ack whose Ref is empty. Such an Ack acknowledges nothing.
// The sender of a part without a Content-ID is usually a PBX that has copied the part, and that hangs up on a multipart response.
func (d Data) withoutUnnamedAck() Data {
	if d.Control == nil || d.Control.Ack == nil || d.Control.Ack.Ref != "" {
		return d
	}
	rest := *d.Control
	rest.Ack = nil
	d.Control = nil
	if rest.Refusal != nil || rest.RequestMSD {
		d.Control = &rest
	}
	return d
}

// An MSD is a body part with a minimum set of data. This package does not decode it, and it may be empty.
type MSD struct {
	ID     string // the Content-ID, to which an Ack refers
	Octets []byte
}

// A Block is additional data about a call (RFC 7852), a location that was given by reference,
// or an emergency network's identifier. This package never fetches the URL.
type Block struct {
	Kind string `json:"kind"` // such as ProviderInfo, or Geolocation
	XML  string `json:"xml,omitempty"`
	URL  string `json:"url,omitempty"`
}

// maxBlocks limits the blocks that are taken from a message's headers and locations.
const maxBlocks = 32

// isEmergencyID reports whether a URN is an emergency network's identifier for a call or an incident,
// in the form of ETSI TS 103 479 or in NENA's older form.
func isEmergencyID(urn string) bool {
	urn = strings.ToLower(urn)
	return strings.HasPrefix(urn, "urn:emergency:uid:") || strings.HasPrefix(urn, "urn:nena:uid:")
}

var plainToken = regexp.MustCompile(`^[\w.:+%!~*'-]+$`)

// CallInfo returns the Call-Info header that forwards the block. It reports false unless the block
// is an emergency network's call or incident identifier that can be written into a header.
func (b Block) CallInfo() (Header, bool) {
	value := "<" + b.URL + ">"
	if plainToken.MatchString(b.Kind) {
		value += ";purpose=" + b.Kind
	}
	return Header{"Call-Info", value}, isEmergencyID(b.URL) && !strings.ContainsAny(b.URL, `<>" `)
}
