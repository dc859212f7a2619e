package media

import (
	"net/netip"
	"testing"
	"time"

	"github.com/pion/rtp"
	"github.com/pion/srtp/v3"
)

func TestRTPThatMovesWithoutAWord(t *testing.T) {
	signalling := netip.MustParseAddr("127.0.0.3")
	us, named, moved, stale, behindNAT := open(t, loopback), open(t, loopback), open(t, loopback), open(t, loopback), open(t, signalling)
	for _, s := range []*Stream{named, moved, stale, behindNAT} {
		aim(t, s, us.local, Session{})
	}
	aim(t, us, named.local, Session{Peer: signalling})
	start := time.Now()
	expect := func(what string, ms int, speaker, listener *Stream, want bool) {
		t.Helper()
		if says(speaker, listener, start.Add(time.Duration(ms)*time.Millisecond)) != want {
			t.Errorf("%s: heard is %v", what, !want)
		}
	}
	expect("the named address", 0, named, us, true)
	expect("another stream, in a short pause", 500, stale, us, false)
	moved.out = named.out
	expect("the same stream from another port", 750, moved, us, true)
	expect("our audio, at that port", 750, us, moved, true)
	expect("and at the named one", 750, us, named, true)
	expect("the signalling's host, while that is live", 1000, behindNAT, us, false)
	expect("the signalling's host, after it", 3000, behindNAT, us, true)
	expect("our audio, at that host", 3000, us, behindNAT, true)
	expect("the named address again", 3300, named, us, true)
}

func TestLongPacketsAreHeardWhole(t *testing.T) {
	for _, frames := range []int{1, 9, 10, 15} {
		a, b := pair(t, loopback, Keys{})
		payload := make([]byte, frames*FrameSamples) // loud, in A-law
		var playout Playout
		var f Frame
		var out Samples
		heard, start := 0, time.Now()
		for tick := range 30 * frames {
			if n := tick / frames; tick%frames == 0 && n < 20 {
				packet, _ := (&rtp.Packet{Header: rtp.Header{Version: 2, PayloadType: 8, SequenceNumber: uint16(n), Timestamp: uint32(n * len(payload))}, Payload: payload}).Marshal()
				a.rtp.send(packet)
			}
			for b.Poll(start.Add(time.Duration(tick) * FrameDuration)); b.Read(&f); {
				playout.Push(&f)
			}
			playout.Pop(&out)
			if out[0] != 0 {
				heard++
			}
		}
		if heard != 20*frames {
			t.Errorf("with %d frames in a packet, %d of %d were heard", frames, heard, 20*frames)
		}
	}
}

func TestAKeyIndexAndPlainReports(t *testing.T) {
	a, b := pair(t, loopback, testKeys)
	aim(t, b, a.local, Session{Keys: Keys{testKeys.Suite, testKeys.Remote, testKeys.Local}, RemoteMKI: "\x00\x01", PlainRTCP: true})
	theirs, err := srtp.CreateContext(testKeys.Local[:16], testKeys.Local[16:], srtp.ProtectionProfileAes128CmHmacSha1_80, srtp.MasterKeyIndicator([]byte{0, 1}))
	if err != nil {
		t.Fatal(err)
	}
	a.cipher.out = theirs
	if !says(a, b, time.Now()) || !says(b, a, time.Now()) {
		t.Error("no audio")
	}
	const report = "\x80\xc9\x00\x02ssrctext"
	if sealed := b.cipher.sealReport([]byte(report)); len(sealed) <= len(report) || string(sealed[:len(report)]) != report {
		t.Errorf("the report left as %q", sealed)
	}
}
