package media

import (
	"errors"
	"fmt"
	"net/netip"
	"sync"
	"syscall"
)

// Pool hands out pairs of UDP ports: an even one for RTP and the next for RTCP.
// It is safe for concurrent use.
type Pool struct {
	first   uint16
	network Network // nil for this machine's

	mu   sync.Mutex
	used []bool // by pair
	next int    // pairs go round, so a finished call's stray packets miss the next one
}

// NewPool returns a pool of the ports from first to last.
func NewPool(first, last uint16) *Pool { return NewPoolOn(nil, first, last) }

// NewPoolOn is NewPool on a network, or on this machine's if that is nil.
func NewPoolOn(network Network, first, last uint16) *Pool {
	even := (int(first) + 1) &^ 1
	return &Pool{first: uint16(even), network: network, used: make([]bool, max(int(last)+1-even, 0)/2)}
}

// NeedsPoller reports whether Watch needs a Poller for the pool's streams. The sockets of a Network tell of packets themselves.
func (p *Pool) NeedsPoller() bool { return p.network == nil }

// InUse returns how many pairs are open.
func (p *Pool) InUse() (n int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, used := range p.used {
		if used {
			n++
		}
	}
	return n
}

// Open returns a stream on the given address. It passes over ports that other programs hold.
func (p *Pool) Open(ip netip.Addr) (s *Stream, err error) {
	release, err := p.Lend(func(port uint16) (err error) {
		if s, err = openStream(p.network, netip.AddrPortFrom(ip, port)); err != nil {
			return fmt.Errorf("opening an RTP port on %v: %w", ip, err)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	s.release = release
	return s, nil
}

// Lend offers bind the even port of one pair after another, until it finds one that is not in use. That pair is taken until release.
func (p *Pool) Lend(bind func(port uint16) error) (release func(), err error) {
	for range p.used {
		pair, ok := p.reserve()
		if !ok {
			break
		}
		err := bind(p.first + uint16(2*pair))
		if err == nil {
			return func() { p.free(pair) }, nil
		}
		p.free(pair)
		if !errors.Is(err, syscall.EADDRINUSE) {
			return nil, err
		}
	}
	return nil, fmt.Errorf("none of the %d RTP port pairs from %d is free", len(p.used), p.first)
}

func (p *Pool) reserve() (pair int, ok bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for range p.used {
		pair = p.next
		p.next = (p.next + 1) % len(p.used)
		if !p.used[pair] {
			p.used[pair] = true
			return pair, true
		}
	}
	return 0, false
}

func (p *Pool) free(pair int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.used[pair] = false
}
