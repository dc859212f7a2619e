package sip

import (
	"encoding/base64"
	"fmt"
	"reflect"
	"strings"
	"testing"

	wire "github.com/emiago/sipgo/sip"

	"example.com/psap-sip/internal/test/siptest"
	"example.com/psap-sip/sip/internal/header"
	"example.com/psap-sip/sip/internal/mime"
	"example.com/psap-sip/sip/internal/pidf"
	"example.com/psap-sip/sip/internal/sdp"
)

// octets has NULs, a line end, and a CR at its end.
const octets = "\x03\x00\x00\r\n--\x00\xff\r"

func request(body string, headers ...string) string {
	return strings.Join(append([]string{
		"INVITE urn:service:sos SIP/2.0", "Via: SIP/2.0/UDP a;branch=z9hG4bK1", "From: <sip:1@a>;tag=1", "To: <urn:service:sos>", "Call-ID: 1", "CSeq: 1 INVITE",
	}, headers...), "\r\n") + fmt.Sprintf("\r\nContent-Length: %d\r\n\r\n%s", len(body), body)
}

func parsed(t *testing.T, body string, headers ...string) *Message {
	t.Helper()
	m, ok := ParseMessage([]byte(request(body, headers...)))
	if !ok {
		t.Fatalf("the message does not parse:\n%s", request(body, headers...))
	}
	return m
}

func TestBodiesOfRealSenders(t *testing.T) {
	sdp := siptest.Part(sdpType, "", offer)
	msd := siptest.Part(msdType, "m 1@v", octets)
	nested := "Content-Type: multipart/related; boundary=c\r\n\r\n--c\r\n" + msd + "\r\n--c--"
	for name, c := range map[string]struct {
		body     string
		headers  []string
		warnings int
	}{
		"no Call-Info":      {siptest.Multipart(sdp, msd), []string{siptest.Mixed}, 0},
		"any order":         {siptest.Multipart(msd, siptest.Part("application/ISUP", "", "\x01\x00\x49"), sdp), []string{siptest.Mixed}, 0},
		"any case":          {siptest.Multipart(sdp, "CONTENT-TYPE:"+strings.ToUpper(msdType)+"\r\ncontent-id: m 1@v\r\n\r\n"+octets), []string{"c: MULTIPART/Mixed; BOUNDARY=b"}, 0},
		"a quoted boundary": {strings.ReplaceAll(siptest.Multipart(sdp, msd), "--b", "--a; b"), []string{`Content-Type: multipart/mixed; boundary="a; b"`}, 0},
		"no last delimiter": {strings.TrimSuffix(siptest.Multipart(msd, sdp), "--b--\r\n"), []string{siptest.Mixed}, 0},
		"nested":            {siptest.Multipart(sdp, nested), []string{siptest.Mixed}, 0},
		"a percent-encoded cid": {
			siptest.Multipart(sdp, siptest.Part("application/octet-stream", "m 1@v", octets)),
			[]string{siptest.Mixed, `Call-Info: cid:m%201%40v;purpose="emergencycalldata.ecall.msd"`}, 0,
		},
		"its ID only in Call-Info": {
			siptest.Multipart(sdp, siptest.Part(msdType, "", octets)),
			[]string{siptest.Mixed, "Call-Info: <cid:m%201%40v>;purpose=" + MSDPurpose}, 0,
		},
		"a broken location": {siptest.Multipart(siptest.Part(pidfType, "l", "<presence><"), sdp, msd), []string{siptest.Mixed}, 1},
		"base64": {
			siptest.Multipart(sdp, "Content-Transfer-Encoding: BASE64\r\n"+siptest.Part(msdType, "m 1@v", base64.StdEncoding.EncodeToString([]byte(octets)))),
			[]string{siptest.Mixed}, 1,
		},
	} {
		m := parsed(t, c.body, c.headers...)
		if m.Media == nil {
			t.Errorf("%s: got no media, want those of the SDP", name)
		}
		deepEqual(t, name+": the MSD", m.Data.MSD, &MSD{"m 1@v", []byte(octets)})
		if len(m.Data.Warnings) != c.warnings {
			t.Errorf("%s: got the warnings %q, want %d", name, m.Data.Warnings, c.warnings)
		}
	}
}

func TestOfSeveralSDPsTheLastCounts(t *testing.T) {
	at := func(port string) string { return siptest.Part(sdpType, "", strings.Replace(offer, "4000", port, 1)) }
	m := parsed(t, siptest.Multipart(at("4000"), at("4002"), "Content-Disposition: early-session\r\n"+at("4004"), siptest.Part(sdpType, "", "v=0")), siptest.Mixed)
	equal(t, "the port", m.Media.Remote.Port(), 4002)
}

