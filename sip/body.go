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

// readBody returns a message's SDP and its data.
func readBody(m wire.Message) (session []byte, data Data) {
	p := splitBody(m)
	references := data.readReferences(m)
	var locations []mime.Part
	for _, part := range p.Found {
		kind := references.kindOf(part)
		purpose := strings.TrimSuffix(strings.TrimPrefix(kind, "application/"), "+xml")
		name, isData := header.CutPrefixFold(purpose, dataPrefix)
		isUntypedSDP := kind == "" && bytes.HasPrefix(part.Content, []byte("v=0"))
		var err error
		switch {
		case kind == sdpType || isUntypedSDP:
			session = betterSDP(session, part)
		case kind == pidfType:
			locations = append(locations, part)
		case !isData && isText(kind) && len(p.Found) > 1:
			data.keepAsBlock(kind, part)
		case !isData:
		case strings.EqualFold(name, "eCall.MSD"):
			data.readMSD(part)
		case strings.EqualFold(name, "Control"):
			data.Control, err = parseControl(data.Control, part)
		default:
			data.keepAsBlock(name, part)
		}
		if err != nil {
			p.Warn(unreadablePart, kind, err)
		}
	}
	data.readLocations(locations, references, p.Warn)
	data.nameMSD(references)
	data.Warnings = slices.Concat(p.Warnings, data.Warnings)
	return session, data
}

const unreadablePart = "the %s part could not be read: %v"

// betterSDP chooses between a message's SDP so far, which may be nil, and a later SDP part. The last SDP with audio
// wins, because a PBX that copies a caller's parts adds its own SDP after them.
func betterSDP(earlier []byte, later mime.Part) []byte {
	isForEarlyMedia := strings.EqualFold(header.Bare(later.Disposition), "early-session") // RFC 3959
	hasAudio := bytes.Contains(bytes.ToLower(later.Content), []byte("m=audio"))
	if earlier != nil && (isForEarlyMedia || !hasAudio) {
		return earlier
	}
	return later.Content
}

func isText(mediaType string) bool {
	return strings.HasPrefix(mediaType, "text/") || strings.HasSuffix(mediaType, "xml") || strings.HasSuffix(mediaType, "json")
}

func (d *Data) keepAsBlock(kind string, part mime.Part) {
	d.Blocks = append(d.Blocks, Block{Kind: blockKind(kind), XML: strings.ToValidUTF8(string(part.Content), "\uFFFD")})
}

// nameMSD gives an MSD part without a Content-ID the ID by which Call-Info refers to an MSD, if there is one.
func (d *Data) nameMSD(all references) {
	i := slices.IndexFunc(all, func(r reference) bool { return strings.EqualFold(r.purpose, MSDPurpose) })
	if d.MSD != nil && d.MSD.ID == "" && i >= 0 {
		d.MSD.ID = header.Printable(all[i].unescapedID())
	}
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
