package simulation

import (
	"net/netip"
	"time"
)

// The hosts. They are on loopback, so that nothing could leave this machine even by mistake.
var (
	nodeHost     = netip.MustParseAddr("127.77.0.1")
	trunkHost    = netip.MustParseAddr("127.77.1.1")
	strangerHost = netip.MustParseAddr("127.77.9.1") // a host that no setting names
	nodeSIP      = netip.AddrPortFrom(nodeHost, sipPort)
	nodeHTTP     = netip.AddrPortFrom(nodeHost, 18080)
)

const sipPort = 15060

// newAddress returns an even port that no party has.
func (w *world) newAddress(host netip.Addr) netip.AddrPort {
	const firstPort = 16000
	return netip.AddrPortFrom(host, uint16(firstPort+2*w.nextSerial()))
}

// link is the network between a party and the node. The zero value is a healthy network.
type link struct {
	sipToNode, sipFromNode path
	rtpToNode, rtpFromNode path
}

// path is one direction of one protocol.
type path struct {
	loss, doubling float64
	delay, jitter  time.Duration
	cutUntil       time.Duration
	lastArrival    time.Duration // of a TCP segment
}

func (l *link) paths() []*path {
	return []*path{&l.sipToNode, &l.sipFromNode, &l.rtpToNode, &l.rtpFromNode}
}

func (l *link) heal() {
	for _, p := range l.paths() {
		*p = path{lastArrival: p.lastArrival}
	}
}

// carry delivers a datagram once, twice or never.
func (w *world) carry(p *path, deliver func()) {
	if w.now < p.cutUntil || w.chance(p.loss) {
		return
	}
	w.after(w.latency(p), deliver)
	if w.chance(p.doubling) {
		w.after(w.latency(p), deliver)
	}
}

// carryInOrder delivers a TCP segment. A cut only delays the segment, and does not lose it.
func (w *world) carryInOrder(p *path, deliver func()) {
	p.lastArrival = max(w.now+w.latency(p), p.cutUntil, p.lastArrival)
	w.after(p.lastArrival-w.now, deliver)
}

func (w *world) latency(p *path) time.Duration {
	if p.jitter == 0 {
		return p.delay
	}
	return p.delay + w.upTo(p.jitter)
}
