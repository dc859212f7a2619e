package server

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"syscall"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/tables"
	"example.com/psap-sip/sip"
)

// Listening returns the SIP configuration that a node with these settings would have: where it listens, and whom it
// trusts. It also returns the modem's tables with the section "assume" applied, or nil if modem.tables is none.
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

// ListenError describes a failure to open an address of the setting key. It adds the remedy, if the cause has one.
func ListenError(key string, err error) error {
	var remedy string
	switch {
	case errors.Is(err, syscall.EADDRINUSE):
		remedy = "; stop what is using it, or choose another address"
	case errors.Is(err, syscall.EACCES):
		remedy = "; a port below 1024 needs a privilege: choose a higher port, or add AmbientCapabilities=CAP_NET_BIND_SERVICE with `systemctl edit psap-sip`"
	case errors.Is(err, syscall.EADDRNOTAVAIL), errors.Is(err, syscall.EAFNOSUPPORT):
		remedy = "; this machine does not have that address: write one that `ip address` shows, or 0.0.0.0"
	}
	return fmt.Errorf("%s: %w%s", key, err, remedy)
}

// logForbiddenMediaPorts logs an error if this process may not open the first of media.ports.
// Those ports are opened only for a call, so the first sign would otherwise be a call that fails.
func (s *Server) logForbiddenMediaPorts() {
	const firstUnprivilegedPort = 1024
	c := s.config()
	if s.options.Network != nil || c.Media.Ports.First >= firstUnprivilegedPort {
		return
	}
	first := netip.AddrPortFrom(c.SIP.Listen[0].AddrPort.Addr(), c.Media.Ports.First)
	socket, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(first))
	if err == nil {
		_ = socket.Close()
	} else if errors.Is(err, syscall.EACCES) {
		s.options.Log.Error("calls may get no audio", "error", ListenError("media.ports", err))
	}
}
