package sip

import (
	"crypto/tls"
	"log/slog"
	"net"
	"net/netip"
	"time"
)

// Config sets up an Agent. Only Listen is required.
type Config struct {
	Listen []Address
	// Advertise is the address by which peers outside LocalNetworks reach us, as behind NAT.
	Advertise     netip.Addr
	LocalNetworks []netip.Prefix
	// Network is nil for this machine's own.
	Network Network

	// ServerTLS and ClientTLS are asked for each connection, so certificates can change.
	ServerTLS, ClientTLS func() *tls.Config
	Resolver             *net.Resolver
	MaxConnections       int           // accepted over TCP and TLS; 0 means 1024
	IdleTimeout          time.Duration // of a connection without a call; 0 means 5 minutes

	// Trusted says who may call; nil means anyone. Others are heard if they are Known, after we have
	// called them, or within a dialog that names them. Otherwise they get no reply at all.
	Trusted func(netip.Addr) bool
	Known   func(netip.Addr) bool
	// Ready says whether OPTIONS gets 200 or 503; nil means 200.
	Ready func() bool
	// Invite takes a new call, and returns the function for its events. The
	// call must be answered or rejected. If Invite is nil, all are refused.
	Invite func(*Session, *Incoming) func(Event)
	// Refused gets each call of a trusted host that the agent refuses itself, with all that could be
	// read of it, and 0 if no response could be sent. An INVITE that is unreadable comes again with each repeat. It must not block.
	Refused func(*Incoming, Status, error)
	// Unreadable gets each message of a trusted host that cannot be read. The error quotes none of it. It must not block.
	Unreadable func(Address, error)

	// Trace gets each message that is sent or received, in the clear. It must not block, or keep the message.
	Trace func(message []byte, local, remote Address, sent bool)

	Codecs    Codecs
	UserAgent string
	Logger    *slog.Logger
}

func (c *Config) setDefaults() {
	if c.Resolver == nil {
		c.Resolver = net.DefaultResolver
	}
	if c.Logger == nil {
		c.Logger = slog.New(slog.DiscardHandler)
	}
	if c.MaxConnections == 0 {
		c.MaxConnections = 1024
	}
	if c.IdleTimeout == 0 {
		c.IdleTimeout = 5 * time.Minute
	}
	if c.Trusted == nil {
		c.Trusted = func(netip.Addr) bool { return true }
	}
	if c.Known == nil {
		c.Known = func(netip.Addr) bool { return false }
	}
	if c.Trace == nil {
		c.Trace = func([]byte, Address, Address, bool) {}
	}
	if c.Refused == nil {
		c.Refused = func(*Incoming, Status, error) {}
	}
	if c.Unreadable == nil {
		log := c.Logger
		c.Unreadable = func(from Address, err error) { log.Debug("cannot read a SIP message", "from", from, "error", err) }
	}
	if c.Ready == nil {
		c.Ready = func() bool { return true }
	}
	if c.ClientTLS == nil {
		c.ClientTLS = func() *tls.Config { return &tls.Config{MinVersion: tls.VersionTLS12} }
	}
	if c.UserAgent == "" {
		c.UserAgent = "psap-sip"
	}
}
