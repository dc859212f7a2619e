package siptest

import (
	"strings"
)

// Multipart returns a body with the boundary b. Each part is its headers, an empty line and its content.
func Multipart(parts ...string) string {
	return "--b\r\n" + strings.Join(parts, "\r\n--b\r\n") + "\r\n--b--\r\n"
}

// Mixed is the Content-Type header for a body from Multipart.
const Mixed = "Content-Type: multipart/mixed;boundary=b"

// Part returns a part for Multipart, with the given media type and, unless id is empty, a Content-ID.
func Part(kind, id, content string) string {
	if id != "" {
		kind += "\r\nContent-ID: <" + id + ">"
	}
	return "Content-Type: " + kind + "\r\n\r\n" + content
}

// The media types of RFC 8147.
const (
	MSDType     = "application/EmergencyCallData.eCall.MSD"
	ControlType = "application/EmergencyCallData.Control+xml"
)

// Control returns a control block.
func Control(content string) string {
	return `<EmergencyCallData.Control xmlns="urn:ietf:params:xml:ns:EmergencyCallData:control">` + content + "</EmergencyCallData.Control>"
}
