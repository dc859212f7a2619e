package strict

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"mime"
	"mime/multipart"
	"net/textproto"
	"net/url"
	"slices"
	"strings"

	"example.com/psap-sip/sip"
)

// The media types of the parts that package sip has no name for.
const (
	sdpType  = "application/sdp"
	pidfType = "application/pidf+xml"
)

// part is a body part.
type part struct {
	header  textproto.MIMEHeader
	content []byte
}

func (p part) is(mediaType string) bool {
	return strings.EqualFold(bare(p.header.Get("Content-Type")), mediaType)
}

// name returns what a fault's text calls the part.
func (p part) name() string {
	switch {
	case p.is(sip.MSDType):
		return "the MSD part"
	case p.is(sip.ControlType):
		return "the control part"
	}
	return "the part " + bare(p.header.Get("Content-Type"))
}

// id returns the Content-ID without its brackets.
func (p part) id() string { return strings.Trim(p.header.Get("Content-ID"), "<>") }

// bare returns a header's value without its parameters.
func bare(value string) string {
	value, _, _ = strings.Cut(value, ";")
	return strings.TrimSpace(value)
}

// hasItem reports whether a value such as "by-reference; handling=optional" has the wanted item, in any letter case.
func hasItem(value, wanted string) bool {
	items := strings.Split(strings.NewReplacer(" ", "", "\t", "", `"`, "").Replace(value), ";")
	return slices.ContainsFunc(items, func(item string) bool { return strings.EqualFold(item, wanted) })
}

// errEncoded says that a body is compressed. That is legal, but this package does not look inside.
var errEncoded = errors.New("the body has a Content-Encoding")

// parts returns the parts of the message's body, which must be a well-formed multipart.
func (m Message) parts() ([]part, error) {
	if encoding := m.Header.Get("Content-Encoding"); encoding != "" && !strings.EqualFold(encoding, "identity") {
		return nil, errEncoded
	}
	if length, ok := m.contentLength(); ok && length > len(m.Body) {
		return nil, fmt.Errorf("the body has %d octets, and Content-Length says %d", len(m.Body), length)
	}
	const maxDepth = 4
	return split(part{m.Header, m.Body}, maxDepth)
}

// split returns the parts of a multipart, and those of any multiparts inside it down to the given depth.
func split(whole part, depth int) (parts []part, err error) {
	mediaType, parameters, err := mime.ParseMediaType(whole.header.Get("Content-Type"))
	boundary := parameters["boundary"]
	switch {
	case !strings.HasPrefix(mediaType, "multipart/"):
		return nil, errors.New("the body is not a multipart")
	case err != nil || boundary == "":
		return nil, errors.New("the multipart's Content-Type has no valid boundary")
	case !bytes.Contains(whole.content, []byte("--"+boundary+"--")):
		return nil, errors.New("the multipart has no closing boundary")
	case !bytes.Contains(whole.content, []byte("\r\n--"+boundary+"--")):
		return nil, errors.New("the multipart's lines do not end with CRLF")
	}
	reader := multipart.NewReader(bytes.NewReader(whole.content), boundary)
	for {
		next, err := readPart(reader)
		if err == io.EOF { //nolint:errorlint // A wrapped EOF means that the multipart is cut short.
			return parts, nil
		}
		if err != nil {
			return nil, fmt.Errorf("the multipart is malformed: %w", err)
		}
		inner := []part{next}
		if depth > 0 && strings.HasPrefix(strings.ToLower(next.header.Get("Content-Type")), "multipart/") {
			if inner, err = split(next, depth-1); err != nil {
				return nil, err
			}
		}
		parts = append(parts, inner...)
	}
}

func readPart(reader *multipart.Reader) (part, error) {
	raw, err := reader.NextRawPart()
	if err != nil {
		return part{}, err
	}
	content, err := io.ReadAll(raw)
	return part{raw.Header, content}, err
}

// names reports whether a Call-Info header refers to p with the given purpose.
// The angle brackets may be missing and the purpose may be quoted, as in the example of RFC 7852.
func (m Message) names(p part, purpose string) bool {
	return slices.ContainsFunc(m.List("Call-Info"), func(value string) bool {
		scheme, id, _ := strings.Cut(strings.Trim(bare(value), "<>"), ":")
		unescaped, _ := url.PathUnescape(id) // An error gives "", which is no part's name.
		return strings.EqualFold(scheme, "cid") && (id == p.id() || unescaped == p.id()) && hasItem(value, "purpose="+purpose)
	})
}
