package strict

import (
	"bytes"
	"encoding/xml"
	"io"
	"slices"
	"strings"
)

const (
	controlRoot      = "EmergencyCallData.Control"
	controlNamespace = "urn:ietf:params:xml:ns:EmergencyCallData:control"
	sendData         = "send-data"
)

// reasons lists the reasons that an actionResult may give for a failure.
var reasons = []string{"damaged", "data-unsupported", "security-failure", "unable", "unsupported"}

// control is a control block (RFC 8147, 9.1). Unknown elements and attributes are allowed.
type control struct {
	XMLName      xml.Name
	Acks         []ack     `xml:"ack"`
	Requests     []request `xml:"request"`
	Capabilities []struct {
		Requests []request `xml:"request"`
	} `xml:"capabilities"`
}

type ack struct {
	Ref      string         `xml:"ref,attr"`
	Received string         `xml:"received,attr"`
	Results  []actionResult `xml:"actionResult"`
}

type actionResult struct {
	Action  string `xml:"action,attr"`
	Success string `xml:"success,attr"`
	Reason  string `xml:"reason,attr"`
}

type request struct {
	Action   string `xml:"action,attr"`
	Datatype string `xml:"datatype,attr"`
}

// parseBoolean reads an xs:boolean.
func parseBoolean(text string) (value, ok bool) {
	text = strings.TrimSpace(text)
	value = text == "true" || text == "1"
	return value, value || text == "false" || text == "0"
}

// checkControl checks what every control block must have, whoever sends it, and returns the block.
func (f *Faults) checkControl(content []byte) (c control) {
	decoder := xml.NewDecoder(bytes.NewReader(content))
	// The names and values that are checked are ASCII, and so are the same in the other common character sets.
	decoder.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil }
	if err := decoder.Decode(&c); err != nil {
		f.add("the control block is not well-formed: %v", err)
		return control{}
	}
	if c.XMLName != (xml.Name{Space: controlNamespace, Local: controlRoot}) {
		f.add("the control block's root is %s in the namespace %q", c.XMLName.Local, c.XMLName.Space)
	}
	for _, a := range c.Acks {
		f.require(a.Ref != "", "an ack has no ref")
		_, isBoolean := parseBoolean(a.Received)
		f.require(a.Received == "" || isBoolean, "received=%q is not a boolean", a.Received)
		for _, result := range a.Results {
			f.checkResult(result)
		}
	}
	for _, r := range c.Requests {
		f.require(r.Action != "", "a request has no action")
		f.require(r.Action != sendData || r.Datatype != "", "a request to send data has no datatype")
	}
	for _, capabilities := range c.Capabilities {
		f.require(len(capabilities.Requests) > 0, "the capabilities have no request")
		for _, r := range capabilities.Requests {
			f.require(r.Action != "", "a request in the capabilities has no action")
		}
	}
	return c
}

// checkResult checks the result of a request to send data, which is the only request that the lab makes.
func (f *Faults) checkResult(result actionResult) {
	f.require(result.Action == sendData, "an actionResult is for the action %q, which was not requested", result.Action)
	switch succeeded, isBoolean := parseBoolean(result.Success); {
	case !isBoolean:
		f.add("success=%q is not a boolean", result.Success)
	case succeeded:
		f.add("a successful send-data has an actionResult")
	case !slices.Contains(reasons, result.Reason):
		f.add("reason=%q is not one of %s", result.Reason, strings.Join(reasons, ", "))
	}
}
