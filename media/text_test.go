package media

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/pion/rtp"
)

// textOf returns what a receiver makes of packets such as "A7:a|b|c": an SSRC, a sequence number, and the blocks.
func textOf(packets ...string) (text string) {
	var r textReceiver
	now := time.Now()
	for _, p := range packets {
		head, payload, _ := strings.Cut(p, ":")
		sequence, _ := strconv.Atoi(head[1:])
		r.receive(uint32(head[0]), uint16(sequence), bytes.Split([]byte(payload), []byte("|")), now)
		text += r.read(now)
	}
	return text + r.read(now.Add(textTimeout))
}

func TestTextIsGivenOnceAndInOrder(t *testing.T) {
	for name, c := range map[string]struct{ packets, want string }{
		"with redundancy":          {"A65535:||a A0:|a|b A1:a|b| A2:b||c", "abc"},
		"two losses made up":       {"A1:||a A4:b|c|d", "abcd"},
		"the first one lost":       {"A2:|a|b", "ab"},
		"the first two lost":       {"A3:\uFEFFa|b|c", "abc"},
		"late, and twice":          {"A1:a A3:c A2:b A2:b A3:c", "abc"},
		"a character cut in two":   {"A1:\uFEFF\xc3 A2:\xa4\xffb", "ä\uFFFDb"},
		"the first ones reordered": {"A4:b|c|d A3:a|b|c A1:||a", "abcd"},
		"a new SSRC that resends":  {"A1:||a A2:|a|b B500:|a|b B501:a|b|c", "abc"},
		"one that repeats":         {"A1:||a A2:|a|b B500:a|b|c", "abc"},
		"and makes up a loss":      {"A1:||a A2:|a|b B500:b|c|d", "abcd"},
		"and keeps the numbers":    {"A1:||a A2:|a|b B3:a|b|c B4:b|c|", "abc"},
		"a copy of the old SSRC":   {"A1:a A2:b B3:c A2:b B4:d", "abcd"},
	} {
		if got := textOf(strings.Fields(c.packets)...); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func TestEveryLossOfTextIsMarked(t *testing.T) {
	for name, c := range map[string]struct{ packets, want string }{
		"three packets":                 {"A1:||a A5:c|d|e", "a?cde"},
		"70 packets":                    {"A1:||are A72:||hurt", "are?hurt"},
		"over half of all numbers":      {"A1:a A40000:b A40001:c", "a?bc"},
		"perhaps, before the first":     {"A9:a|b|c", "?abc"},
		"at a change of SSRC":           {"A1:||a B500:c|d|e", "a?cde"},
		"perhaps, at any such change":   {"A1:||a B500:||x B501:|x|b", "a?xb"},
		"perhaps, at a lone repeat":     {"A1:||a B500:||a B501:|a|b", "a?b"},
		"a late packet of the old SSRC": {"A1:a B500:c A2:b", "a?c?b"},
		"which keeps the numbers":       {"A1:a B3:c", "a?c"},
		"the first packet is late":      {"A2:b A1:a", "b?a"},
		"the numbering begins again":    {"A1:a A2:b A3:c A1:x A2:y", "abc?xy"},
		"while another loss is awaited": {"A1:a A3:c A900:x", "a?c?x"},
	} {
		if got := strings.ReplaceAll(textOf(strings.Fields(c.packets)...), "\uFFFD", "?"); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

// Each packet types its own number, so the text shows exactly which packets are missing.
func TestNoRunOfLostPacketsGoesUnmarked(t *testing.T) {
	for seed := range uint64(300) {
		random := rand.New(rand.NewPCG(seed, 0))
		first, redundancy := random.IntN(1<<16), random.IntN(3)
		var packets []string
		var want strings.Builder
		for n, last := 0, -1; len(packets) < 30; n++ {
			if n > 0 && random.IntN(5) == 0 {
				n += []int{1, 2, 3, 63, 64, 65, 70, 1000, 32768, 50000}[random.IntN(10)]
			}
			if n-redundancy > last+1 {
				want.WriteRune(lossMark)
			}
			blocks := make([]string, redundancy+1)
			for i := range blocks {
				if number := n - redundancy + i; number >= 0 {
					blocks[i] = fmt.Sprint(number, ",")
				}
				if n-redundancy+i > last {
					want.WriteString(blocks[i])
				}
			}
			packets = append(packets, fmt.Sprintf("A%d:%s", first+n, strings.Join(blocks, "|")))
			last = n
		}
		if got := textOf(packets...); got != want.String() {
			t.Fatalf("seed %d:\ngot  %s\nwant %s", seed, got, &want)
		}
	}
}

func TestTextThatCannotWaitIsMarked(t *testing.T) {
	var s textSender
	for _, text := range []string{"a", strings.Repeat("x", maxUnsent), strings.Repeat("y", maxUnsent), "b"} {
		s.write(text)
	}
	if got, want := string(s.unsent), "a\uFFFDb"; got != want {
		t.Errorf("got %.20q, want %q", got, want)
	}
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
			"its own, swapped":        {numbered(112, 111, 0, 0), numbered(112, 111, 111, 112), "help", ""},
			"swapped, and plain":      {numbered(112, 0, 0, 0), numbered(112, 111, 111, 112), "help", ""},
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

func TestTextThatWasRefusedAtTheStartIsMarked(t *testing.T) {
	simulate(t, func(t *testing.T) {
		a, b := textPair(t, TextSession{Session: Session{PayloadType: 99}}, TextSession{Session: Session{PayloadType: 98}})
		a.Write("NOT ")
		a.Exchange(time.Now())
		a.session.PayloadType = 98
		a.Write("hurt")
		a.Exchange(time.Now().Add(textInterval))
		if got, want := b.Exchange(time.Now()), "\uFFFDhurt"; got != want {
			t.Errorf("got %q, want %q", got, want)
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
		r.receive(uint32(step%2), step, splitRedundant(second), now)
		text := r.read(now.Add(textTimeout))
		pending := slices.ContainsFunc(r.sources, func(s *textSource) bool { return len(s.pending) > 0 })
		if !utf8.ValidString(text) || pending {
			t.Fatalf("got %q, and pending blocks: %t; want valid UTF-8 and none pending", text, pending)
		}
	})
}
