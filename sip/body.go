package sip

import (
	"bytes"
	"cmp"
	"fmt"
	"mime/multipart"
	"net/textproto"
	"net/url"

	wire "github.com/emiago/sipgo/sip"

	"example.com/psap-sip/sip/internal/header"
)

// setBody gives a message its SDP, which may be nil, and its data. Data always goes in a multipart, even alone.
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
	_ = w.SetBoundary(token())
	for _, p := range parts {
		head := textproto.MIMEHeader{"Content-Type": {header.OneLine(p.Type, maxHeader)}}
		if p.ID != "" {
			head["Content-ID"] = []string{"<" + header.OneLine(p.ID, maxHeader) + ">"}
		}
		if p.Disposition != "" {
			head["Content-Disposition"] = []string{header.OneLine(p.Disposition, maxHeader)}
		}
		if p.Purpose != "" {
			addOwn(m, []Header{{"Call-Info", p.reference() + ";purpose=" + p.Purpose}})
		}
		part, _ := w.CreatePart(head) // a bytes.Buffer takes every write
		_, _ = part.Write(p.Content)
	}
	_ = w.Close()
	header.Add(m, "Content-Type", "multipart/mixed;boundary="+w.Boundary())
	m.SetBody(body.Bytes())
}
