package cases

import (
	"fmt"
	"slices"
	"strings"

	"example.com/psap-sip/sip"
)

// wireMessage returns the text of a SIP message. It has no Content-Length, so that a test can edit its body.
func wireMessage(startLine, method string, headers []sip.Header, parts []sip.Part) string {
	lines := []string{startLine, "Call-ID: call", "From: <sip:far@end.invalid>;tag=1", "CSeq: 1 " + method}
	for _, h := range headers {
		lines = append(lines, h.Name+": "+h.Value)
	}
	var body []string
	for _, p := range parts {
		body = append(body, "--boundary", "Content-Type: "+p.Type)
		if p.ID != "" {
			body = append(body, "Content-ID: <"+p.ID+">")
		}
		if p.Disposition != "" {
			body = append(body, "Content-Disposition: "+p.Disposition)
		}
		body = append(body, "", string(p.Content))
		if p.Purpose != "" {
			lines = append(lines, "Call-Info: <cid:"+p.ID+">;purpose="+p.Purpose)
		}
	}
	if parts != nil {
		lines = append(lines, "Content-Type: multipart/mixed;boundary=boundary")
		body = append(body, "--boundary--")
	}
	return strings.Join(slices.Concat(lines, []string{""}, body, []string{""}), "\r\n")
}

var sdpPart = sip.Part{Type: "application/sdp", Content: []byte("v=0")}

// partsOf returns the parts that carry data.
func partsOf(data sip.Data) []sip.Part {
	parts := slices.Clone(data.Raw)
	if data.MSD != nil {
		parts = append(parts, sip.Part{Type: sip.MSDType, ID: "msd", Disposition: "by-reference", Purpose: sip.MSDPurpose, Content: data.MSD.Octets})
	}
	switch c := data.Control; {
	case c == nil:
	case c.Ack != nil:
		parts = append(parts, controlPart("ack", fmt.Sprintf(`<ack received="%t" ref="%s"/>`, c.Ack.Received, c.Ack.Ref)))
	case c.Refusal != nil:
		const refusal = `<ack ref="%s"><actionResult action="send-data" success="false" reason="%s"/></ack>`
		parts = append(parts, controlPart("refusal", fmt.Sprintf(refusal, c.Refusal.Ref, c.Refusal.Reason)))
	case c.RequestMSD:
		parts = append(parts, controlPart("request", `<request action="send-data" datatype="eCall.MSD"/>`))
	}
	return parts
}

func wireINFO(data sip.Data) string {
	var headers []sip.Header
	parts := partsOf(data)
	if parts != nil {
		headers = []sip.Header{{Name: "Info-Package", Value: sip.MSDPurpose}, {Name: "Content-Disposition", Value: "Info-Package"}}
	}
	return wireMessage("INFO sip:far@end.invalid SIP/2.0", "INFO", headers, parts)
}

// dataIn returns what package sip reads in a message.
func dataIn(text string) sip.Data {
	m, _ := sip.ParseMessage([]byte(text))
	return m.Data
}

// replacing returns an edit of the messages that begin with start.
func replacing(start, old, replacement string) func(string) string {
	return func(text string) string {
		if !strings.HasPrefix(text, start) {
			return text
		}
		return strings.Replace(text, old, replacement, 1)
	}
}

// dropping returns an edit that drops the messages that begin with start.
func dropping(start string) func(string) string {
	return func(text string) string {
		return choose(strings.HasPrefix(text, start), "", text)
	}
}
