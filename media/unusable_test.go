package media

import (
	"net/netip"
	"strings"
	"testing"
	"time"
)

func TestOnlyAudioThatCanBeDecodedCountsAsAudio(t *testing.T) {
	packet := func(payloadType uint8, size int) []byte {
		return append([]byte{0x80, payloadType, 11: 1}, make([]byte, size)...)
	}
	for name, c := range map[string]struct {
		packet   []byte
		stranger bool
		keys     Keys
		audio    bool
		unusable string
	}{
		"the agreed codec":         {packet: packet(8, 160), audio: true},
		"the other kind of G.711":  {packet: packet(0, 160), audio: true},
		"comfort noise":            {packet: packet(comfortNoiseType, 1)},
		"a key":                    {packet: packet(101, 4)},
		"a keep-alive":             {packet: packet(20, 0)},
		"an empty packet of audio": {packet: packet(8, 0)},
		"G.729":                    {packet: packet(18, 20), unusable: "G.729 (payload type 18)"},
		"a dynamic type":           {packet: packet(111, 60), unusable: "payload type 111"},
		"plain RTP for SRTP":       {packet: packet(8, 160), keys: testKeys, unusable: "SRTP key"},
		"a stranger":               {packet: packet(8, 160), stranger: true, unusable: "from 127.0.0.2:"},
	} {
		test := func(t *testing.T) {
			listener, speaker := open(t, loopback), open(t, loopback)
			configure(t, listener, speaker.local, Session{Keys: c.keys})
			if c.stranger {
				speaker = open(t, netip.MustParseAddr("127.0.0.2"))
			}
			configure(t, speaker, listener.local, Session{})
			speaker.rtp.send(c.packet)
			listener.Poll(time.Now())

			stats := listener.Stats()
			if audio := !stats.LastAudio.IsZero(); audio != c.audio {
				t.Errorf("it counts as audio: %t, want %t", audio, c.audio)
			}
			if got := stats.LastUnusable.String(); !strings.Contains(got, c.unusable) || c.unusable == "" && got != "" {
				t.Errorf("it is described as %q, want %q", got, c.unusable)
			}
		}
		t.Run(name, func(t *testing.T) { simulate(t, test) })
	}
}

// Only the kernel's sockets report that a packet was cut.
func TestAPacketThatIsTooLongIsNamed(t *testing.T) {
	a, b := pair(t, loopback, Keys{})
	a.rtp.send(append([]byte{0x80, 8}, make([]byte, maxPacket)...))
	b.Poll(time.Now())
	if got, want := b.Stats().LastUnusable.String(), "a packet of more than 2560 octets from "+a.local.String(); got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
