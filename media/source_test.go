package media

import (
	"net/netip"
	"testing"
	"time"
)

func TestRTPThatMovesWithoutAWord(t *testing.T) {
	onBothNetworks(t, func(t *testing.T) {
		signalling := netip.MustParseAddr("127.0.0.3")
		us, named, moved, stale := open(t, loopback), open(t, loopback), open(t, loopback), open(t, loopback)
		behindNAT := open(t, signalling)
		for _, s := range []*Stream{named, moved, stale, behindNAT} {
			configure(t, s, us.local, Session{})
		}
		configure(t, us, named.local, Session{Peer: signalling})
		start := time.Now()
		expect := func(what string, ms int, speaker, listener *Stream, want bool) {
			t.Helper()
			if got := isHeard(speaker, listener, start.Add(time.Duration(ms)*time.Millisecond)); got != want {
				t.Errorf("%s: heard is %v, want %v", what, got, want)
			}
		}
		expect("the named address", 0, named, us, true)
		expect("another stream, in a short pause", 500, stale, us, false)
		moved.out = named.out
		expect("the same stream from another port", 750, moved, us, true)
		expect("our audio, at that port", 750, us, moved, true)
		expect("our audio, also at the named address", 750, us, named, true)
		expect("the signalling's host, while the moved stream is live", 1000, behindNAT, us, false)
		expect("the signalling's host, after the moved stream has stopped", 3000, behindNAT, us, true)
		expect("our audio, at that host", 3000, us, behindNAT, true)
		expect("the named address again", 3300, named, us, true)
	})
}

func TestWhoseRTPCounts(t *testing.T) {
	onBothNetworks(t, func(t *testing.T) {
		us, named, neighbour := open(t, loopback), open(t, loopback), open(t, loopback)
		far := open(t, netip.MustParseAddr("127.0.0.2"))
		for _, s := range []*Stream{named, neighbour, far} {
			configure(t, s, us.local, Session{})
		}
		configure(t, us, named.local, Session{})
		start := time.Now()
		expect := func(what string, second int, speaker, listener *Stream, want bool) {
			t.Helper()
			if got := isHeard(speaker, listener, start.Add(time.Duration(second)*time.Second)); got != want {
				t.Errorf("%s: heard is %v, want %v", what, got, want)
			}
		}
		expect("another host", 0, far, us, false)
		expect("another port of the named host", 1, neighbour, us, true)
		expect("our audio, at that port", 1, us, neighbour, false)

		configure(t, us, named.local, Session{Latch: []netip.Prefix{netip.MustParsePrefix("127.0.0.2/32")}})
		expect("a second sender while the first is live", 2, far, us, false)
		expect("a host that may latch", 9, far, us, true)
		expect("our audio, at that host", 9, us, far, true)
		expect("the named address", 10, named, us, true)
		expect("anyone else, long after the named address spoke", 600, far, us, false)
	})
}
