package phone

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"regexp"
	"slices"
	"strings"
	"syscall"

	"github.com/pion/ice/v4"
	"github.com/pion/logging"
)

// quietLogger silences the libraries, which would write to standard error.
// The call's events report what goes wrong with a leg.
var quietLogger = &logging.DefaultLoggerFactory{DefaultLogLevel: logging.LogLevelDisabled}

// maxAddresses keeps an answer small enough to pass between nodes, on a machine with many interfaces.
const maxAddresses = 16

// port is one port number of the media range, bound on each address.
type port struct {
	number  uint16
	mux     ice.UDPMux
	release func()
}

func openPort(n Network) (p *port, err error) {
	addresses, err := expandAddresses(n.Listen)
	if err != nil {
		return nil, err
	}
	p = new(port)
	if p.release, err = n.Ports.Lend(func(number uint16) error { return p.bind(addresses, number) }); err != nil {
		return nil, fmt.Errorf("opening a port for the browser: %w", err)
	}
	return p, nil
}

// bind opens the port number on each address. It skips an address that has gone, or is not usable yet.
func (p *port) bind(addresses []netip.Addr, number uint16) error {
	var muxes []ice.UDPMux
	failure := errors.New("this machine has no address")
	for _, ip := range addresses {
		socket, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(ip, number)))
		switch {
		case errors.Is(err, syscall.EADDRINUSE):
			_ = ice.NewMultiUDPMuxDefault(muxes...).Close()
			return err
		case err != nil:
			failure = err
		default:
			muxes = append(muxes, ice.NewUDPMuxDefault(ice.UDPMuxParams{UDPConn: socket, Logger: quietLogger.NewLogger("")}))
		}
	}
	if len(muxes) == 0 {
		return failure
	}
	p.number = number
	p.mux = ice.NewMultiUDPMuxDefault(muxes...)
	return nil
}

func (p *port) close() {
	_ = p.mux.Close()
	p.release()
}

// expandAddresses replaces an unspecified address with this machine's addresses, and removes duplicates.
// With a socket for each address, a reply leaves from the address that the browser sent to.
func expandAddresses(listen []netip.Addr) (all []netip.Addr, err error) {
	add := func(ip netip.Addr) {
		if !ip.IsUnspecified() && !ip.IsLinkLocalUnicast() && !slices.Contains(all, ip) && len(all) < maxAddresses {
			all = append(all, ip)
		}
	}
	for _, ip := range listen {
		add(ip)
	}
	for _, wildcard := range listen {
		if !wildcard.IsUnspecified() {
			continue
		}
		own, err := net.InterfaceAddrs()
		if err != nil {
			return nil, err
		}
		for _, address := range own {
			prefix, err := netip.ParsePrefix(address.String())
			if err == nil && (prefix.Addr().Is4() || wildcard.Is6()) {
				add(prefix.Addr())
			}
		}
	}
	return all, nil
}

var candidateLine = regexp.MustCompile(`(?m)^a=(candidate:|end-of-candidates).*\n?`)

// withoutCandidates removes the browser's addresses from its offer, so that no offer can
// make us look up a name or send to a host.
func withoutCandidates(offer string) string { return candidateLine.ReplaceAllString(offer, "") }

// withCandidate adds ip to an answer as a candidate, unless ip is invalid or is already there.
func withCandidate(answer string, ip netip.Addr, port uint16) string {
	const priority = 2_000_000_000 // just below the priority of our other candidates
	host := fmt.Sprintf(" %v %d typ host", ip, port)
	if !ip.IsValid() || strings.Contains(answer, host) {
		return answer
	}
	return strings.Replace(answer, "a=candidate:", fmt.Sprintf("a=candidate:advertised 1 udp %d%s\r\na=candidate:", priority, host), 1)
}
