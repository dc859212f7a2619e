package sim

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"slices"

	"example.com/psap-sip/sip"
)

// SIPConfigFor returns a SIP configuration for calling target. If the target is on loopback, the configuration listens
// only on loopback. ca is a PEM file, or "" for the system's certificates.
func SIPConfigFor(ctx context.Context, target sip.URI, ca string) (sip.Config, error) {
	host := target.Host()
	if host == "" {
		return sip.Config{}, errors.New("the URI names no server; write it like sip:112@127.0.0.1:5060")
	}
	own := netip.IPv4Unspecified()
	found, _ := net.DefaultResolver.LookupNetIP(ctx, "ip", host) // the host may have only SRV records
	if len(found) > 0 {
		ip := slices.MinFunc(found, func(a, b netip.Addr) int { return a.Unmap().Compare(b.Unmap()) }).Unmap() // IPv4 sorts first
		switch {
		case ip.IsLoopback() && ip.Is4():
			own = netip.AddrFrom4([4]byte{127, 0, 0, 1})
		case ip.IsLoopback():
			own = ip
		case ip.Is6():
			own = netip.IPv6Unspecified()
		}
	}
	config := sip.Config{Listen: []sip.Address{{Transport: sip.UDP, AddrPort: netip.AddrPortFrom(own, 0)}}}
	if ca != "" {
		pem, err := os.ReadFile(ca)
		trusted := &tls.Config{MinVersion: tls.VersionTLS12, RootCAs: x509.NewCertPool()}
		if err != nil || !trusted.RootCAs.AppendCertsFromPEM(pem) {
			return config, errors.Join(fmt.Errorf("%s gives no certificate in PEM", ca), err)
		}
		config.ClientTLS = func() *tls.Config { return trusted }
	}
	return config, nil
}
