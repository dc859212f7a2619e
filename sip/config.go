package sip

import (
	"crypto/tls"
	"log/slog"
	"net"
	"net/netip"
	"time"
)

// A Config configures an [Agent]. Only Listen is required.
type Config struct {
	// Listen lists the addresses to listen on. If none of them is UDP, the agent also
	// opens a UDP socket on a free port, so that it can place calls over UDP.
	Listen []Address
	// Advertise, if set, is the address that the agent writes into messages for peers outside
	// LocalNetworks, as it must behind NAT. It applies only to peers of the same IP version.
	Advertise     netip.Addr
	LocalNetworks []netip.Prefix
	// Network opens the agent's sockets. If nil, the machine's own network is used.
	Network Network

	// ServerTLS and ClientTLS return the TLS settings for accepted and for dialled connections.
	// They are called for each connection, so certificates can change while the agent runs.
	// ServerTLS is required to listen on TLS. If ClientTLS is nil, the system's root certificates are used.
	ServerTLS, ClientTLS func() *tls.Config
	// Resolver looks up host names and SRV records. If nil, net.DefaultResolver is used.
	Resolver *net.Resolver
	// MaxConnections limits the accepted TCP and TLS connections that are open at one time. If zero, the limit is 1024.
	MaxConnections int
	// IdleTimeout is how long a connection that carries no call may be silent before it is closed.
	// If zero, the timeout is 5 minutes.
	IdleTimeout time.Duration

	// Trusted reports whether a host may place calls to the agent. If nil, every host may.
	//
	// The agent processes messages from another host only if Known reports true for it, if the agent
	// has called it or registered with it, or if the messages belong to a dialog that names the host.
	// All other messages are dropped without a response.
	Trusted func(netip.Addr) bool
	// Known reports whether messages are processed from a host that is not trusted. A new call from
	// such a host is rejected with 403. If nil, no host is known.
	Known func(netip.Addr) bool
	// Ready reports whether an OPTIONS request outside a dialog gets 200 rather than 503. If nil, it gets 200.
	Ready func() bool
	// Invite is called for each new incoming call, and returns the function that receives the session's events.
	// The owner must answer or reject the call, at once or later. If Invite is nil, every call is rejected with 403.
	Invite func(*Session, *Incoming) func(Event)
	// Refused, if not nil, is called when the agent itself refuses a call from a trusted host. It receives
	// as much of the call as could be parsed, the status of the response, and the cause. The status is 0 if no
	// response could be sent. An INVITE that cannot be parsed is reported again for each retransmission.
	// Refused must not block.
	Refused func(*Incoming, Status, error)
	// Unreadable, if not nil, is called for each message from a trusted host that cannot be parsed, except an ACK.
	// The error does not quote the message. Unreadable must not block.
	Unreadable func(Address, error)

	// Trace, if not nil, is called with each message that is sent or received, unencrypted.
	// Trace must not block, and must not retain the message.
	Trace func(message []byte, local, remote Address, sent bool)

	// Codecs are the audio codecs that the agent offers and accepts.
	Codecs Codecs
	// UserAgent is the value of the User-Agent and Server headers. If empty, "psap-sip" is used.
	UserAgent string
	// Logger receives the agent's log. If nil, nothing is logged.
	Logger *slog.Logger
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
