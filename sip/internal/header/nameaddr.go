package header

import (
	"errors"
	"regexp"
	"strings"

	wire "github.com/emiago/sipgo/sip"
)

// WireParams returns a header's parameters as sipgo keeps them.
func WireParams(text string) (params wire.HeaderParams) {
	for _, p := range Parameters(text) {
		if strings.ContainsAny(p.value, " \t") { // sipgo quotes such a value again when it writes the header.
			p.value = strings.TrimSuffix(strings.TrimPrefix(p.value, `"`), `"`)
		}
		params = append(params, wire.HeaderKV{K: p.name, V: p.value})
	}
	return params
}

// NameAddr is the value of a header that contains a URI, such as From.
type NameAddr struct {
	Name   string // the display name, escaped as between quotes
	URI    wire.Uri
	Params wire.HeaderParams
}

var (
	quotedName = regexp.MustCompile(`^\s*"((?:[^"\\]|\\.)*)"\s*<([^>]*)>(.*)$`)
	plainName  = regexp.MustCompile(`^([^<]*)<([^>]*)>(.*)$`)
	noName     = regexp.MustCompile(`^()([^;]*)(.*)$`)
	quoted     = regexp.MustCompile(`"(?:[^"\\]|\\.)*"`)
)

// ParseNameAddr parses an address, with or without a display name and angle brackets.
func ParseNameAddr(value string) (a NameAddr, err error) {
	found := quotedName.FindStringSubmatch(value)
	switch {
	case found != nil:
		a.Name = found[1]
	case plainName.MatchString(quoted.ReplaceAllString(value, "")):
		found = plainName.FindStringSubmatch(value)
		a.Name = DisplayName(strings.Join(strings.Fields(found[1]), " "))
	default:
		found = noName.FindStringSubmatch(value)
	}
	if found == nil {
		return a, errors.New("an address has a line break")
	}
	a.Params = WireParams(found[3])
	if err := wire.ParseUri(strings.Join(strings.Fields(found[2]), ""), &a.URI); err != nil {
		return a, err
	}
	if a.URI.Wildcard {
		return a, errors.New("an address is a wildcard")
	}
	return a, nil
}
