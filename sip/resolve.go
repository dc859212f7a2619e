package sip

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"time"
)

const (
	// maxNames limits the entries of Agent.dnsCache.
	maxNames = 1024
	// dnsRefreshTimeout is how long a call waits for DNS when the cache has an earlier result.
	dnsRefreshTimeout = 300 * time.Millisecond
)

// hop is the server to which a request is sent next.
type hop struct {
	Address
	name string // the host name that the server's TLS certificate must have
}

// serverName contains the parts of a URI that determine its servers. It is the key of Agent.dnsCache.
type serverName struct {
	host      string
	transport Transport
	port      uint16 // 0 to ask for SRV records
}

func (u URI) serverName() serverName { return serverName{u.Host(), u.transport(), uint16(u.wire.Port)} }

// needsSRV reports whether the name is a host name without a port.
func (n serverName) needsSRV() bool {
	_, err := netip.ParseAddr(n.host)
	return err != nil && n.port == 0
}

// resolveServer is like resolve, but caches the result. If DNS is slow or fails, it returns the last successful result.
// It is meant for servers that we chose to contact, rather than for hosts that the far end names within a dialog.
func (a *Agent) resolveServer(uri URI) ([]hop, error) {
	type result struct {
		hops []hop
		err  error
	}
	name := uri.serverName()
	fresh := make(chan result, 1)
	last, known := a.dnsCache.Get(name)
	lookUp := func() {
		hops, err := a.resolve(uri)
		if err == nil {
			a.dnsCache.Add(name, hops)
		}
		fresh <- result{hops, err}
	}
	if !known {
		lookUp()
		r := <-fresh
		return r.hops, r.err
	}
	go lookUp()
	select {
	case r := <-fresh:
		if r.err == nil {
			return r.hops, nil
		}
	case <-time.After(dnsRefreshTimeout):
	}
	return last, nil
}

// resolve returns the servers for a URI, in the order to try them (RFC 3263, without NAPTR).
func (a *Agent) resolve(uri URI) ([]hop, error) {
	ctx, cancel := context.WithTimeout(a.closing, connectTimeout)
	defer cancel()
	name := uri.serverName()
	if name.host == "" || !name.transport.supported() {
		return nil, fmt.Errorf("a %s: URI names no server that we can reach", uri.wire.Scheme)
	}
	if name.needsSRV() {
		hops, err := a.lookUpServices(ctx, name)
		if len(hops) > 0 {
			return hops, nil
		}
		if err != nil && a.dnsCache.Contains(name) {
			return nil, err // The cached result is better than the host's own address.
		}
	}
	port := name.port
	if port == 0 {
		port = name.transport.defaultPort()
	}
	return a.lookUpHost(ctx, name, name.host, port)
}

// lookUpServices returns the servers in a name's SRV records. A name without SRV records is not an error.
func (a *Agent) lookUpServices(ctx context.Context, name serverName) (hops []hop, err error) {
	service, protocol := "sip", string(name.transport)
	if name.transport == TLS {
		service = "sips"
		protocol = "tcp"
	}
	_, records, err := a.config.Resolver.LookupSRV(ctx, service, protocol, name.host) // sorted by priority and weight
	for _, record := range records {
		var found []hop
		found, err = a.lookUpHost(ctx, name, record.Target, record.Port)
		hops = append(hops, found...)
	}
	failure, isDNSError := errors.AsType[*net.DNSError](err)
	notFound := isDNSError && failure.IsNotFound
	if len(hops) > 0 || notFound {
		return hops, nil
	}
	return nil, err
}

// lookUpHost returns those addresses of a host that one of our listeners can reach.
func (a *Agent) lookUpHost(ctx context.Context, name serverName, host string, port uint16) (hops []hop, err error) {
	ips, err := a.config.Resolver.LookupNetIP(ctx, "ip", host)
	for _, ip := range ips {
		h := hop{Address{name.transport, netip.AddrPortFrom(ip.Unmap(), port)}, name.host}
		_, _, err = a.localAddresses(h.Address)
		if err == nil {
			hops = append(hops, h)
		}
	}
	if len(hops) == 0 {
		return nil, err
	}
	return hops, nil
}
