// Package xmltree parses the XML parts of a body into a tree. It is tolerant of senders' mistakes, and limits the tree's size.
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

// Element is an XML element. Its methods ignore namespaces and letter case, because senders often get them wrong.
type Element struct {
	xml.StartElement
	text     []byte
	Children []*Element
}

// Parse returns a document's root element. It expands no entity that the document defines, and fetches nothing.
func Parse(document []byte) (*Element, error) {
	decoder := xml.NewDecoder(bytes.NewReader(bytes.TrimPrefix(document, []byte("\uFEFF"))))
	decoder.CharsetReader = charset.NewReaderLabel
	open := []*Element{{}}
	count := 0
	for {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return nil, errors.New("it holds no XML element")
		}
		if err != nil {
			return nil, err
		}
		current := open[len(open)-1]
		switch t := token.(type) {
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

// Is reports whether the element has the given name.
func (e *Element) Is(name string) bool { return strings.EqualFold(e.Name.Local, name) }

// Find returns the first element with the given name at or below e. It returns nil if there is none, or if e is nil.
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

// Attribute returns the value of the named attribute as printable text, or "".
func (e *Element) Attribute(name string) string {
	for _, a := range e.Attr {
		if strings.EqualFold(a.Name.Local, name) {
			return header.Printable(strings.TrimSpace(a.Value))
		}
	}
	return ""
}

// Flag reports whether the named xs:boolean attribute is true.
func (e *Element) Flag(name string) bool {
	value := e.Attribute(name)
	return value == "1" || strings.EqualFold(value, "true")
}

// Escaped returns text escaped for use within an element or an attribute.
func Escaped(text string) string {
	var b strings.Builder
	_ = xml.EscapeText(&b, []byte(text)) // Writing to a strings.Builder cannot fail.
	return b.String()
}
