package sip

import (
	"cmp"
	"fmt"
	"math"
	"net/netip"
	"net/url"
	"strings"

	wire "github.com/emiago/sipgo/sip"

	"example.com/psap-sip/sip/internal/header"
)

// A URI is a sip:, sips:, tel: or urn: address. The zero value means that there is no URI.
type URI struct{ wire wire.Uri }

// ParseURI parses a URI. It returns an error for a URI that the agent could not send,
// such as one with a space, an invalid host or an unsupported transport.
func ParseURI(text string) (URI, error) {
	var u URI
	scheme, rest, _ := strings.Cut(text, ":")
	scheme = strings.ToLower(scheme)
	problem := ""
	switch {
	case scheme != "sip" && scheme != "sips" && scheme != "tel" && scheme != "urn":
		problem = "does not begin with sip: or sips:"
	case rest == "" || strings.ContainsFunc(rest, isForbiddenInURI):
		problem = "is empty, or holds a space or another character that a URI cannot"
	case wire.ParseUri(scheme+":"+rest, &u.wire) != nil || u.wire.HierarhicalSlashes:
		problem = "is not a SIP URI"
	case scheme == "tel" || scheme == "urn":
	case !u.hasValidHostAndPort() || strings.HasSuffix(rest, ":"):
		problem = "has no valid host and port"
	case !u.transport().supported():
		problem = "has a transport other than udp, tcp and tls"
	}
	if problem != "" {
		return URI{}, fmt.Errorf("%q %s; write it like sip:operator@192.0.2.10:5060", text, problem)
	}
	return u, nil
}

func isForbiddenInURI(r rune) bool { return r <= ' ' || r > '~' || strings.ContainsRune(`<>"`, r) }

func (u URI) hasValidHostAndPort() bool {
	return header.ValidHost(u.Host()) && u.wire.Port >= 0 && u.wire.Port <= math.MaxUint16
}

// IsZero reports whether u is the zero value.
func (u URI) IsZero() bool { return u.wire.Host == "" && u.wire.Raw() == "" }

// String returns the URI without any password.
func (u URI) String() string {
	if u.IsZero() {
		return ""
	}
	u.wire.Password = ""
	return u.wire.String()
}

// MarshalText implements encoding.TextMarshaler.
func (u URI) MarshalText() ([]byte, error) { return []byte(u.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (u *URI) UnmarshalText(text []byte) (err error) {
	*u, err = ParseURI(string(text))
	return err
}

// Host returns the host of a sip: or sips: URI, without the brackets of an IPv6 address. For other schemes it returns "".
func (u URI) Host() string { return strings.Trim(u.wire.Host, "[]") }

// User returns the user of a sip: or sips: URI, or the number of a tel: URI, unescaped and without parameters.
// It removes visual separators from a number. For a URN it returns the whole URN in lower case.
func (u URI) User() string {
	user := u.wire.User + u.wire.Raw()
	if strings.EqualFold(u.wire.Scheme, "urn") {
		return header.Printable(strings.ToLower("urn:" + user))
	}
	user, _, _ = strings.Cut(user, ";")
	if plain, err := url.PathUnescape(user); err == nil {
		user = plain
	}
	if strings.Trim(user, "+0123456789-.()") == "" { // a number, which may have visual separators
		user = strings.NewReplacer("-", "", ".", "", "(", "", ")", "").Replace(user)
	}
	return header.Printable(user)
}

// WithUser returns the URI of another user at the same host.
func (u URI) WithUser(user string) URI {
	other := *u.wire.Clone()
	other.User = escapeUser(user)
	other.Password = ""
	return URI{other}
}

// WithLocalNumber is like [URI.WithUser], but for a number that is valid only within phoneContext (RFC 3966).
// If phoneContext is empty, the result is the same as that of WithUser.
func (u URI) WithLocalNumber(number, phoneContext string) URI {
	other := u.WithUser(number)
	if phoneContext != "" {
		other.wire.User += ";phone-context=" + escapeUser(phoneContext)
		other.wire.UriParams.Add("user", "phone")
	}
	return other
}

func (u URI) phoneContext() string {
	context := cmp.Or(header.Parameter(u.wire.User+u.wire.Raw(), "phone-context"), param(u.wire.UriParams, "phone-context"))
	if plain, err := url.PathUnescape(context); err == nil {
		context = plain
	}
	return header.Printable(context)
}

// Secure reports whether the URI's server is reached over TLS.
func (u URI) Secure() bool { return u.transport() == TLS }

// Names reports whether u and other name the same user at the same host and port.
// It ignores the transport. A URI without a port matches any port.
func (u URI) Names(other URI) bool {
	samePort := u.wire.Port == other.wire.Port || u.wire.Port == 0 || other.wire.Port == 0
	return u.User() == other.User() && strings.EqualFold(u.Host(), other.Host()) && samePort
}

// Address returns the address of the URI's server. It does no DNS look-up, and so
// it reports false unless the host is an IP address or localhost.
func (u URI) Address() (Address, bool) {
	ip, err := netip.ParseAddr(strings.Replace(strings.ToLower(u.Host()), "localhost", "127.0.0.1", 1))
	port := cmp.Or(uint16(u.wire.Port), u.transport().defaultPort())
	return Address{u.transport(), netip.AddrPortFrom(ip.Unmap(), port)}, err == nil
}

func (u URI) isSIPS() bool { return u.wire.IsEncrypted() }

// asSIPS converts one of our own URIs to the sips: scheme. It drops the parameters, because sips: implies the transport.
func (u URI) asSIPS() URI {
	u.wire.Scheme = "sips"
	u.wire.UriParams = nil
	return u
}

func (u URI) transport() Transport {
	named := Transport(strings.ToLower(param(u.wire.UriParams, "transport")))
	switch {
	case u.wire.IsEncrypted():
		return TLS
	case named == "":
		return UDP
	}
	return named
}

func escapeUser(user string) string {
	return strings.NewReplacer("@", "%40", ":", "%3A", "%2A", "*").Replace(url.PathEscape(user))
}

// param returns the value of a parameter, or "". It ignores the letter case of the name.
func param(params wire.HeaderParams, name string) string {
	for _, p := range params {
		if strings.EqualFold(strings.TrimSpace(p.K), name) {
			return strings.TrimSpace(p.V)
		}
	}
	return ""
}
