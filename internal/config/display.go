package config

import (
	"fmt"
	"regexp"
	"strings"

	"example.com/psap-sip/internal/event"
)

// maxDisplayLength is the longest pattern, in octets. Phones show far less.
const maxDisplayLength = 200

// Display is the pattern of the name that an operator's phone shows for an eCall.
type Display string

// DisplayValues are the values for a Display's placeholders. An unknown value is "".
type DisplayValues struct {
	Kind             event.Kind
	Name, VIN, Place string
}

func (v DisplayValues) placeholders() map[string]string {
	return map[string]string{"{kind}": string(v.Kind), "{name}": v.Name, "{vin}": v.VIN, "{place}": v.Place}
}

var placeholder = regexp.MustCompile(`\{[^{}]*\}`)

// UnmarshalText rejects unknown placeholders and unmatched braces, which the phone would show literally.
func (d *Display) UnmarshalText(text []byte) error {
	if len(text) > maxDisplayLength {
		return fmt.Errorf("is too long; use up to %d bytes", maxDisplayLength)
	}
	for _, found := range placeholder.FindAllString(string(text), -1) {
		if _, known := (DisplayValues{}).placeholders()[strings.ToLower(found)]; !known {
			return fmt.Errorf("%s is not known; write {kind}, {name}, {vin} or {place}", found)
		}
	}
	if strings.ContainsAny(placeholder.ReplaceAllString(string(text), ""), "{}") {
		return fmt.Errorf("%q has a brace without its partner; write it like \"eCall {kind}\"", text)
	}
	*d = Display(text)
	return nil
}

// For returns the display name for a call.
// It returns the caller's own name for a voice call, and when the pattern expands to nothing.
func (d Display) For(call DisplayValues) string {
	values := call.placeholders()
	filled := placeholder.ReplaceAllStringFunc(string(d), func(found string) string { return values[strings.ToLower(found)] })
	name := strings.Join(strings.Fields(filled), " ")
	if call.Kind == event.Voice || name == "" {
		return call.Name
	}
	return name
}
