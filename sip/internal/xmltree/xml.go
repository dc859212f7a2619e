// Package xmltree parses the XML parts of a body into a tree. It is tolerant of senders' mistakes, and limits the tree's size.
package xmltree

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"slices"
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

// FindAll returns the outermost elements at or below e that have one of the names, in the document's order.
func (e *Element) FindAll(names ...string) (found []*Element) {
	if slices.ContainsFunc(names, e.Is) {
		return []*Element{e}
	}
	for _, child := range e.Children {
		found = append(found, child.FindAll(names...)...)
	}
	return found
}

// XML returns the element as a document of its own, with the namespaces that it has inherited.
func (e *Element) XML() string {
	var b strings.Builder
	encoder := xml.NewEncoder(&b)
	e.encode(encoder, "")
	_ = encoder.Close() // Only an element that Parse has accepted is written, and a strings.Builder cannot fail.
	return b.String()
}

// encode writes the element within a parent that has the given namespace. Namespaces are cut to the length of a header,
// and attributes lose theirs, because the encoder repeats a namespace at each use.
func (e *Element) encode(encoder *xml.Encoder, parentsNamespace string) {
	start := xml.StartElement{Name: xml.Name{Local: e.Name.Local}}
	if e.Name.Space != parentsNamespace {
		start.Name.Space = header.Printable(e.Name.Space)
	}
	for _, a := range e.Attr {
		if a.Name.Space != "xmlns" && a.Name.Local != "xmlns" {
			start.Attr = append(start.Attr, xml.Attr{Name: xml.Name{Local: a.Name.Local}, Value: a.Value})
		}
	}
	_ = encoder.EncodeToken(start)
	_ = encoder.EncodeToken(xml.CharData(e.Content()))
	for _, child := range e.Children {
		child.encode(encoder, e.Name.Space)
	}
	_ = encoder.EncodeToken(start.End())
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
