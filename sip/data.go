package sip

import (
	"regexp"
	"strings"

	"example.com/psap-sip/sip/internal/header"
)

// The names of RFC 8147. A Call-Info purpose is its media type without "application/" and "+xml".
const (
	infoPackage = "EmergencyCallData.eCall.MSD"
	msdType     = "application/EmergencyCallData.eCall.MSD"
	controlType = "application/EmergencyCallData.Control+xml"
	pidfType    = "application/pidf+xml"
	sdpType     = "application/sdp"
	dataPrefix  = "EmergencyCallData."

	acceptedTypes = sdpType + ", " + pidfType + ", " + controlType + ", " + msdType + ", multipart/mixed"
)

// Data is what a message carries besides SDP.
type Data struct {
	MSD      *MSD
	Control  *Control
	Location *Location
	Address  string   // a civic one, as text; only read, never sent
	Blocks   []Block  // only read, never sent
	Warnings []string // about parts that could not be read
	Raw      []Part   // only sent, never read
	// These say that the location, or the MSD, of a later request in the dialog has come before this one. They are only read.
	LocationOvertaken, MSDOvertaken bool
}

func (d Data) empty() bool {
	return d.MSD == nil && d.Control == nil && d.Location == nil && d.Address == "" && len(d.Blocks)+len(d.Raw) == 0
}

// MSD is an MSD part, undecoded and perhaps empty.
type MSD struct {
	ID     string // its Content-ID, which an acknowledgement refers to
	Octets []byte
}

// Block is additional data about a call (RFC 7852), a location that was given
// by reference, or an emergency network's id. A URL is only kept, never fetched.
type Block struct {
	Kind string `json:"kind"` // such as ProviderInfo, or Geolocation
	XML  string `json:"xml,omitempty"`
	URL  string `json:"url,omitempty"`
}

// emergencyID begins the call and incident ids of an emergency network (ETSI TS 103 479).
const emergencyID = "urn:emergency:uid:"

var plainToken = regexp.MustCompile(`^[\w.:+%!~*'-]+$`)

// CallInfo returns the header that passes a block on, if that is an emergency network's id of the call or the incident.
func (b Block) CallInfo() (Header, bool) {
	_, isID := header.CutPrefixFold(b.URL, emergencyID)
	value := "<" + b.URL + ">"
	if plainToken.MatchString(b.Kind) {
		value += ";purpose=" + b.Kind
	}
	return Header{"Call-Info", value}, isID && !strings.ContainsAny(b.URL, `<>" `)
}
