package strict

import (
	"slices"
	"strings"
	"testing"
)

const (
	sdpPart = "--b\nContent-Type: application/sdp\n\nv=0\n"
	msdPart = `--b
Content-Type: application/EmergencyCallData.eCall.MSD
Content-ID: <m+1@car>
Content-Disposition: by-reference;handling=optional

octets
`
	callInfo = `Call-Info: <cid:m%2B1@car>;purpose=EmergencyCallData.eCall.MSD, <cid:c@car>;purpose=EmergencyCallData.Control
Content-Type: multipart/mixed;boundary=b

`
	capabilities = `<capabilities><request action="send-data" supported-values="eCall.MSD"/></capabilities>`
	refusal      = `<ack ref="r"><actionResult action="send-data" success="false" reason="unable"/></ack>`
	infoHead     = "INFO sip:psap SIP/2.0\nCall-ID: 1\nCSeq: 2 INFO\nInfo-Package: EmergencyCallData.eCall.MSD\nContent-Disposition: Info-Package\n"
)

func controlPart(disposition, content string) string {
	return "--b\nContent-Type: application/EmergencyCallData.Control+xml\nContent-ID: <c@car>\nContent-Disposition: " + disposition +
		"\n\n<EmergencyCallData.Control xmlns=\"urn:ietf:params:xml:ns:EmergencyCallData:control\">" + content + "</EmergencyCallData.Control>\n"
}

// sample is a message without a fault, and the function that checks it.
type sample struct {
	text  string
	check func(Message) Faults
}

var (
	invite = sample{"INVITE urn:service:sos.ecall.manual SIP/2.0\nCall-ID: 1\nCSeq: 1 INVITE\n" + callInfo +
		sdpPart + msdPart + controlPart("by-reference; handling=optional", capabilities) + "--b--\n", Invite}
	update  = sample{infoHead + callInfo + msdPart + "--b--\n", Info}
	refuses = sample{infoHead + callInfo + controlPart("by-reference", refusal) + "--b--\n", Info}
	answer  = sample{"SIP/2.0 200 OK\nCall-ID: 1\nCSeq: 1 INVITE\nRecv-Info: EmergencyCallData.eCall.MSD\n" + callInfo +
		sdpPart + controlPart("by-reference", `<ack received="true" ref="m+1@car"/>`) + "--b--\n",
		func(m Message) Faults { return Acknowledgement(m, "m+1@car") }}
)

func (s sample) faultsAfter(t *testing.T, old, replacement string) Faults {
	t.Helper()
	if !strings.Contains(s.text, old) {
		t.Fatalf("the sample has no %q", old)
	}
	text := strings.NewReplacer("\n", "\r\n", "<LF>", "\n").Replace(strings.Replace(s.text, old, replacement, 1))
	m, ok := Parse([]byte(text))
	if !ok {
		t.Fatalf("this is not parsed:\n%s", text)
	}
	return s.check(m)
}

func TestLegalSpellingsHaveNoFault(t *testing.T) {
	for _, c := range []struct {
		sample           sample
		old, replacement string
	}{
		{invite, "", ""},
		{invite, "Content-Type: multipart/mixed;boundary=b", "c : Multipart/Mixed;\n boundary=\"b\""},
		{invite, "Call-ID", "i"},
		{invite, "--b--\n", "--b--"},
		{invite, sdpPart, "a preamble\n" + sdpPart},
		{invite, sdpPart, "--b\nContent-Type: multipart/alternative;boundary=in\n\n--in\nContent-Type: application/sdp\n\nv=0\n--in--\n"},
		{invite, "Call-ID", "Content-Encoding: gzip\nCall-ID"},
		{update, "", ""},
		{update, "<cid:m%2B1@car>;purpose=EmergencyCallData.eCall.MSD,", "cid:m+1@car; purpose=\"emergencycalldata.ecall.msd\"\nCall-Info:"},
		{update, "\n\noctets", "\nContent-Transfer-Encoding: Binary\n\noctets"},
		{refuses, `"false"`, `"0" details="x" colour="red"`},
		{refuses, "<EmergencyCallData", `<?xml version="1.0" encoding="ISO-8859-1"?><EmergencyCallData`},
		{answer, `"true"`, `"1"`},
		{answer, "<ack", "<unknown/><ack"},
	} {
		if got := c.sample.faultsAfter(t, c.old, c.replacement); got != nil {
			t.Errorf("%q for %q: got %v, want no fault", c.replacement, c.old, got)
		}
	}
}

