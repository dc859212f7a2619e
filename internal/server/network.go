package server

import (
	"context"
	"net"
	"net/netip"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/media"
	"example.com/psap-sip/sip"
)

// Network carries SIP, RTP and HTTP in place of this machine's network.
type Network interface {
	sip.Network
	media.Network
	// DialContext connects to a webhook's receiver, as net.Dialer does.
	DialContext(ctx context.Context, network, address string) (net.Conn, error)
}

func (o *Options) newPool(ports config.PortRange) *media.Pool {
	return media.NewPoolOn(o.Network, ports.First, ports.Last)
}

func (o *Options) listenTCP(address netip.AddrPort) (net.Listener, error) {
	if o.Network != nil {
		return o.Network.ListenTCP(address)
	}
	return net.Listen("tcp", address.String())
}
