package sip

import (
	"bytes"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"

	wire "github.com/emiago/sipgo/sip"

	"example.com/psap-sip/sip/internal/header"
	"example.com/psap-sip/sip/internal/mime"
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

// newContentID returns an id for a part.
func newContentID() string { return token() + "@psap-sip.invalid" }

// readBody finds a message's SDP and data. Each part's type says what it is,
// and where that says nothing, the purpose of a Call-Info that points to it.
func readBody(m wire.Message) (session []byte, data Data) {
	p := splitBody(m)
	purposes := data.readReferences(m)
	for _, part := range p.Found {
		kind := part.Kind
		if !strings.Contains(kind, strings.ToLower(dataPrefix)) && purposes[part.ID] != "" {
			kind = purposes[part.ID]
		}
		name, isData := header.CutPrefixFold(strings.TrimSuffix(strings.TrimPrefix(kind, "application/"), "+xml"), dataPrefix)
		var err error
		switch {
		case kind == sdpType || kind == "" && bytes.HasPrefix(part.Content, []byte("v=0")):
			if session == nil {
				session = part.Content
			}
		case kind == pidfType:
			err = data.readPIDF(part.Content)
		case !isData:
		case strings.EqualFold(name, "eCall.MSD"):
			data.readMSD(part)
		case strings.EqualFold(name, "Control"):
			data.Control, err = parseControl(data.Control, part)
		default:
			data.Blocks = append(data.Blocks, Block{Kind: blockKind(name), XML: strings.ToValidUTF8(string(part.Content), "\uFFFD")})
		}
		if err != nil {
			p.Warn("the %s part could not be read: %v", kind, err)
		}
	}
	data.Warnings = slices.Concat(p.Warnings, data.Warnings)
	return session, data
}

// readMSD keeps a message's first MSD part. A further one that differs is kept in a warning.
func (d *Data) readMSD(part mime.Part) {
	const shown = 560 // octets, enough for an MSD in any text form
	switch {
	case d.MSD == nil:
		d.MSD = &MSD{ID: part.ID, Octets: part.Content}
	case !bytes.Equal(d.MSD.Octets, part.Content):
		octets := part.Content[:min(len(part.Content), shown)]
		d.Warnings = append(d.Warnings, fmt.Sprintf("the message has a further MSD part, which was not decoded: %x", octets))
	}
}

// readReferences keeps the references to data elsewhere, and returns the purposes of those to parts, by Content-ID.
func (d *Data) readReferences(m wire.Message) map[string]string {
	purposes := map[string]string{}
	for _, name := range []string{"Call-Info", "Geolocation"} {
		for _, value := range header.List(m, name) {
			target := strings.Trim(header.Bare(value), "<>")
			purpose := header.Parameter(value, "purpose")
			kind, isData := header.CutPrefixFold(purpose, dataPrefix)
			if name == "Geolocation" {
				kind = name
				purpose = pidfType
				isData = true
			}
			if _, isID := header.CutPrefixFold(target, emergencyID); isID && name == "Call-Info" {
				kind = purpose
				isData = true
			}
			id, byValue := header.CutPrefixFold(target, "cid:")
			switch {
			case !isData || target == "":
			case byValue && id != "":
				purposes[id] = strings.ToLower(purpose)
				if plain, err := url.PathUnescape(id); err == nil {
					purposes[plain] = purposes[id]
				}
			case len(d.Blocks) < mime.MaxParts:
				d.Blocks = append(d.Blocks, Block{Kind: blockKind(kind), URL: header.Printable(target)})
			}
		}
	}
	return purposes
}

func blockKind(name string) string {
	known := []string{"ProviderInfo", "ServiceInfo", "DeviceInfo", "SubscriberInfo", "Comment"}
	if i := slices.IndexFunc(known, func(k string) bool { return strings.EqualFold(k, name) }); i >= 0 {
		return known[i]
	}
	return header.Printable(name)
}
