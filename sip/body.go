package sip

import (
	"bytes"
	"cmp"
	"fmt"
	"mime/multipart"
	"net/textproto"
	"net/url"
	"slices"
	"strings"

	wire "github.com/emiago/sipgo/sip"

	"example.com/psap-sip/sip/internal/header"
	"example.com/psap-sip/sip/internal/mime"
)

// setBody sets a message's body to an SDP, which may be nil, and data. Data is always sent as multipart, even without an SDP.
func setBody(m wire.Message, session []byte, data Data) {
	if data.empty() {
		header.Add(m, "Content-Type", sdpType)
		m.SetBody(session)
		return
	}
	disposition := "by-reference"
	if req, ok := m.(*wire.Request); ok && req.IsInvite() {
		disposition += ";handling=optional"
	}
	named := func(kind, id, purpose string, content []byte) Part {
		return Part{Type: kind, ID: cmp.Or(id, newContentID()), Disposition: disposition, Purpose: purpose, Content: content}
	}
	var parts []Part
	if session != nil {
		parts = append(parts, Part{Type: sdpType, Content: session})
	}
	if data.Location != nil {
		location := Part{Type: pidfType, ID: newContentID(), Disposition: disposition, Content: data.Location.marshal()}
		header.Add(m, "Geolocation", location.reference())
		header.Add(m, "Geolocation-Routing", "no")
		parts = append(parts, location)
	}
	if data.MSD != nil {
		parts = append(parts, named(msdType, data.MSD.ID, MSDPurpose, data.MSD.Octets))
	}
	if data.Control != nil {
		parts = append(parts, named(controlType, data.Control.ID, ControlPurpose, data.Control.marshal()))
	}
	setParts(m, append(parts, data.Raw...))
}

func (p *Part) reference() string { return fmt.Sprintf("<cid:%s>", url.PathEscape(p.ID)) }

func setParts(m wire.Message, parts []Part) {
	var body bytes.Buffer
	w := multipart.NewWriter(&body)
	_ = w.SetBoundary(randomToken())
	for _, p := range parts {
		head := textproto.MIMEHeader{"Content-Type": {header.OneLine(p.Type, maxHeader)}}
		if p.ID != "" {
			head["Content-ID"] = []string{"<" + header.OneLine(p.ID, maxHeader) + ">"}
		}
		if p.Disposition != "" {
			head["Content-Disposition"] = []string{header.OneLine(p.Disposition, maxHeader)}
		}
		if p.Purpose != "" {
			addOwnerHeaders(m, []Header{{"Call-Info", p.reference() + ";purpose=" + p.Purpose}})
		}
		part, _ := w.CreatePart(head) // Writing to a bytes.Buffer cannot fail.
		_, _ = part.Write(p.Content)
	}
	_ = w.Close()
	header.Add(m, "Content-Type", "multipart/mixed;boundary="+w.Boundary())
	m.SetBody(body.Bytes())
}

// newContentID returns a unique Content-ID, without angle brackets.
func newContentID() string { return randomToken() + "@psap-sip.invalid" }

// readBody returns a message's first SDP and its data. A part is identified by its Content-Type. If that is
// not an EmergencyCallData type and a Call-Info or Geolocation header refers to the part, the header decides.
func readBody(m wire.Message) (session []byte, data Data) {
	p := splitBody(m)
	purposes := data.readReferences(m)
	for _, part := range p.Found {
		kind := part.MediaType
		if !strings.Contains(kind, strings.ToLower(dataPrefix)) && purposes[part.ID] != "" {
			kind = purposes[part.ID]
		}
		purpose := strings.TrimSuffix(strings.TrimPrefix(kind, "application/"), "+xml")
		name, isData := header.CutPrefixFold(purpose, dataPrefix)
		isUntypedSDP := kind == "" && bytes.HasPrefix(part.Content, []byte("v=0"))
		var err error
		switch {
		case kind == sdpType || isUntypedSDP:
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

// readMSD stores a message's first MSD part. If a later part differs from the first, its octets are kept in a warning.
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

// readReferences parses the Call-Info and Geolocation headers. It adds each reference to external data
// to d.Blocks. For the references to body parts, it returns the purpose of each part by Content-ID.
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

// blockKind returns the name of a block as RFC 7852 spells it. It returns an unknown name as printable text.
func blockKind(name string) string {
	known := []string{"ProviderInfo", "ServiceInfo", "DeviceInfo", "SubscriberInfo", "Comment"}
	if i := slices.IndexFunc(known, func(k string) bool { return strings.EqualFold(k, name) }); i >= 0 {
		return known[i]
	}
	return header.Printable(name)
}

// splitBody decompresses a message's body and splits it into parts.
func splitBody(m wire.Message) *mime.Parts {
	p := new(mime.Parts)
	content, err := mime.DecodedBody(m)
	if err != nil {
		p.Warn("a message was read without its body: %v", err)
	}
	if len(content) > 0 {
		p.Read(header.Get(m, "Content-Type"), header.Get(m, "Content-ID"), header.Get(m, "Content-Disposition"), content, 0)
	}
	return p
}
