package sip

import (
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"strings"
)

// Control is the content of a message's control blocks (RFC 8147, section 9.1).
type Control struct {
	ID string // the Content-ID, which a refusal refers to
	// Ack says whether an MSD was received.
	Ack *Ack
	// Refusal declines a request.
	Refusal *Refusal
	// RequestMSD is the action send-data for eCall.MSD. Other requests set Unsupported.
	RequestMSD, Unsupported bool
}

// Ack acknowledges the MSD part with Content-ID Ref.
type Ack struct {
	Ref      string
	Received bool
}

// Refusal says why the request in the control block with Content-ID Ref was not carried out.
type Refusal struct {
	Ref     string
	Reason  string // damaged, data-unsupported, security-failure, unable or unsupported
	Details string
}

// parseControl adds a block to what earlier ones of the message said, which may be nil.
func parseControl(earlier *Control, p part) (*Control, error) {
	root, err := parseXML(p.content)
	if err != nil {
		return earlier, err
	}
	if !root.is(dataPrefix + "Control") {
		return earlier, errors.New("its root is not EmergencyCallData.Control")
	}
	c := cmp.Or(earlier, &Control{ID: p.id})
	for _, e := range root.children { // requests within capabilities ask for nothing
		switch {
		case e.is("request"):
			wanted := strings.EqualFold(e.attribute("action"), "send-data") && strings.EqualFold(e.attribute("datatype"), "eCall.MSD")
			c.ID, c.RequestMSD, c.Unsupported = p.id, c.RequestMSD || wanted, c.Unsupported || !wanted
		case e.is("ack"):
			if e.attribute("received") != "" {
				c.Ack = &Ack{e.attribute("ref"), e.flag("received")}
			}
			for _, result := range e.children {
				if result.is("actionResult") && !result.flag("success") {
					c.Refusal = &Refusal{e.attribute("ref"), cmp.Or(result.attribute("reason"), "unable"), result.attribute("details")}
				}
			}
		}
	}
	return c, nil
}

func (c *Control) marshal() []byte {
	b := []byte(xml.Header + `<EmergencyCallData.Control xmlns="urn:ietf:params:xml:ns:EmergencyCallData:control">` + "\n")
	if c.Ack != nil {
		b = fmt.Appendf(b, `<ack received="%t" ref="%s"/>`+"\n", c.Ack.Received, escaped(c.Ack.Ref))
	}
	if r := c.Refusal; r != nil {
		b = fmt.Appendf(b, `<ack ref="%s"><actionResult action="send-data" success="false" reason="%s"`, escaped(r.Ref), escaped(r.Reason))
		if r.Details != "" {
			b = fmt.Appendf(b, ` details="%s"`, escaped(r.Details))
		}
		b = append(b, "/></ack>\n"...)
	}
	if c.RequestMSD {
		b = append(b, `<request action="send-data" datatype="eCall.MSD"/>`+"\n"...)
	}
	return append(b, "</EmergencyCallData.Control>\n"...)
}
