package media

import (
	"errors"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/pion/rtp"
)

func TestTextIsGivenOnceAndInOrder(t *testing.T) {
	simulate(t, func(t *testing.T) {
		type packet struct {
			sequence uint16
			blocks   string // the packet's blocks, separated by |
		}
		for name, c := range map[string]struct {
			packets []packet
			want    string
		}{
			"with redundancy":        {[]packet{{65535, "||a"}, {0, "|a|b"}, {1, "a|b|"}, {2, "b||c"}}, "abc"},
			"two losses made up":     {[]packet{{1, "||a"}, {4, "b|c|d"}}, "abcd"},
			"the first ones lost":    {[]packet{{3, "a|b|c"}}, "abc"},
			"three losses":           {[]packet{{1, "||a"}, {5, "c|d|e"}}, "a\uFFFDcde"},
			"late, and twice":        {[]packet{{1, "a"}, {3, "c"}, {2, "b"}, {2, "b"}, {3, "c"}}, "abc"},
			"a jump":                 {[]packet{{1, "a"}, {9000, "b"}, {9001, "c"}}, "abc"},
			"a character cut in two": {[]packet{{1, "\uFEFF\xc3"}, {2, "\xa4\xffb"}}, "ä\uFFFDb"},
		} {
			var r textReceiver
			now := time.Now()
			got := ""
			for _, p := range c.packets {
				var blocks [][]byte
				for block := range strings.SplitSeq(p.blocks, "|") {
					blocks = append(blocks, []byte(block))
				}
				r.receive(1, p.sequence, blocks, now)
				got += r.read(now)
			}
			if got += r.read(now.Add(textTimeout)); got != c.want {
				t.Errorf("%s: got %q, want %q", name, got, c.want)
			}
		}
	})
}

func TestTheLayoutOfRedundancy(t *testing.T) {
	const want = "\xef\x09\x60\x01\xef\x04\xb0\x00\x6f" + "abc"
	if got := joinRedundant([]textBlock{{[]byte("a"), 400}, {nil, 700}, {[]byte("bc"), 1000}}, 111); string(got) != want {
		t.Errorf("got %x, want %x", got, want)
	}
}

func TestLongTextKeepsToTheFarEndsRate(t *testing.T) {
	simulate(t, func(t *testing.T) {
		a, b := openText(t), openText(t)
		for _, ends := range [][2]*TextStream{{a, b}, {b, a}} {
			session := TextSession{Session: Session{Remote: ends[1].stream.local, PayloadType: 111, Send: true}, RedundancyType: 112, Rate: 40}
			if err := ends[0].Configure(session); err != nil {
				t.Fatal(err)
			}
		}
		want := strings.Repeat("Hilfe, ein Unfall bei Köln 🚗\u2028", 30)
		a.Write(want)
		got := ""
		for tick, began := 0, time.Now(); tick < 3000; tick++ {
			now := began.Add(time.Duration(tick) * FrameDuration)
			a.Exchange(now)
			got += b.Exchange(now)
			if n := utf8.RuneCountInString(got); tick == 500 && (n > 400 || n < 300) {
				t.Errorf("%d characters came in ten seconds, want 300 to 400", n)
			}
		}
		if got != want {
			t.Errorf("got  %q\nwant %q", got, want)
		}
	})
}

// textPair returns a stream that sends with one session to a stream that receives with another.
func textPair(t *testing.T, sending, receiving TextSession) (a, b *TextStream) {
	a, b = openText(t), openText(t)
	sending.Remote = b.stream.local
	sending.Send = true
	receiving.Remote = a.stream.local
	if err := errors.Join(a.Configure(sending), b.Configure(receiving)); err != nil {
		t.Fatal(err)
	}
	return a, b
}

func TestTextIsTakenWithEitherSidesNumbers(t *testing.T) {
	simulate(t, func(t *testing.T) {
		numbered := func(text, red, ownText, ownRed uint8) TextSession {
			return TextSession{Session: Session{PayloadType: text, OwnType: ownText}, RedundancyType: red, OwnRedundancyType: ownRed}
		}
		for name, c := range map[string]struct {
			sending, receiving TextSession
			want, unusable     string
		}{
			"ours":                    {numbered(111, 112, 0, 0), numbered(98, 100, 111, 112), "help", ""},
			"ours, and no redundancy": {numbered(111, 0, 0, 0), numbered(98, 100, 111, 112), "help", ""},
			"its own":                 {numbered(98, 100, 0, 0), numbered(98, 100, 111, 112), "help", ""},
			"ours, which it swapped":  {numbered(111, 112, 0, 0), numbered(112, 111, 111, 112), "help", ""},
			"nobody's":                {numbered(99, 0, 0, 0), numbered(98, 100, 111, 112), "", "RTP of payload type 99, which was not agreed on"},
		} {
			a, b := textPair(t, c.sending, c.receiving)
			a.Write("help")
			a.Exchange(time.Now())
			got := b.Exchange(time.Now())
			if unusable := b.Stats().LastUnusable.String(); got != c.want || unusable != c.unusable {
				t.Errorf("%s: got %q and %q, want %q and %q", name, got, unusable, c.want, c.unusable)
			}
		}
	})
}

func TestAPacketHasTheAgreedBlocksAndNoneIsLong(t *testing.T) {
	simulate(t, func(t *testing.T) {
		for agreed, want := range map[uint8]int{0: 3, 1: 1, 2: 2, 3: 3, 9: 3} {
			session := TextSession{Session: Session{PayloadType: 111}, RedundancyType: 112, Blocks: agreed}
			a, b := textPair(t, session, session)
			typed := strings.Repeat("ä", 100)
			a.Write(typed)
			got := ""
			for i := range 10 {
				a.Exchange(time.Now().Add(time.Duration(i) * textInterval))
				b.stream.receiveAll(time.Now(), func(p *rtp.Packet) {
					blocks := splitRedundant(p.Payload)
					newest := blocks[len(blocks)-1]
					got += string(newest)
					if len(blocks) != want || len(newest) > 64 {
						t.Errorf("%d agreed: got %d blocks, the last of %d octets; want %d, of at most 64", agreed, len(blocks), len(newest), want)
					}
				})
			}
			if got != typed {
				t.Errorf("%d agreed: got %q, want %q", agreed, got, typed)
			}
		}
	})
}

func openText(t *testing.T) *TextStream {
	s, err := poolOf(t).OpenText(loopback)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Close)
	return s
}

func FuzzText(f *testing.F) {
	f.Add([]byte("\xef\x09\x60\x01\x6fab"), []byte("\x6f\xc3"), uint16(3))
	f.Fuzz(func(t *testing.T, first, second []byte, step uint16) {
		var r textReceiver
		now := time.Now()
		r.receive(1, 0, splitRedundant(first), now)
		r.receive(1, step, splitRedundant(second), now)
		if text := r.read(now.Add(textTimeout)); !utf8.ValidString(text) || len(r.pending) > 0 {
			t.Fatalf("got %q, with %d blocks pending, want valid UTF-8 and none pending", text, len(r.pending))
		}
	})
}
