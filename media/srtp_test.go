package media

import (
	"net/netip"
	"testing"
	"time"

	"github.com/pion/rtp"
	"github.com/pion/srtp/v3"
)

func TestAKeyIndexAndPlainReports(t *testing.T) {
	simulate(t, func(t *testing.T) {
		a, b := pair(t, loopback, testKeys)
		configure(t, b, a.local, Session{Keys: Keys{testKeys.Suite, testKeys.Remote, testKeys.Local}, RemoteMKI: "\x00\x01", PlainRTCP: true})
		theirs, err := srtp.CreateContext(testKeys.Local[:16], testKeys.Local[16:], srtp.ProtectionProfileAes128CmHmacSha1_80, srtp.MasterKeyIndicator([]byte{0, 1}))
		if err != nil {
			t.Fatal(err)
		}
		a.cipher.out = theirs
		checkHeardBothWays(t, a, b, time.Now())
		const report = "\x80\xc9\x00\x02ssrctext"
		sealed := b.cipher.sealReport([]byte(report))
		if len(sealed) <= len(report) || string(sealed[:len(report)]) != report {
			t.Errorf("the report was sealed as %q, want %q followed by an authentication tag", sealed, report)
		}
	})
}

var testKeys = Keys{Suite: "AES_CM_128_HMAC_SHA1_80", Local: [30]byte{1}, Remote: [30]byte{2}}

func TestWrongKeysAreRefused(t *testing.T) {
	simulate(t, func(t *testing.T) {
		a, b := pair(t, loopback, testKeys)
		configure(t, a, b.local, Session{Keys: Keys{Suite: testKeys.Suite}})
		heard := isHeard(a, b, time.Now())
		if refused := b.Stats().Refused; heard || refused == 0 {
			t.Errorf("with the wrong key, heard is %v and %d packets were refused, want false and some", heard, refused)
		}
	})
}

func contextWith(t *testing.T, key [30]byte) *srtp.Context {
	t.Helper()
	c, err := protection{suite: testKeys.Suite, key: key}.context()
	if err != nil {
		t.Fatal(err)
	}
	return c
}

// secureSender is a far end whose key and rollover counter a test chooses for each packet.
type secureSender struct {
	t        *testing.T
	from, to *Stream
}

func newSecureSender(t *testing.T) secureSender {
	s := secureSender{t, open(t, loopback), open(t, loopback)}
	configure(t, s.from, s.to.local, Session{})
	s.announce(1)
	return s
}

func (s secureSender) announce(key byte) {
	configure(s.t, s.to, s.from.local, Session{Keys: Keys{Suite: testKeys.Suite, Remote: [30]byte{key}}})
}

// isAccepted sends a packet, and reports whether the stream takes it.
func (s secureSender) isAccepted(key byte, index packetIndex) (accepted bool) {
	sealer := contextWith(s.t, [30]byte{key})
	sealer.SetROC(7, index.rollovers())
	plain, _ := (&rtp.Packet{Header: rtp.Header{Version: 2, SSRC: 7, SequenceNumber: uint16(index)}, Payload: []byte("speech")}).Marshal()
	sealed, _ := sealer.EncryptRTP(nil, plain, nil)
	s.from.rtp.send(sealed)
	s.to.receiveAll(time.Now(), func(p *rtp.Packet) { accepted = string(p.Payload) == "speech" })
	return accepted
}

func TestANewKeyAfterTheSequenceNumberHasWrapped(t *testing.T) {
	const wrap = 1 << 16
	type packet struct {
		key      byte
		index    packetIndex
		accepted bool
	}
	simulate(t, func(t *testing.T) {
		for name, packets := range map[string][]packet{
			"the counter is kept":     {{2, 3*wrap - 1, true}, {2, 3 * wrap, true}},
			"it is reset":             {{2, wrap - 1, true}, {2, wrap, true}},
			"it wraps at that moment": {{2, 3*wrap + 5, true}},
			"the old key comes late":  {{1, 3*wrap - 2, true}, {2, 3*wrap - 1, true}, {1, 3 * wrap, false}},
			"a replay":                {{1, 3*wrap - 3, false}, {2, 3*wrap - 1, true}, {2, 3*wrap - 1, false}},
			"a wrong key comes first": {{9, 3*wrap - 2, false}, {2, 3*wrap - 1, true}},
		} {
			s := newSecureSender(t)
			for index := packetIndex(wrap/4 - 3); index < 3*wrap; index += wrap / 4 {
				if !s.isAccepted(1, index) {
					t.Fatalf("packet %d under the first key was refused", index)
				}
			}
			s.announce(3) // This key is never used.
			s.announce(2)
			for _, p := range packets {
				if got := s.isAccepted(p.key, p.index); got != p.accepted {
					t.Errorf("%s: packet %d under key %d: accepted is %t, want %t", name, p.index, p.key, got, p.accepted)
				}
			}
		}
		if !newSecureSender(t).isAccepted(1, wrap+1) {
			t.Error("a sender whose first packets were lost at a wrap was refused")
		}
	})
}

func TestOurCounterSurvivesANewKey(t *testing.T) {
	simulate(t, func(t *testing.T) {
		for before, want := range map[int]uint32{1: 0, 2: 1, 3: 1} { // Our second packet is the last before the wrap.
			a, b := open(t, loopback), open(t, loopback)
			configure(t, a, b.local, Session{Keys: testKeys})
			a.out.SequenceNumber = 1<<16 - 2
			for range before {
				a.Write(&silence)
				b.rtp.receive(&b.batch)
			}
			ssrc := a.out.SSRC
			configure(t, a, netip.AddrPort{}, Session{Keys: testKeys}) // a hold
			configure(t, a, b.local, Session{Keys: Keys{Suite: testKeys.Suite, Local: [30]byte{9}}})
			a.Write(&silence)

			opener := contextWith(t, [30]byte{9})
			opener.SetROC(ssrc, want)
			last := b.rtp.receive(&b.batch)[0].data
			var header rtp.Header
			if _, err := opener.DecryptRTP(nil, last, &header); err != nil || header.SSRC != ssrc {
				t.Errorf("after %d packets: got SSRC %x and %v, want SSRC %x with the counter %d", before, header.SSRC, err, ssrc, want)
			}
		}
	})
}

func TestAnotherPartyNeedsNoCounter(t *testing.T) {
	simulate(t, func(t *testing.T) {
		a, _ := pair(t, loopback, testKeys)
		a.out.SequenceNumber = 1<<16 - 1
		a.Write(&silence)
		a.Write(&silence)
		other := open(t, loopback)
		configure(t, a, other.local, Session{Keys: Keys{Suite: testKeys.Suite, Local: [30]byte{9}}})
		a.Write(&silence)
		if _, err := contextWith(t, [30]byte{9}).DecryptRTP(nil, other.rtp.receive(&other.batch)[0].data, nil); err != nil {
			t.Errorf("the new party cannot read our first packet: %v", err)
		}
	})
}
