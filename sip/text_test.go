package sip

import (
	"strings"
	"testing"
)

func newTextNegotiation() *negotiation {
	n := newNegotiation(Codecs{})
	n.text.port = func(Route) (uint16, error) { return 5006, nil }
	return n
}

func withText(formats string, lines ...string) []byte {
	return []byte(vehicleOffer("8") + "m=text 4002 RTP/AVP " + formats + "\r\n" + strings.Join(lines, "\r\n"))
}

func TestTheAnswersNumbersForTextMayDifferFromOurs(t *testing.T) {
	type numbers struct{ text, red, ownText, ownRed uint8 }
	for want, answer := range map[numbers][]byte{
		{111, 112, 0, 0}:     withText("112 111", "a=rtpmap:111 t140/1000", "a=rtpmap:112 red/1000"),
		{98, 100, 111, 112}:  withText("100 98", "a=rtpmap:98 t140/1000", "a=rtpmap:100 red/1000"),
		{112, 111, 111, 112}: withText("111 112", "a=rtpmap:112 t140/1000", "a=rtpmap:111 red/1000"),
		{112, 0, 111, 0}:     withText("112", "a=rtpmap:112 t140/1000"),
	} {
		n := newTextNegotiation()
		n.text.wanted = true
		n.describe()
		equal(t, "error", n.applyAnswer(answer), nil)
		text := n.media().Text
		equal(t, "the payload types", numbers{text.PayloadType, text.RedundancyType, text.OwnType, text.OwnRedundancyType}, want)
	}
}

func TestRedundancyIsAsAgreed(t *testing.T) {
	for offered, want := range map[string]string{
		"":               "98/98/98",
		"98":             "98",
		"98/98":          "98/98",
		"98 / 98 /":      "98/98",
		"98/98/98/98/98": "98/98/98",
		"cps=30":         "98/98/98",
	} {
		n := newTextNegotiation()
		equal(t, "error", n.applyOffer(withText("100 98", "a=rtpmap:98 t140/1000", "a=rtpmap:100 red/1000", "a=fmtp:100 "+offered)), nil)
		matches(t, "the answer to "+offered, string(n.describe()), "a=fmtp:100 "+want+"\r")
		equal(t, "the blocks for "+offered, int(n.media().Text.Blocks), strings.Count(want, "98"))
	}
}
