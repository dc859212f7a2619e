package server

import (
	"context"
	"crypto/tls"
	"net"
	"net/netip"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/tables"
	"example.com/psap-sip/sip"
)

// Listening returns the SIP configuration that a node with these settings would have: where it listens, and whom it
// trusts. It also returns the modem's tables, which may be nil.
func Listening(c *config.Config) (sip.Config, *tables.Set, error) {
	fixed, err := newSettings(c)
	if err != nil {
		return sip.Config{}, nil, err
	}
	set, err := openTables(c)
	return sipListenConfig(func() *settings { return fixed }), set, err
}

func sipListenConfig(current func() *settings) sip.Config {
	c := current().SIP
	var resolver *net.Resolver
	if c.DNS.IsValid() {
		resolver = &net.Resolver{PreferGo: true, Dial: func(ctx context.Context, network, _ string) (net.Conn, error) {
			return new(net.Dialer).DialContext(ctx, network, c.DNS.String())
		}}
	}
	return sip.Config{
		Listen:         c.Listen,
		Advertise:      c.Advertise,
		LocalNetworks:  config.Prefixes(c.LocalNetworks),
		Resolver:       resolver,
		Codecs:         current().Media.SIPCodecs(),
		MaxConnections: int(c.MaxConnections),
		IdleTimeout:    c.IdleTimeout.Std(),
		ServerTLS:      func() *tls.Config { return current().sipServer },
		ClientTLS:      func() *tls.Config { return current().sipClient },
		Trusted:        func(ip netip.Addr) bool { return current().TrunkOf(ip) != nil },
		Known:          func(ip netip.Addr) bool { return current().servers[ip] },
	}
}
