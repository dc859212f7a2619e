package media

import (
	"strings"
	"testing"
	"time"
	"unicode/utf8"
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
