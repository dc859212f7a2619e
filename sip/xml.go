package sip

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strings"

	"golang.org/x/net/html/charset"
)

// Limits on an XML part.
const (
	maxElements = 2000
	maxNesting  = 32
)

// element is an XML element. Senders are loose with namespaces and letter
// case, so neither is compared.
type element struct {
	xml.StartElement
	text     []byte
	children []*element
}

// parseXML reads a document. It expands no entity of the sender's, and fetches nothing.
func parseXML(document []byte) (*element, error) {
	decoder := xml.NewDecoder(bytes.NewReader(bytes.TrimPrefix(document, []byte("\uFEFF"))))
	decoder.CharsetReader = charset.NewReaderLabel
	open := []*element{{}}
	for count := 0; ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return nil, errors.New("it holds no XML element")
		} else if err != nil {
			return nil, err
		}
		switch current := open[len(open)-1]; t := token.(type) {
		case xml.StartElement:
			if count++; count > maxElements || len(open) > maxNesting {
				return nil, fmt.Errorf("it has more than %d elements or %d levels", maxElements, maxNesting)
			}
			child := &element{StartElement: t.Copy()}
			current.children, open = append(current.children, child), append(open, child)
		case xml.EndElement:
			if open = open[:len(open)-1]; len(open) == 1 {
				return current, nil
			}
		case xml.CharData:
			current.text = append(current.text, t...)
		}
	}
}

func (e *element) is(name string) bool { return strings.EqualFold(e.Name.Local, name) }

// find returns the first element of a name at or below e, or nil.
func (e *element) find(name string) *element {
	if e == nil || e.is(name) {
		return e
	}
	for _, child := range e.children {
		if found := child.find(name); found != nil {
			return found
		}
	}
	return nil
}

func (e *element) content() string {
	if e == nil {
		return ""
	}
	return strings.TrimSpace(string(e.text))
}

func (e *element) attribute(name string) string {
	for _, a := range e.Attr {
		if strings.EqualFold(a.Name.Local, name) {
			return printable(strings.TrimSpace(a.Value))
		}
	}
	return ""
}

// flag reads an xs:boolean attribute.
func (e *element) flag(name string) bool {
	value := e.attribute(name)
	return value == "1" || strings.EqualFold(value, "true")
}

// escaped keeps text as text within an element or an attribute.
func escaped(text string) string {
	var b strings.Builder
	_ = xml.EscapeText(&b, []byte(text)) // a strings.Builder takes every write
	return b.String()
}