func TestAFurtherMSDPartLeavesATrace(t *testing.T) {
	first := siptest.Part(msdType, "first", octets)
	for name, c := range map[string]struct {
		further  string
		warnings []string
	}{
		"a copy":  {octets, nil},
		"another": {strings.Repeat("\x03", 140), []string{"the message has a further MSD part, which was not decoded: " + strings.Repeat("03", 140)}},
	} {
		m := parsed(t, siptest.Multipart(first, siptest.Part(msdType, "further", c.further)), siptest.Mixed)
		equal(t, name+": the part", m.Data.MSD.ID, "first")
		equalSlices(t, name+": warnings", m.Data.Warnings, c.warnings...)
	}
}

func TestBlocksAreKeptAndNotFetched(t *testing.T) {
	m := parsed(t, siptest.Multipart(siptest.Part("application/EmergencyCallData.ProviderInfo+xml", "p", "<p/>")), siptest.Mixed,
		"Call-Info: <cid:p>;purpose=EmergencyCallData.ProviderInfo, <https://a.invalid/x,y>;purpose=EmergencyCallData.DeviceInfo", "Geolocation: <https://lis.invalid/1>")
	equalSlices(t, "blocks", m.Data.Blocks,
		Block{Kind: "DeviceInfo", URL: "https://a.invalid/x,y"},
		Block{Kind: "Geolocation", URL: "https://lis.invalid/1"},
		Block{Kind: "ProviderInfo", XML: "<p/>"},
	)
}

func TestAnUnknownPartWithTextIsKept(t *testing.T) {
	for _, kind := range []string{"application/vnd.a+xml", "application/json", "text/plain"} {
		m := parsed(t, siptest.Multipart(siptest.Part(sdpType, "", offer), siptest.Part(kind, "", "words")), siptest.Mixed)
		equalSlices(t, "blocks", m.Data.Blocks, Block{Kind: kind, XML: "words"})
	}
}

func TestTheNetworksIdentifiersAreKeptAndPassedOn(t *testing.T) {
	for _, value := range []string{
		"<urn:emergency:uid:callid:a1:esrp.example>;purpose=emergency-CallId",
		"<urn:nena:uid:callid:a1:esrp.example>;purpose=nena-CallId",
		"<URN:NENA:UID:incidentid:b2:esrp.example>;purpose=nena-IncidentId",
	} {
		blocks := parsed(t, "", "Call-Info: "+value).Data.Blocks
		if len(blocks) != 1 {
			t.Fatalf("%s: got the blocks %+v, want one", value, blocks)
		}
		passed, ok := blocks[0].CallInfo()
		equal(t, "passed on", ok, true)
		equal(t, "the header", passed.Value, value)
	}
}

