package sip

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"example.com/psap-sip/sip/internal/sdp"

	"example.com/psap-sip/internal/test/memnet"
)

const sdpHead = "v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\nt=0 0\r\n"

func audioAt(port int, lines ...string) string {
	return fmt.Sprintf("m=audio %d RTP/AVP 8\r\n%s\r\n", port, strings.Join(lines, "\r\n"))
}

func TestTheAudioAddressThatWeCanReach(t *testing.T) {
	check := func(t *testing.T, streams, answer string) {
		r := newRig(t, Config{})
		r.trunk("sip:112@x").Invite(sdpHead+streams).Has(t, answer)
		m := next[MediaChanged](r).Media
		if !m.Remote.IsValid() {
			m = next[MediaChanged](r).Media
		}
		equal(t, "the address", m.Remote.String(), "127.0.0.1:4000")
		equal(t, "Send", m.Send, true)
		equal(t, "the peer", m.Peer.String(), loopback)
	}
	const ours = "c=IN IP4 127.0.0.1"
	for name, c := range map[string]struct{ sdp, answer string }{
		"IPv6 first":        {audioAt(5000, "c=IN IP6 2001:db8::1") + audioAt(4000, ours), "m=audio 0 RTP/AVP 8\r\nm=audio 5004"},
		"another net first": {audioAt(5000, "c=IN IP4 192.0.2.1") + audioAt(4000, ours), "m=audio 0 RTP/AVP 8\r\nm=audio 5004"},
		"two c= lines":      {audioAt(4000, "c=IN IP6 2001:db8::1", ours, "c=IN IP4 192.0.2.1"), "m=audio 5004"},
		"an alternative":    {audioAt(5000, "c=IN IP6 2001:db8::1", "a=altc:1 IP6 2001:db8::1 5000", "a=altc:2 IP4 127.0.0.1 4000"), "m=audio 5004"},
		"the first of two":  {audioAt(4000, ours) + audioAt(5000, ours), "t=0 0\r\nm=audio 5004"},
	} {
		runSimulated(t, name, func(t *testing.T) { check(t, c.sdp, c.answer) })
	}
	t.Run("the name of a host, by the system's resolver", func(t *testing.T) {
		check(t, audioAt(4000, "c=IN IP4 localhost"), "a=sendrecv")
	})
}

func secureOffer(port int, crypto ...string) string {
	for i := range crypto {
		crypto[i] = fmt.Sprintf("a=crypto:%d %s inline:%s%s", i+1, sdp.Suite80, strings.Repeat("A", 40), crypto[i])
	}
	return sdpHead + strings.Replace(audioAt(port, append(crypto, "c=IN IP4 127.0.0.1")...), "AVP", "SAVP", 1)
}

func TestKeysAsCarriersWriteThem(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		for _, c := range []struct {
			crypto      []string
			answer, mki string
		}{
			{[]string{"|2^31|1:4"}, `a=crypto:1 \S+ inline:\S{40}\r`, "\x00\x00\x00\x01"},
			{[]string{"|258:2;inline:other|259:2"}, `a=crypto:1 `, "\x01\x02"},
			{[]string{"|2^20 WSH=128 FEC_ORDER=FEC_SRTP"}, `a=crypto:1 \S+ \S+\r`, ""},
			{[]string{" UNENCRYPTED_SRTCP"}, `a=crypto:1 .* UNENCRYPTED_SRTCP\r`, ""},
			{[]string{" UNENCRYPTED_SRTP", " KDR=4", "|256:1", ""}, `a=crypto:4 `, ""},
		} {
			r := newRig(t, Config{})
			answer := r.trunk("sip:112@x").Invite(secureOffer(4000, c.crypto...)).Body
			matches(t, "the answer", answer, c.answer)
			m := next[MediaChanged](r).Media
			equal(t, "MKI", m.RemoteMKI, c.mki)
			equal(t, "plain RTCP", m.PlainRTCP, strings.Contains(c.answer, "SRTCP"))
		}
	})
}

func TestAnotherPartyGetsAnotherKey(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		r := newRig(t, Config{})
		d := r.trunk("sip:112@x")
		key := regexp.MustCompile(`inline:\S+`)
		last := key.FindString(d.Invite(secureOffer(4000, "")).Body)
		for _, c := range []struct {
			what, sdp string
			fresh     bool
		}{
			{"a refresh", secureOffer(4000, ""), false},
			{"a hold", strings.Replace(secureOffer(4000, ""), "c=IN IP4 127.0.0.1", "c=IN IP4 0.0.0.0", 1), false},
			{"its end", secureOffer(4000, ""), false},
			{"a move", secureOffer(4002, ""), true},
			{"a new key of theirs", strings.Replace(secureOffer(4002, ""), "AAAA", "BBBB", 1), true},
			{"a request for our offer", "", true},
		} {
			now := key.FindString(d.Invite(c.sdp).Body)
			if changed := now != last; changed != c.fresh {
				t.Errorf("%s: our key went from %q to %q; want a new key: %t", c.what, last, now, c.fresh)
			}
			last = now
		}
	})
}

func TestTextIsAsSecureAsTheAudio(t *testing.T) {
	const text = "m=text 4002 RTP/%s 99 98\r\nc=IN IP4 127.0.0.1\r\na=rtpmap:98 T140/1000\r\na=fmtp:98 cps=20\r\na=rtpmap:99 red/1000\r\n%s"
	key := "a=crypto:7 " + sdp.Suite32 + " inline:" + strings.Repeat("B", 40) + "\r\n"
	for offer, want := range map[string]string{
		fmt.Sprintf(text, "SAVP", key): `m=text 5006 RTP/SAVP 99 98\r\n(?s:.*)a=fmtp:99 98/98/98\r\n(?s:.*)a=crypto:7 \S+_32 `,
		fmt.Sprintf(text, "AVP", ""):   `m=text 0 RTP/AVP 99\r\n$`,
	} {
		n := newNegotiation(Codecs{})
		n.text.port = func(Route) (uint16, error) { return 5006, nil }
		equal(t, "error", n.applyOffer([]byte(secureOffer(4000, "")+offer)), nil)
		matches(t, "the answer", string(n.describe()), want)
		if m := n.media(); m.Text.Agreed {
			equal(t, "the rate", m.Text.Rate, 20)
			if m.Text.LocalKey == m.LocalKey {
				t.Errorf("text and audio share the key %x, want a key for each", m.LocalKey)
			}
		}
	}
}
