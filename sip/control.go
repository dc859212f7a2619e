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

// Control is the combined content of a message's control blocks (RFC 8147, section 9.1).
type Control struct {
	// ID is the Content-ID of the block. A [Refusal] of the block's request refers to it.
	ID string
	// Ack, if not nil, says whether an MSD was received.
	Ack *Ack
	// Refusal, if not nil, declines a request.
	Refusal *Refusal
	// RefusalImplied says that the received actionResult had no success attribute, and was therefore treated as a refusal.
	RefusalImplied bool
	// RequestMSD says that the block requests an MSD, with the action send-data and the datatype eCall.MSD.
	// Unsupported says that a received block has any other request.
	RequestMSD, Unsupported bool
}

// An Ack says whether the MSD part with the Content-ID Ref was received.
type Ack struct {
	Ref      string
	Received bool
}

// A Refusal says why the request in the control block with the Content-ID Ref was not carried out.
type Refusal struct {
	Ref     string
	Reason  string // damaged, data-unsupported, security-failure, unable or unsupported
	Details string
}

// parseControl parses a control block, and merges it into the message's earlier blocks. For the first block, earlier is nil.
func parseControl(earlier *Control, p mime.Part) (*Control, error) {
	root, err := xmltree.Parse(p.Content)
	if err != nil {
		return earlier, err
	}
	if !root.Is(dataPrefix + "Control") {
		return earlier, errors.New("its root is not EmergencyCallData.Control")
	}
	c := cmp.Or(earlier, &Control{ID: p.ID})
	for _, e := range root.Children { // Only direct children count: a request inside capabilities asks for nothing.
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
