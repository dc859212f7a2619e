package config

import (
	"fmt"
	"path"
	"regexp"
	"strings"
)

// HeaderName names a header that may be copied from a trunk's INVITE to an operator's.
type HeaderName string

// reservedHeaders lists patterns for the headers that must not be copied, grouped by what a copy would affect.
var reservedHeaders = []struct{ affects, patterns string }{
	{"routing", "via route record-route max-forwards max-breadth path service-route contact request-disposition accept-contact reject-contact"},
	{"identity", "from to p-asserted-identity p-preferred-identity remote-party-id identity identity-info privacy *authorization *-authenticate authentication-info"},
	{"the dialog", "call-id cseq replaces join target-dialog refer-* referred-by require proxy-require supported allow allow-events " +
		"session-expires min-se expires rseq rack recv-info info-package event security-* accept accept-encoding"},
	{"the body", "content-* mime-version"},
	{"what psap-sip itself says of the call", "x-ecall-* priority user-agent"},
}

var headerToken = regexp.MustCompile(`^[A-Za-z0-9.!%_+~'-]{2,64}$`)

// UnmarshalText rejects a header that is unsafe to copy.
// It also rejects a single letter, which is the compact form of another header.
func (h *HeaderName) UnmarshalText(text []byte) error {
	*h = HeaderName(text)
	if !headerToken.Match(text) {
		return fmt.Errorf("%q is not the whole name of one header; write it like P-Access-Network-Info", text)
	}
	if h.Is("X-eCall-Ref") {
		return nil
	}
	for _, r := range reservedHeaders {
		for pattern := range strings.FieldsSeq(r.patterns) {
			if matches, _ := path.Match(pattern, strings.ToLower(string(text))); matches {
				return fmt.Errorf("%s cannot be passed on, as it would change %s; remove it", text, r.affects)
			}
		}
	}
	return nil
}

// Is reports whether h equals name, ignoring letter case.
func (h HeaderName) Is(name string) bool { return strings.EqualFold(string(h), name) }