func TestLimitsOnBodies(t *testing.T) {
	deep := siptest.Part(msdType, "m", octets)
	for i := range mime.MaxDepth {
		deep = fmt.Sprintf("Content-Type: multipart/mixed;boundary=x%d\r\n\r\n--x%[1]d\r\n%s\r\n--x%[1]d--", i, deep)
	}
	for want, parts := range map[string][]string{
		"more than 32 parts":  strings.Split(strings.Repeat("\r\nx|", 40), "|"),
		"more than 3 deep":    {deep},
		"2000 elements":       {siptest.Part(controlType, "", siptest.Control(strings.Repeat("<a/>", 2001)))},
		"32 levels":           {siptest.Part(pidfType, "", strings.Repeat("<a>", 40))},
		"invalid character e": {siptest.Part(controlType, "", `<!DOCTYPE a [<!ENTITY x SYSTEM "file:///none">]>`+siptest.Control("&x;"))},
	} {
		if m := parsed(t, siptest.Multipart(parts...), siptest.Mixed); !strings.Contains(fmt.Sprint(m.Data.Warnings), want) {
			t.Errorf("warnings %q, want %q", m.Data.Warnings, want)
		}
	}
	for want, text := range map[string]string{"limit is 16384": offer + strings.Repeat("a=x\r\n", 4000), "limit is 16": offer + strings.Repeat("m=video 0 RTP/AVP 0\r\n", 16)} {
		if _, err := sdp.Parse([]byte(text)); err == nil || !strings.HasSuffix(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestControlBlocks(t *testing.T) {
	for content, want := range map[string]Control{
		`<ack received="1" ref="m"/>`:                                     {Ack: &Ack{"m", true}},
		`<request action="send-data" datatype="eCall.MSD"/><new/>`:        {RequestMSD: true},
		`<request action="honk"/>`:                                        {Unsupported: true},
		`<capabilities><request action="send-data"/></capabilities>`:      {},
		`<ack ref="r"><actionResult success="0" reason="damaged"/></ack>`: {Refusal: &Refusal{Ref: "r", Reason: "damaged"}},
	} {
		got, err := parseControl(nil, mime.Part{Content: []byte(siptest.Control(content))})
		equal(t, content+": error", err, nil)
		deepEqual(t, content, got, &want)
	}
}

func TestDataRoundTrip(t *testing.T) {
	sent := Data{
		MSD: &MSD{"m@v", []byte(octets)}, Location: &Location{-48.25, 16.5, 300, "Cell <&>"},
		Control: &Control{ID: "c@v", Ack: &Ack{`a"&<b`, true}, Refusal: &Refusal{"r", "unable", "<why>"}, RequestMSD: true},
	}
	req := wire.NewRequest(wire.INVITE, wire.Uri{Host: "a"})
	setBody(req, []byte(offer), sent)
	text, got := readBody(req)
	equal(t, "the SDP", string(text), offer)
	if !reflect.DeepEqual(got, sent) {
		t.Errorf("got %+v, want %+v, from\n%v", got, sent, req)
	}
}

func FuzzMultipart(f *testing.F) {
	f.Add([]byte(siptest.Multipart(siptest.Part(sdpType, "", offer), siptest.Part(msdType, "m", octets), "Content-Type: multipart/x;boundary=c\r\n\r\n--c\r\n\r\nx")))
	f.Fuzz(func(t *testing.T, body []byte) {
		var p mime.Parts
		p.Read("multipart/mixed;boundary=b", "", "", body, 0)
		size := 0
		for _, part := range p.Found {
			size += len(part.Content)
		}
		if len(p.Found) > mime.MaxParts || len(p.Warnings) > mime.MaxParts || size > len(body) {
			t.Fatalf("%d parts of %d octets, and %d warnings", len(p.Found), size, len(p.Warnings))
		}
	})
}

func FuzzXML(f *testing.F) {
	f.Add((&Location{1, 2, 3, "GPS"}).marshal())
	f.Add([]byte(`<a><Point><coordinates>37:46:30N 122:25:10W</coordinates></Point><provided-by><b c:d="e">f</b></provided-by></a>`))
	f.Add((&Control{Ack: &Ack{"a", true}, Refusal: &Refusal{"r", "unable", "x"}, RequestMSD: true}).marshal())
	f.Fuzz(func(t *testing.T, document []byte) {
		_ = new(Data).readPIDF(document) // It must not panic.
		if d, _ := pidf.Parse(document); d.Circle != nil {
			l := d.Circle
			if again, err := pidf.Parse(l.Marshal()); err != nil || again.Circle.Latitude != l.Latitude || again.Circle.Radius != l.Radius {
				t.Fatalf("%+v came back as %+v, %v", l, again, err)
			}
		}
		if c, err := parseControl(nil, mime.Part{Content: document}); err == nil {
			if again, err := parseControl(nil, mime.Part{Content: c.marshal()}); err != nil || again.RequestMSD != c.RequestMSD {
				t.Fatalf("%+v came back as %+v, %v", c, again, err)
			}
		}
	})
}

func FuzzSDP(f *testing.F) {
	f.Add([]byte(vehicleOffer("97 98", "a=fmtp:97 mode-set=0,2; octet-align=1")))
	f.Add([]byte(offer + "m=text 4002 RTP/AVP 98\r\na=rtpmap:98 t140/1000\r\n"))
	f.Add([]byte(offer + "m=image 0 udptl t38\r\n"))
	f.Add([]byte(strings.Replace(offer, "AVP", "SAVP", 1) + "a=crypto:1 " + sdp.Suite32 + " inline:" + strings.Repeat("A", 40) + "|2^31\r\n"))
	f.Fuzz(func(t *testing.T, body []byte) {
		n := negotiation{address: address(UDP, loopback).AddrPort.Addr(), port: 5004, codecs: allCodecs}
		n.text.port = func(Route) (uint16, error) { return 5006, nil }
		if n.applyOffer(body) != nil {
			return
		}
		answer := n.describe()
		if len(answer) > sdp.MaxSize {
			return
		}
		ours, err := sdp.Parse(answer)
		if err != nil {
			t.Fatalf("the answer %q cannot be parsed: %v", answer, err)
		}
		equal(t, "the answer's codec", Codec(ours.Media.Codec), n.media().Codec)
		equal(t, "the answer's m= lines", len(ours.MediaLines), len(n.theirs.MediaLines))
	})
}

func FuzzMessage(f *testing.F) {
	f.Add([]byte(request(offer, `Via: SIP/2.0/TCP b;x="a,b"`, "P-Asserted-Identity: \"A\" <tel:+1>", "Call-Info: <cid:a>;purpose=EmergencyCallData.Control")))
	f.Add([]byte(request("", "P-Asserted-Identity: <urn:a\x00"+strings.Repeat("b", 4000)+">")))
	f.Fuzz(func(t *testing.T, packet []byte) {
		m, ok := ParseMessage(packet)
		if !ok {
			return
		}
		for _, text := range []string{m.Caller.Name, m.Caller.Number, m.CallID} {
			if want := header.Printable(text); text != want {
				t.Fatalf("too long, or with control characters: got %q, want %q", text, want)
			}
		}
	})
}
