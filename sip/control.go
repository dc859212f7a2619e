package sip

import (
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"strings"

	"example.com/psap-sip/sip/internal/mime"
	"example.com/psap-sip/sip/internal/xmltree"
)

// Control is the content of a message's control blocks (RFC 8147, section 9.1).
type Control struct {
	ID string // the Content-ID, which a refusal refers to
	// Ack says whether an MSD was received.
	Ack *Ack
	// Refusal declines a request.
	Refusal *Refusal
	// RefusalImplied says that the result had no value for success, and is taken for a refusal.
	RefusalImplied bool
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
func parseControl(earlier *Control, p mime.Part) (*Control, error) {
	root, err := xmltree.Parse(p.Content)
	if err != nil {
		return earlier, err
	}
	if !root.Is(dataPrefix + "Control") {
		return earlier, errors.New("its root is not EmergencyCallData.Control")
	}
	c := cmp.Or(earlier, &Control{ID: p.ID})
	for _, e := range root.Children { // requests within capabilities ask for nothing
		switch {
		case e.Is("request"):
			wanted := strings.EqualFold(e.Attribute("action"), "send-data") && strings.EqualFold(e.Attribute("datatype"), "eCall.MSD")
			c.ID = p.ID
			c.RequestMSD = c.RequestMSD || wanted
			c.Unsupported = c.Unsupported || !wanted
		case e.Is("ack"):
			if e.Attribute("received") != "" {
				c.Ack = &Ack{e.Attribute("ref"), e.Flag("received")}
			}
			for _, result := range e.Children {
				if result.Is("actionResult") && !result.Flag("success") {
					c.Refusal = &Refusal{e.Attribute("ref"), cmp.Or(result.Attribute("reason"), "unable"), result.Attribute("details")}
					c.RefusalImplied = result.Attribute("success") == ""
				}
			}
		}
	}
	return c, nil
}

func (c *Control) marshal() []byte {
	b := []byte(xml.Header + `<EmergencyCallData.Control xmlns="urn:ietf:params:xml:ns:EmergencyCallData:control">` + "\n")
	if c.Ack != nil {
		b = fmt.Appendf(b, `<ack received="%t" ref="%s"/>`+"\n", c.Ack.Received, xmltree.Escaped(c.Ack.Ref))
	}
	if r := c.Refusal; r != nil {
		b = fmt.Appendf(b, `<ack ref="%s"><actionResult action="send-data" success="false" reason="%s"`, xmltree.Escaped(r.Ref), xmltree.Escaped(r.Reason))
		if r.Details != "" {
			b = fmt.Appendf(b, ` details="%s"`, xmltree.Escaped(r.Details))
		}
		b = append(b, "/></ack>\n"...)
	}
	if c.RequestMSD {
		b = append(b, `<request action="send-data" datatype="eCall.MSD"/>`+"\n"...)
	}
	return append(b, "</EmergencyCallData.Control>\n"...)
}
