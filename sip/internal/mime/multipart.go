// Package mime decompresses the body of a SIP message, and splits it into its parts.
package mime

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"regexp"
	"strings"

	"example.com/psap-sip/sip/internal/header"
)

// These are the limits on a multipart body. Its size needs no limit of its own, because the message has one.
const (
	MaxParts = 32
	MaxDepth = 3
)

// Part is a body that is not itself multipart.
type Part struct {
	MediaType   string // in lower case, without parameters
	ID          string // the Content-ID without its brackets
	Content     []byte
	Disposition string
	Base64      bool // the part was received in base64
}

// Parts collects the parts of a body. Unlike package mime/multipart, it continues after a broken part,
// because the SDP or the MSD may follow that part.
type Parts struct {
	Found    []Part
	Warnings []string
}

// Warn adds a warning, unless there are already MaxParts warnings.
func (p *Parts) Warn(format string, args ...any) {
	if len(p.Warnings) < MaxParts {
		p.Warnings = append(p.Warnings, header.Printable(fmt.Sprintf(format, args...)))
	}
}

// Read adds the parts of a body, given the values of its Content-Type, Content-ID and Content-Disposition.
// depth is the number of multipart bodies that enclose it.
func (p *Parts) Read(contentType, id, disposition string, content []byte, depth int) {
	kind := header.MediaType(contentType)
	switch boundary := header.Parameter(contentType, "boundary"); {
	case len(p.Found) == MaxParts:
		p.Warn("the body has more than %d parts; the rest were ignored", MaxParts)
	case !strings.HasPrefix(kind, "multipart/"):
		p.Found = append(p.Found, Part{
			MediaType:   kind,
			ID:          header.Printable(strings.Trim(id, "<> \t")),
			Content:     content,
			Disposition: header.Printable(disposition),
		})
	case depth == MaxDepth:
		p.Warn("the body is nested more than %d deep; the inner parts were ignored", MaxDepth)
	default:
		if boundary == "" {
			p.Warn("a multipart body names no boundary")
			boundary = apparentBoundary(content)
		}
		for _, raw := range splitParts(content, boundary) {
			p.readPart(raw, depth+1)
			if len(p.Warnings) == MaxParts {
				return
			}
		}
	}
}

// apparentBoundary guesses a body's boundary from the first line that begins with two dashes.
func apparentBoundary(body []byte) string {
	for line := range bytes.Lines(body) {
		if boundary, ok := bytes.CutPrefix(line, []byte("--")); ok {
			return string(bytes.TrimSpace(boundary))
		}
	}
	return ""
}

var blankLine = regexp.MustCompile(`(^|\n)\r?\n`)

func (p *Parts) readPart(raw []byte, depth int) {
	head, content := raw, []byte(nil)
	if at := blankLine.FindIndex(raw); at != nil {
		head = raw[:at[0]]
		content = raw[at[1]:]
	}
	headers := map[string]string{}
	for line := range strings.Lines(header.Unfold(string(head))) {
		name, value, _ := strings.Cut(line, ":")
		headers[strings.ToLower(strings.TrimSpace(name))] = strings.TrimSpace(value)
	}
	isBase64 := strings.EqualFold(headers["content-transfer-encoding"], "base64")
	if isBase64 {
		if plain, err := base64.StdEncoding.DecodeString(string(bytes.Join(bytes.Fields(content), nil))); err == nil {
			p.Warn("the %s part came as base64, where SIP expects binary", header.Bare(headers["content-type"]))
			content = plain
		}
	}
	first := len(p.Found)
	p.Read(headers["content-type"], headers["content-id"], headers["content-disposition"], content, depth)
	if isBase64 {
		for i := first; i < len(p.Found); i++ {
			p.Found[i].Base64 = true
		}
	}
}

// splitParts splits a body at its delimiters. The closing delimiter may be missing.
//
// The last octet of a binary part may be a CR. If the first delimiter ends in CRLF, a CR before
// a later delimiter belongs to the line end. If it ends in a bare LF, such a CR is content.
func splitParts(body []byte, boundary string) (pieces [][]byte) {
	delimiter := []byte("--" + boundary)
	start := -1
	crlf := true
	at := 0
	for line := range bytes.Lines(body) {
		lineStart := at
		at += len(line)
		rest, hasPrefix := bytes.CutPrefix(line, delimiter)
		closing := bytes.HasPrefix(rest, []byte("--"))
		isDelimiter := hasPrefix && (closing || len(bytes.TrimSpace(rest)) == 0)
		if !isDelimiter {
			continue
		}
		if start < 0 {
			crlf = bytes.HasSuffix(line, []byte("\r\n"))
		} else {
			piece := bytes.TrimSuffix(body[start:lineStart], []byte("\n"))
			if crlf {
				piece = bytes.TrimSuffix(piece, []byte("\r"))
			}
			pieces = append(pieces, piece)
		}
		start = at
		if closing {
			return pieces
		}
	}
	if start >= 0 && start < len(body) {
		pieces = append(pieces, body[start:])
	}
	return pieces
}
