package media

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/pion/rtcp"
)

var loopback = netip.MustParseAddr("127.0.0.1")

func open(tb testing.TB, ip netip.Addr) *Stream {
	tb.Helper()
	s, err := poolOf(tb).Open(ip)
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(s.Close)
	return s
}

// configure makes from send to the given address. The codec is PCMA, unless the session has another.
func configure(tb testing.TB, from *Stream, to netip.AddrPort, session Session) {
	tb.Helper()
	session.Remote = to
	session.Send = true
	session.EventType = 101
	if session.Codec == "" {
		session.Codec = PCMA
		session.PayloadType = 8
	}
	if err := from.Configure(session); err != nil {
		tb.Fatal(err)
	}
}

// pair returns two streams that send to each other, a in PCMA and b in PCMU.
func pair(tb testing.TB, ip netip.Addr, keys Keys) (a, b *Stream) {
	a, b = open(tb, ip), open(tb, ip)
	configure(tb, a, b.local, Session{Keys: keys})
	configure(tb, b, a.local, Session{Codec: PCMU, Keys: Keys{keys.Suite, keys.Remote, keys.Local}})
	return a, b
}

// isHeard sends twelve frames from speaker, and reports whether listener receives their audio. Both loopback
// networks deliver a packet at once.
func isHeard(speaker, listener *Stream, now time.Time) (heard bool) {
	var f Frame
	for i := range 12 {
		speaker.Write(&Samples{5: 8000})
		for listener.Poll(now.Add(time.Duration(i) * FrameDuration)); listener.Read(&f); {
			heard = heard || max(f.Samples[5]-8000, 8000-f.Samples[5]) < 200
		}
	}
	return heard
}

// This test uses the kernel's sockets, because the network in memory allocates.
func TestAudioAndDTMFCrossWithoutAllocating(t *testing.T) {
	for name, c := range map[string]struct {
		ip   netip.Addr
		keys Keys
	}{
		"IPv4": {ip: loopback},
		"IPv6": {ip: netip.IPv6Loopback()},
		"SRTP": {ip: loopback, keys: testKeys},
	} {
		t.Run(name, func(t *testing.T) {
			if c.ip.Is6() {
				Helpers.NeedIPv6(t)
			}
			a, b := pair(t, c.ip, c.keys)
			now := time.Now()
			checkHeardBothWays(t, a, b, now)
			for _, e := range Press('#', 1) {
				a.WriteEvent(e)
			}
			b.Poll(now)
			if got := b.Events(); len(got) != 4 || got[3].Key() != '#' || !got[3].End {
				t.Errorf("DTMF arrived as %+v, want 4 packets that end the key #; %+v", got, b.Stats())
			}
			if n := testing.AllocsPerRun(20, func() { isHeard(a, b, now) }); n > 0 && c.keys.Suite == "" {
				t.Errorf("got %v allocations, want 0", n)
			}
		})
	}
}

func checkHeardBothWays(t *testing.T, a, b *Stream, now time.Time) {
	t.Helper()
	if !isHeard(a, b, now) {
		t.Errorf("b did not hear a: %+v", b.Stats())
	}
	if !isHeard(b, a, now) {
		t.Errorf("a did not hear b: %+v", a.Stats())
	}
}

func TestReports(t *testing.T) {
	simulate(t, func(t *testing.T) {
		listener := open(t, loopback)
		a, b := pair(t, loopback, Keys{})
		configure(t, a, b.local, Session{RemoteRTCP: listener.local})
		now := time.Now()
		isHeard(b, a, now)
		isHeard(a, b, now)
		a.Poll(now.Add(reportInterval))

		datagrams := listener.rtp.receive(&listener.batch)
		if len(datagrams) != 1 {
			t.Fatalf("got %d reports, want 1", len(datagrams))
		}
		packets, err := rtcp.Unmarshal(datagrams[0].data)
		if err != nil {
			t.Fatal(err)
		}
		r := packets[0].(*rtcp.SenderReport)
		if r.PacketCount != 12 || len(r.Reports) != 1 || r.Reports[0].SSRC != b.out.SSRC {
			t.Errorf("got %v, want 12 packets sent and one report on SSRC %x", r, b.out.SSRC)
		}
	})
}

// This test uses the kernel's sockets, because only the kernel reports a packet as too long for the buffer.
func TestJunkIsRefused(t *testing.T) {
	a, b := pair(t, loopback, Keys{})
	junk := [][]byte{
		{0x80}, // too short
		append([]byte{0, 1, 0, 0, 0x21, 0x12, 0xa4, 0x42}, make([]byte, 12)...), // STUN
		append([]byte{0x80, 200}, make([]byte, 26)...),                          // RTCP
		append([]byte{0x8f, 8}, make([]byte, 12)...),                            // too short for its 15 CSRCs
		append([]byte{0x80, 8}, make([]byte, 2*maxPacket)...),                   // too long
	}
	for _, packet := range junk {
		a.rtp.send(packet)
	}
	b.Poll(time.Now())
	if frame := new(Frame); b.Read(frame) {
		t.Errorf("Read returned the frame %+v, want none", frame)
	}
	if got := b.Stats().Refused; got != uint64(len(junk)) {
		t.Errorf("%d packets were refused, want %d", got, len(junk))
	}
}

func TestPoolRunsOutAndRecovers(t *testing.T) {
	simulate(t, func(t *testing.T) {
		pool := NewPoolOn(Helpers.NetworkOf(t), 32001, 32003)
		first, err := pool.Open(loopback)
		if err != nil {
			t.Fatal(err)
		}
		if first.Port() != 32002 {
			t.Fatalf("got port %d, want 32002", first.Port())
		}
		if _, err := pool.Open(loopback); err == nil {
			t.Error("a pool of one pair opened a second stream, want an error")
		}
		first.Close()
		if got := pool.InUse(); got != 0 {
			t.Errorf("%d pairs are in use after Close, want 0", got)
		}
	})
}

func BenchmarkFrameEachWay(b *testing.B) {
	x, y := pair(b, loopback, Keys{})
	now := time.Now()
	var f Frame
	b.ReportAllocs()
	for b.Loop() {
		now = now.Add(FrameDuration)
		x.Write(&f.Samples)
		for y.Poll(now); y.Read(&f); {
			continue
		}
	}
}

func TestComfortNoiseLastsUntilTheNextAudio(t *testing.T) {
	simulate(t, func(t *testing.T) {
		a, b := pair(t, loopback, Keys{})
		for _, payloadType := range []uint8{8, comfortNoiseType, 8} {
			a.out.PayloadType = payloadType
			a.send(a.out, 1)
			b.Poll(time.Now())
			if got, want := b.Stats().ComfortNoise, payloadType == comfortNoiseType; got != want {
				t.Errorf("after payload type %d, ComfortNoise is %v, want %v", payloadType, got, want)
			}
		}
	})
}

func TestAFrameThatIsLostOnPurposeArrivesAsALoss(t *testing.T) {
	simulate(t, func(t *testing.T) {
		const frames, lostFrame = 20, 5
		a, b := pair(t, loopback, Keys{})
		var lost []int
		var f Frame
		read := 0
		for i := range frames {
			if i == lostFrame {
				a.Lose()
			} else {
				a.Write(new(Samples))
			}
			time.Sleep(FrameDuration)
			for b.Poll(time.Now()); b.Read(&f); read++ {
				if f.Lost != 0 {
					lost = append(lost, read)
				}
			}
		}
		if !slices.Equal(lost, []int{lostFrame}) {
			t.Errorf("got the lost frames %v, want only %d", lost, lostFrame)
		}
	})
}
