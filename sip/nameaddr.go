package sip

import (
	"errors"
	"regexp"
	"strings"

	wire "github.com/emiago/sipgo/sip"
)

func wireParams(text string) (params wire.HeaderParams) {
	for _, p := range parameters(text) {
		if strings.ContainsAny(p.value, " \t") { // sipgo puts such a value in quotes again
			p.value = strings.TrimSuffix(strings.TrimPrefix(p.value, `"`), `"`)
		}
		params = append(params, wire.HeaderKV{K: p.name, V: p.value})
	}
	return params
}

// nameAddr is a header's value that holds a URI, such as From.
type nameAddr struct {
	name   string // escaped, as between its quotes
	uri    wire.Uri
	params wire.HeaderParams
}

var (
	quotedName = regexp.MustCompile(`^\s*"((?:[^"\\]|\\.)*)"\s*<([^>]*)>(.*)$`)
	plainName  = regexp.MustCompile(`^([^<]*)<([^>]*)>(.*)$`)
	noName     = regexp.MustCompile(`^()([^;]*)(.*)$`)
	quoted     = regexp.MustCompile(`"(?:[^"\\]|\\.)*"`)
)

func parseNameAddr(value string) (a nameAddr, err error) {
	found := quotedName.FindStringSubmatch(value)
	switch {
	case found != nil:
		a.name = found[1]
	case plainName.MatchString(quoted.ReplaceAllString(value, "")):
		found = plainName.FindStringSubmatch(value)
		a.name = displayName(strings.Join(strings.Fields(found[1]), " "))
	default:
		found = noName.FindStringSubmatch(value)
	}
	if found == nil {
		return a, errors.New("an address has a line break")
	}
	a.params = wireParams(found[3])
	if err := wire.ParseUri(strings.Join(strings.Fields(found[2]), ""), &a.uri); err != nil {
		return a, err
	}
	if a.uri.Wildcard {
		return a, errors.New("an address is a wildcard")
	}
	return a, nil
}
