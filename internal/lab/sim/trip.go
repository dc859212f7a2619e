package sim

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"slices"
	"time"

	"example.com/psap-sip/sip"
)

// Trip is one vehicle's call to an endpoint that may be anywhere.
type Trip struct {
	Profile
	Target sip.URI
	CA     string        // a PEM file, or "" for the system's
	Stay   time.Duration // after the answer; 0 hangs up when the MSD is settled
}

// Run prints each step, and returns an error unless an MSD was acknowledged.
func (t *Trip) Run(ctx context.Context, out io.Writer) error {
	const ringLimit = time.Minute
	config, err := t.sipConfig(ctx)
	if err != nil {
		return err
	}
	station, err := NewStation(Options{SIP: config})
	if err != nil {
		return err
	}
	defer station.Close()
	began := time.Now()
	car := station.Call(t.Target, t.Profile)
	limit := time.AfterFunc(ringLimit, car.HangUp)
	defer limit.Stop()
	acknowledged, failure := false, ""
	_, err = car.Reports.Await(ctx, func(r Report) bool {
		if r.Step != Hears || r.Sound > 0 {
			fmt.Fprintf(out, "%6.2f s  %s\n", r.At.Sub(began).Seconds(), r.Text)
		}
		switch {
		case r.Step == Answered && t.Stay > 0:
			limit.Reset(t.Stay)
		case r.Step == Acknowledged || r.Step == ClearedDown:
			acknowledged = true
		case (r.Step == GaveUp || r.Step == Ended) && failure == "":
			failure = r.Text
		}
		return r.Step == Ended || t.Stay == 0 && (acknowledged || failure != "")
	})
	if acknowledged {
		return nil
	}
	if err != nil {
		failure = err.Error()
	}
	return fmt.Errorf("the MSD was not acknowledged by %v: %s", t.Target, failure)
}

// sipConfig listens on loopback alone when that is where the target is.
func (t *Trip) sipConfig(ctx context.Context) (sip.Config, error) {
	host := t.Target.Host()
	if host == "" {
		return sip.Config{}, errors.New("the URI names no server; write it like sip:112@127.0.0.1:5060")
	}
	own := netip.IPv4Unspecified()
	if found, _ := net.DefaultResolver.LookupNetIP(ctx, "ip", host); len(found) > 0 { // or it may have SRV records only
		switch ip := slices.MinFunc(found, func(a, b netip.Addr) int { return a.Unmap().Compare(b.Unmap()) }).Unmap(); {
		case ip.IsLoopback() && ip.Is4():
			own = netip.AddrFrom4([4]byte{127, 0, 0, 1})
		case ip.IsLoopback():
			own = ip
		case ip.Is6():
			own = netip.IPv6Unspecified()
		}
	}
	config := sip.Config{Listen: []sip.Address{{Transport: sip.UDP, AddrPort: netip.AddrPortFrom(own, 0)}}}
	if t.CA != "" {
		pem, err := os.ReadFile(t.CA)
		trusted := &tls.Config{MinVersion: tls.VersionTLS12, RootCAs: x509.NewCertPool()}
		if err != nil || !trusted.RootCAs.AppendCertsFromPEM(pem) {
			return config, errors.Join(fmt.Errorf("%s gives no certificate in PEM", t.CA), err)
		}
		config.ClientTLS = func() *tls.Config { return trusted }
	}
	return config, nil
}
