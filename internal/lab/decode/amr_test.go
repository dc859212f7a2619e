package decode

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	"example.com/psap-sip/internal/test/siptest"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/media/amr"
)

// amrPackets encodes a transfer, after half a second of silence.
func amrPackets(t *testing.T, format amr.Format) []siptest.Packet {
	samples := append(make([]int16, 4000), uplink(lab.Tables, 3)...)
	samples = samples[:len(samples)/160*160]
	encoder := amr.NewEncoder(testenv.AMR(t), format)
	packets := siptest.Packetize(samples, 160)
	for i := range packets {
		p := &packets[i]
		p.PayloadType = 104
		p.Timestamp *= 1 + uint32(format.Band)
		p.Payload = encoder.Encode(nil, (*[160]int16)(samples[160*i:]), uint32(i))
	}
	return packets
}

func TestAMRInACapture(t *testing.T) {
	for _, format := range []amr.Format{{Modes: 1}, {OctetAligned: true, Modes: 1}, {Band: amr.Wide}, {Band: amr.Wide, OctetAligned: true}} {
		wires := rtpPackets(slices.Delete(amrPackets(t, format), 60, 63), 4000)
		read(t, bytes.NewReader(links["Ethernet"].capture(wires))).wantMSDs(t, fmt.Sprintf("%+v", format), 1)
	}
}

func TestTheSDPSaysWhichAMRItIs(t *testing.T) {
	const invite = "INVITE sip:112@x SIP/2.0\r\nFrom: <sip:1@x>\r\nCall-ID: a\r\nCSeq: 1 INVITE\r\nContent-Type: application/sdp\r\n\r\n" +
		"v=0\r\nc=IN IP4 10.0.0.1\r\nm=audio 4000 RTP/AVP 8 104\r\na=rtpmap:104 %s\r\n"
	for format, transfers := range map[string]int{
		"AMR/8000":                             1,
		"AMR/8000\r\na=fmtp:104 octet-align=1": 1, // The other packing is read too.
		"AMR-WB/16000":                         0,
	} {
		wires := append([]wirePacket{{0, 5060, fmt.Appendf(nil, invite, format), 0}}, rtpPackets(amrPackets(t, amr.Format{}), 4000)...)
		read(t, bytes.NewReader(links["Ethernet"].capture(wires))).wantMSDs(t, format, transfers)
	}
}

func TestAnAMRFileThatIsDamaged(t *testing.T) {
	var frames []byte
	for i, p := range amrPackets(t, amr.Format{}) {
		at := len(frames)
		frames, _, _ = amr.Format{}.Unpack(frames, p.Payload)
		if i > 50 && i%10 == 0 {
			frames[at] &^= 4 // its quality bit
		}
	}
	for end, want := range map[string]string{"\x3c\x00": "it ends within a frame", "\x64\x00": "has an unknown type"} {
		r := read(t, strings.NewReader("#!AMR\n"+string(frames)+end))
		r.wantMSDs(t, want, 1)
		if last := r.timeline[len(r.timeline)-1]; !strings.Contains(last, want) || r.diagnosis.lost == 0 {
			t.Errorf("got %q with %d frames lost, want %q", last, r.diagnosis.lost, want)
		}
	}
}
