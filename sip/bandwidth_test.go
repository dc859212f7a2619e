package sip

import (
	"net/netip"
	"strings"
	"testing"
	"time"
)

func TestWeSendWithinTheFarEndsBandwidth(t *testing.T) {
	type sent struct {
		codec Codec
		modes uint16
	}
	for name, c := range map[string]struct {
		offer string
		want  sent
	}{
		"no limit":                   {vehicleOffer("97"), sent{AMRWB, 0}},
		"room for all modes":         {vehicleOffer("97", "b=AS:41"), sent{AMRWB, 0}},
		"room for 12.65 kbit/s":      {vehicleOffer("97", "b=AS:30"), sent{AMRWB, 0b111}},
		"a limit and a set":          {vehicleOffer("97", "b=AS:30", "a=fmtp:97 mode-set=0,2,8"), sent{AMRWB, 0b101}},
		"the longer packing":         {vehicleOffer("98", "b=AS:29", "a=fmtp:98 octet-align=1"), sent{AMR, 0b1111111}},
		"the shorter packing":        {vehicleOffer("98", "b=AS:29"), sent{AMR, 0}},
		"a limit for the session":    {"b=AS:30\r\n" + vehicleOffer("97"), sent{AMRWB, 0b111}},
		"the stream's own limit":     {"b=AS:41\r\n" + vehicleOffer("97", "b=AS:30"), sent{AMRWB, 0b111}},
		"more than the session has":  {"b=AS:30\r\n" + vehicleOffer("97", "b=AS:41"), sent{AMRWB, 0b111}},
		"a limit without headers":    {vehicleOffer("97", "b=TIAS:13200"), sent{AMRWB, 0b111}},
		"room for no mode":           {vehicleOffer("97", "b=AS:5", "a=fmtp:97 mode-set=1,2"), sent{AMRWB, 0b10}},
		"zero, and nonsense":         {vehicleOffer("97", "b=AS:0", "b=TIAS:lots", "b=", "b=X-YZ:1"), sent{AMRWB, 0}},
		"no room for G.711":          {vehicleOffer("8 97", "b=AS:41"), sent{AMRWB, 0}},
		"G.711 without its headers":  {vehicleOffer("8 97", "b=AS:64"), sent{PCMA, 0}},
		"G.711, which is all it has": {vehicleOffer("8", "b=AS:30"), sent{PCMA, 0}},
	} {
		n := newNegotiation(allCodecs)
		equal(t, name+": the error", n.applyOffer([]byte(c.offer)), nil)
		equal(t, name, sent{n.media().Codec, n.media().AMR.Modes}, c.want)
	}
}

func TestOurSDPSaysWhatWeCanReceive(t *testing.T) {
	const text = "m=text 4002 RTP/AVP 98\r\nb=RS:0\r\nb=RR:500\r\na=rtpmap:98 t140/1000"
	for name, c := range map[string]struct{ address, offer, want string }{
		"AMR-WB":        {"127.0.0.1", vehicleOffer("97"), "AS:41 AS:41 RS:600 RR:2000"},
		"over IPv6":     {"::1", vehicleOffer("97"), "AS:49 AS:49 RS:600 RR:2000"},
		"a set":         {"127.0.0.1", vehicleOffer("97", "a=fmtp:97 mode-set=0,1,2"), "AS:30 AS:30 RS:600 RR:2000"},
		"AMR":           {"127.0.0.1", vehicleOffer("98", "b=RS:362", "b=RR:1087"), "AS:29 AS:29 RS:362 RR:1087"},
		"SRTP":          {"127.0.0.1", secureOffer(4000, ""), "AS:84 AS:84 RS:600 RR:2000"},
		"with text":     {"127.0.0.1", vehicleOffer("8", text), "AS:85 AS:80 RS:600 RR:2000 AS:5 RS:0 RR:500"},
		"our own offer": {"127.0.0.1", "", "AS:80 AS:80 RS:600 RR:2000"},
	} {
		n := newNegotiation(allCodecs)
		n.address = netip.MustParseAddr(c.address)
		n.text.port = func(Route) (uint16, error) { return 5006, nil }
		if c.offer != "" {
			equal(t, name+": the error", n.applyOffer([]byte(c.offer)), nil)
		}
		ours := string(n.describe())
		var bandwidths []string
		for _, line := range strings.Fields(ours) {
			if value, ok := strings.CutPrefix(line, "b="); ok {
				bandwidths = append(bandwidths, value)
			}
		}
		equal(t, name, strings.Join(bandwidths, " "), c.want)
		matches(t, name, ours, `\nc=.*\nb=AS:\d+\r\nt=0 0\r\nm=audio .*\nb=AS(?s:.*)a=maxptime:240\r`)
	}
}

func TestTheFarEndCanTurnRTCPOffAndLimitThePacketTime(t *testing.T) {
	n := newNegotiation(allCodecs)
	equal(t, "error", n.applyOffer([]byte(vehicleOffer("97", "b=RS:0", "b=RR:0", "a=maxptime:40"))), nil)
	matches(t, "the answer", string(n.describe()), "b=RS:0\r\nb=RR:0\r\n")
	equal(t, "RTCP's address", n.media().RemoteRTCP, netip.AddrPort{})
	equal(t, "the packet time", n.media().MaxPacketTime, 40*time.Millisecond)

	equal(t, "error", n.applyOffer([]byte(vehicleOffer("97", "b=RS:0", "b=RR:500", "a=sendonly"))), nil)
	equal(t, "RTCP's address on hold", n.media().RemoteRTCP.String(), "127.0.0.1:4001")
}
