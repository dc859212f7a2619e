// Package xmltree reads the XML parts of a body, loosely and within limits.
package xmltree

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strings"

	"golang.org/x/net/html/charset"

	"example.com/psap-sip/sip/internal/header"
)

// Limits on an XML part.
const (
	maxElements = 2000
	maxNesting  = 32
)

// Element is an XML element. Senders are loose with namespaces and letter
// case, so neither is compared.
type Element struct {
	xml.StartElement
	text     []byte
	Children []*Element
}

// Parse reads a document. It expands no entity of the sender's, and fetches nothing.
func Parse(document []byte) (*Element, error) {
	decoder := xml.NewDecoder(bytes.NewReader(bytes.TrimPrefix(document, []byte("\uFEFF"))))
	decoder.CharsetReader = charset.NewReaderLabel
	open := []*Element{{}}
	for count := 0; ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return nil, errors.New("it holds no XML element")
		} else if err != nil {
			return nil, err
		}
		switch current := open[len(open)-1]; t := token.(type) {
		case xml.StartElement:
			count++
			if count > maxElements || len(open) > maxNesting {
				return nil, fmt.Errorf("it has more than %d elements or %d levels", maxElements, maxNesting)
			}
			child := &Element{StartElement: t.Copy()}
			current.Children = append(current.Children, child)
			open = append(open, child)
		case xml.EndElement:
			open = open[:len(open)-1]
			if len(open) == 1 {
				return current, nil
			}
		case xml.CharData:
			current.text = append(current.text, t...)
		}
	}
}

// Is reports whether an element has a name.
func (e *Element) Is(name string) bool { return strings.EqualFold(e.Name.Local, name) }

// Find returns the first element of a name at or below e, or nil.
func (e *Element) Find(name string) *Element {
	if e == nil || e.Is(name) {
		return e
	}
	for _, child := range e.Children {
		if found := child.Find(name); found != nil {
			return found
		}
	}
	return nil
}

// Content returns an element's text, or "" for nil.
func (e *Element) Content() string {
	if e == nil {
		return ""
	}
	return strings.TrimSpace(string(e.text))
}

// Attribute returns one as printable text, or "".
func (e *Element) Attribute(name string) string {
	for _, a := range e.Attr {
		if strings.EqualFold(a.Name.Local, name) {
			return header.Printable(strings.TrimSpace(a.Value))
		}
	}
	return ""
}

// Flag reads an xs:boolean attribute.
func (e *Element) Flag(name string) bool {
	value := e.Attribute(name)
	return value == "1" || strings.EqualFold(value, "true")
}

// Escaped keeps text as text within an element or an attribute.
func Escaped(text string) string {
	var b strings.Builder
	_ = xml.EscapeText(&b, []byte(text)) // a strings.Builder takes every write
	return b.String()
}