func TestEachMistakeIsNamed(t *testing.T) {
	for _, c := range []struct {
		sample                 sample
		old, replacement, want string
	}{
		{invite, "--b--\n", "", "no closing boundary"},
		{invite, "\n--b--", "<LF>--b--", "do not end with CRLF"},
		{invite, ";boundary=b", "", "no valid boundary"},
		{invite, "Content-ID: <m", "not a header\nContent-ID: <m", "malformed"},
		{invite, "Call-ID", "Content-Length: 9999\nCall-ID", "Content-Length says 9999"},
		{invite, sdpPart, "", "no SDP"},
		{invite, msdPart, msdPart + msdPart, "2 MSDs"},
		{invite, "eCall.MSD\nContent-ID", "eCall.MSD;v=3\nContent-ID", "has a parameter"},
		{invite, "<m+1@car>", "m+1@car", "not in angle brackets"},
		{invite, "\n\noctets", "\nContent-Transfer-Encoding: base64\n\noctets", "not binary"},
		{invite, "; handling=optional", "", "the control part lacks by-reference;handling=optional"},
		{invite, sdpPart, sdpPart + "--b\nContent-Type: application/pidf+xml\n\n<presence/>\n", "pidf+xml lacks by-reference"},
		{invite, capabilities, "<capabilities/>", "have no request"},
		{invite, `action="send-data" `, "", "in the capabilities has no action"},
		{update, "Info-Package: EmergencyCallData.eCall.MSD\n", "", `Info-Package is ""`},
		{update, "eCall.MSD\n", "eCall.MSD;x=1\n", "Info-Package is"},
		{update, "Content-Disposition: Info-Package\n", "", "not Info-Package"},
		{update, "multipart/mixed;boundary=b", "application/EmergencyCallData.eCall.MSD", "not a multipart"},
		{update, "application/EmergencyCallData.eCall.MSD", "application/octet-stream", "no part with the type"},
		{update, "Content-ID: <m+1@car>\n", "", "has no Content-ID"},
		{update, "cid:m%2B1", "cid:other", "no Call-Info names the MSD part"},
		{update, "by-reference", "render", "lacks the disposition"},
		{refuses, "send-data", "honk", `the action "honk"`},
		{refuses, ` success="false"`, "", "not a boolean"},
		{refuses, `"false"`, `"true"`, "a successful send-data"},
		{refuses, ` reason="unable"`, "", `reason="" is not one of`},
		{refuses, ` ref="r"`, "", "no ref"},
		{refuses, ":control", ":Control", "in the namespace"},
		{refuses, "</ack>", "", "not well-formed"},
		{refuses, refusal, "<request/>", "no action"},
		{refuses, refusal, `<request action="send-data"/>`, "no datatype"},
		{answer, "Recv-Info: EmergencyCallData.eCall.MSD\n", "", "Recv-Info lacks"},
		{answer, `ref="m`, `ref="cid:m`, "not the MSD's Content-ID"},
		{answer, `received="true" `, "", "no value for received"},
		{answer, `"true"`, `"yes"`, "not a boolean"},
	} {
		got := c.sample.faultsAfter(t, c.old, c.replacement)
		if len(got) != 1 || !strings.Contains(got[0], c.want) {
			t.Errorf("%q for %q: got %q, want one fault with %q", c.replacement, c.old, []string(got), c.want)
		}
	}
}

func FuzzChecks(f *testing.F) {
	for _, s := range []sample{invite, update, refuses, answer} {
		f.Add([]byte(strings.ReplaceAll(s.text, "\n", "\r\n")))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		m, ok := Parse(data)
		if ok && m.CallID == "" {
			t.Error("a message without a Call-ID was accepted")
		}
		if all := slices.Concat(Invite(m), Info(m), Acknowledgement(m, "m")); slices.Contains(all, "") {
			t.Errorf("a fault has no text: %q", []string(all))
		}
	})
}
