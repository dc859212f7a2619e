package media

import (
	"errors"
	"fmt"
	"net/netip"
	"sync"
	"syscall"
)

// A Pool hands out pairs of UDP ports: an even port for RTP, and the next port for RTCP. It
// is safe for concurrent use.
type Pool struct {
	first   uint16
	network Network // nil for this machine's UDP

	mu   sync.Mutex
	used []bool // by pair
	next int    // pairs are used in turn, so that stray packets of a finished call do not reach the next call
}

// NewPool returns a pool of this machine's UDP ports from first to last, both included.
func NewPool(first, last uint16) *Pool { return NewPoolOn(nil, first, last) }

// NewPoolOn is like [NewPool], but opens its ports on network. A nil network means this machine's UDP.
func NewPoolOn(network Network, first, last uint16) *Pool {
	even := (int(first) + 1) &^ 1
	return &Pool{first: uint16(even), network: network, used: make([]bool, max(int(last)+1-even, 0)/2)}
}

// NeedsPoller reports whether [Stream.Watch] needs a [Poller] for the pool's streams. It is false on a
// [Network], whose sockets report arriving packets themselves.
func (p *Pool) NeedsPoller() bool { return p.network == nil }

// InUse returns the number of port pairs that are in use.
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

// Open returns a new stream on a free pair of ports at the given address. It skips ports that other programs
// are using, and returns an error if no pair is free. The stream must be configured before it sends or
// receives, and closed to free the pair.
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

// Lend reserves a pair of ports for a socket that the caller opens itself. It calls bind with the even port of
// one free pair after another, for as long as bind returns an error that wraps syscall.EADDRINUSE. Any other
// error ends the search, and is returned. When bind succeeds, the pair stays reserved until release is called.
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
