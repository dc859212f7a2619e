package transport

import (
	"context"
	"net"
	"net/netip"
)

// Network opens sockets. The public sip.Network embeds it, so a change here changes the API of package sip.
type Network interface {
	ListenUDP(local netip.AddrPort) (net.PacketConn, error)
	ListenTCP(local netip.AddrPort) (net.Listener, error)
	DialTCP(ctx context.Context, local netip.Addr, remote netip.AddrPort) (net.Conn, error)
	// Source returns the local IP address that faces a peer, or the zero value if there is none.
	Source(peer netip.AddrPort) netip.Addr
}

// Family returns package net's name for a protocol in the IP version of ip, such as udp4.
func Family(protocol string, ip netip.Addr) string {
	if ip.Is4() {
		return protocol + "4"
	}
	return protocol + "6"
}

// udpReadBuffer is the size of the UDP receive buffer that we ask for. After a pile-up, many INVITEs arrive at once.
const udpReadBuffer = 4 << 20

// kernel is this machine's own network.
type kernel struct{}

func (kernel) ListenUDP(local netip.AddrPort) (net.PacketConn, error) {
	conn, err := net.ListenUDP(Family("udp", local.Addr()), net.UDPAddrFromAddrPort(local))
	if err != nil {
		return nil, err
	}
	_ = conn.SetReadBuffer(udpReadBuffer) // The kernel may grant less.
	return conn, nil
}

func (kernel) ListenTCP(local netip.AddrPort) (net.Listener, error) {
	return net.Listen(Family("tcp", local.Addr()), local.String())
}

func (kernel) DialTCP(ctx context.Context, local netip.Addr, remote netip.AddrPort) (net.Conn, error) {
	dialer := net.Dialer{LocalAddr: &net.TCPAddr{IP: local.AsSlice()}}
	return dialer.DialContext(ctx, "tcp", remote.String())
}

// Source consults the kernel's routing table by connecting a UDP socket. It sends nothing.
func (kernel) Source(peer netip.AddrPort) netip.Addr {
	conn, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(peer))
	if err != nil {
		return netip.Addr{}
	}
	defer conn.Close()
	return conn.LocalAddr().(*net.UDPAddr).AddrPort().Addr().Unmap()
}
