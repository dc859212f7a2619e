package sip

import (
	"fmt"
	"net/netip"
	"strings"

	wire "github.com/emiago/sipgo/sip"

	"example.com/psap-sip/sip/internal/transport"
)

// A Transport is a protocol that carries SIP.
type Transport string

// The transports that an [Agent] supports.
const (
	UDP Transport = "udp"
	TCP Transport = "tcp"
	TLS Transport = "tls"
)

func (t Transport) supported() bool { return t == UDP || t == TCP || t == TLS }

func (t Transport) defaultPort() uint16 {
	if t == TLS {
		return 5061
	}
	return 5060
}

// An Address is a transport, an IP address and a port. Its text form is like udp://192.0.2.1:5060.
type Address struct {
	Transport Transport
	AddrPort  netip.AddrPort
}

// String returns the address in the form that [Address.UnmarshalText] parses.
func (a Address) String() string { return string(a.Transport) + "://" + a.AddrPort.String() }

// MarshalText implements encoding.TextMarshaler.
func (a Address) MarshalText() ([]byte, error) { return []byte(a.String()), nil }

// UnmarshalText parses an address such as udp://192.0.2.1:5060. A missing port means 5060,
// or 5061 for TLS. The only host name that it accepts is localhost, which means 127.0.0.1.
func (a *Address) UnmarshalText(text []byte) (err error) {
	scheme, rest, _ := strings.Cut(strings.ToLower(string(text)), "://")
	a.Transport = Transport(scheme)
	rest = strings.Replace(rest, "localhost", "127.0.0.1", 1)
	if a.AddrPort, err = netip.ParseAddrPort(rest); err != nil {
		a.AddrPort, err = netip.ParseAddrPort(fmt.Sprint(rest, ":", a.Transport.defaultPort()))
	}
	if err != nil || !a.Transport.supported() {
		return fmt.Errorf("%q is not a transport (udp, tcp or tls), an IP address and a port; write it like udp://127.0.0.1:5060", text)
	}
	return nil
}

// URI returns the sip: URI of a user at this address.
func (a Address) URI(user string) URI {
	u := wire.Uri{Scheme: "sip", User: escapeUser(user), Host: a.AddrPort.Addr().String(), Port: int(a.AddrPort.Port())}
	if a.Transport != UDP {
		u.UriParams.Add("transport", string(a.Transport))
	}
	return URI{u}
}

// addressOf returns the address from which a message was received.
func addressOf(m wire.Message) Address {
	source, _ := netip.ParseAddrPort(m.Source())
	return Address{Transport(strings.ToLower(m.Transport())), transport.Unmap(source)}
}

func (a Address) socket() transport.Address {
	return transport.Address{Protocol: transport.Protocol(a.Transport), AddrPort: a.AddrPort}
}

func publicAddress(a transport.Address) Address { return Address{Transport(a.Protocol), a.AddrPort} }
