package decode

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"

	"example.com/psap-sip/internal/support/audio"
	"example.com/psap-sip/internal/test/siptest"
	"example.com/psap-sip/internal/test/testenv"
)

func bySox(t *testing.T, options string) string {
	return testenv.Run(t, exec.Command(testenv.Program(t, "sox", "sox"), append([]string{"-R", "-v", "0.8", recording}, strings.Fields(options)...)...))
}

func packedBy(t *testing.T, program, debianPackage, content string) string {
	cmd := exec.Command(testenv.Program(t, program, debianPackage), "-c")
	cmd.Stdin = strings.NewReader(content)
	return testenv.Run(t, cmd)
}

func TestRecordingsAsAPBXSavesThem(t *testing.T) {
	for name, options := range map[string]string{
		"a.alaw": "-t al -", "A.ULAW": "-t ul -", "a.sln": "-t s16 -", "a.sln16": "-t s16 -r 16000 -", "a.r48": "-t s16 -r 48000 -",
		"a.au": "-t au -", "u.au": "-t au -e u-law -", "8.au": "-t au -b 8 -", "2.au": "-t au -b 24 -r 16000 - remix 0 1",
		"a.flac": "-t flac -", "2.flac": "-t flac -b 24 -r 44100 - remix 0 1", "wav.alaw": "-t wav -", "wav.mp3": "-t wav -",
	} {
		readNamed(t, name, strings.NewReader(bySox(t, options))).wantMSDs(t, name, 1)
	}
}

func TestAMixMadeBySox(t *testing.T) {
	sox := testenv.Program(t, "sox", "sox")
	mix := filepath.Join(t.TempDir(), "mix.wav")
	starts := fmt.Sprintf("|%s %s -p trim 0 0.4 repeat 18", sox, filepath.Join(filepath.Dir(recording), "control.wav"))
	testenv.Run(t, exec.Command(sox, "-R", "-m", "-v", "1", recording, "-v", "1", starts, "-b", "16", mix))
	content, err := os.ReadFile(mix)
	testenv.Check(t, err)
	read(t, bytes.NewReader(content)).wantMSDs(t, "the mix", 1)
}

func TestEachCompressor(t *testing.T) {
	alaw := bySox(t, "-t al -")
	for ending, tool := range map[string][2]string{".gz": {"gzip", "gzip"}, ".bz2": {"bzip2", "bzip2"}, ".xz": {"xz", "xz-utils"}, ".zst": {"zstd", "zstd"}, ".lz4": {"lz4", "lz4"}} {
		packed := packedBy(t, tool[0], tool[1], alaw)
		readNamed(t, "a.alaw"+ending, strings.NewReader(packed)).wantMSDs(t, ending, 1)
		var timeline []string
		d := Decoder{Tables: lab, Name: "a.alaw" + ending, Report: func(e Entry) { timeline = append(timeline, e.Text) }}
		if err := d.Read(strings.NewReader(packed[:len(packed)-20])); !strings.Contains(fmt.Sprint(err, timeline), "stream is cut short") {
			t.Errorf("%s: got %v and %q, want a note that the stream is cut short", ending, err, timeline)
		}
	}
}

func TestWhatCannotBeReadIsNamedWithItsCommand(t *testing.T) {
	mp3Frame := "\xff\xfb\x90\x00" + strings.Repeat("\x01", 413)
	hugeWindow := "\x28\xb5\x2f\xfd\x00\xa0\x09\x00\x00a"
	for want, file := range map[string][2]string{
		"GSM; convert or unpack it first: sox -t gsm":    {"", bySox(t, "-t gsm -")},
		"GSM in WAV; convert it first: ffmpeg":           {"", bySox(t, "-t wav -e gsm -")},
		"AIFF; convert or unpack it first: sox":          {"", bySox(t, "-t aiff -")},
		"MP3; convert or unpack it first: ffmpeg":        {"", mp3Frame + mp3Frame},
		"MP4 or M4A; convert or unpack it first: ffmpeg": {"", "\x00\x00\x00\x20ftypM4A "},
		"G.722; convert or unpack it first: ffmpeg":      {"a.g722", "\xfa\xfa"},
		"tar xf":                 {"", packedBy(t, "gzip", "gzip", strings.Repeat("\x00", 257)+"ustar")},
		"unzip":                  {"", "PK\x03\x04"},
		"psap-sip msd decode":    {"", sampleHex + "\n"},
		"needs more than 128 MB": {"", hugeWindow},
	} {
		if err := (&Decoder{Tables: lab, Name: file[0]}).Read(strings.NewReader(file[1])); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestAFileThatDiffersFromItsHeaderSaysSo(t *testing.T) {
	wav := string(audio.Header(1, 8000)) + string(make([]byte, 8000))
	for file, want := range map[string]string{wav[:5000]: "is cut short", bySox(t, "-t flac -")[:9000]: "is cut short", wav + wav: "Another WAV file follows"} {
		if got := fmt.Sprint(read(t, strings.NewReader(file)).Explain()); !strings.Contains(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestChannelsDoNotAddUpToALength(t *testing.T) {
	r := read(t, bytes.NewReader(append(audio.Header(2, 0), make([]byte, 2*4*8000)...)))
	if got, want := fmt.Sprint(r.Explain()), "in 2s of audio"; !strings.Contains(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

// insideIP returns a function that wraps a packet in a header, a trailer and an outer IPv4 packet.
func insideIP(protocol layers.IPProtocol, header, trailer string) func([]byte) []byte {
	return func(packet []byte) []byte {
		outer := &layers.IPv4{Version: 4, Protocol: protocol, SrcIP: net.IP{192, 0, 2, 1}, DstIP: net.IP{192, 0, 2, 2}}
		return serialize(outer, gopacket.Payload(header+string(packet)+trailer))
	}
}

func insideUDP(port layers.UDPPort, header string) func([]byte) []byte {
	return func(packet []byte) []byte {
		return insideIP(layers.IPProtocolUDP, "", "")(serialize(&layers.UDP{SrcPort: 50000, DstPort: port}, gopacket.Payload(header+string(packet))))
	}
}

var (
	ethernet = macs + "\x08\x00"
	filler   = strings.Repeat("\x00", 40)
	tunnels  = map[string]link{
		"IPv4":       {kind: 228},
		"IPv6":       {kind: 229, six: true},
		"NFLOG":      {kind: 239, header: "\x02\x00\x00\x00\x08\x00\x01\x00\x08\x00\x01\x00\xcc\x00\x09\x00"},
		"a user's":   {kind: 147, header: "abc", six: true},
		"ERSPAN I":   {kind: 228, header: ethernet, outer: insideIP(layers.IPProtocolGRE, "\x00\x00\x88\xbe", "")},
		"ERSPAN II":  {kind: 228, header: ethernet, outer: insideIP(layers.IPProtocolGRE, "\x10\x00\x88\xbe\x00\x00\x00\x01\x10"+filler[:7], "")},
		"ERSPAN III": {kind: 228, header: ethernet, outer: insideIP(layers.IPProtocolGRE, "\x10\x00\x22\xeb\x00\x00\x00\x01\x20"+filler[:11], "")},
		"GRE":        {kind: 228, outer: insideIP(layers.IPProtocolGRE, "\x00\x00\x08\x00", "")},
		"null ESP":   {kind: 228, outer: insideIP(layers.IPProtocolESP, "\x00\x00\x01\x00\x00\x00\x00\x01", "\x00\x04"+filler[:12])},
		"VXLAN":      {kind: 228, header: ethernet, outer: insideUDP(8472, "\x08"+filler[:7])},
		"TZSP":       {kind: 228, header: ethernet, outer: insideUDP(37008, "\x01\x00\x00\x01\x01")},
		"GTP-U":      {kind: 228, six: true, outer: insideUDP(2152, "\x30\xff\x00\xdc\x00\x00\x00\x01")},
		"like RTP":   {kind: 228, outer: insideUDP(30030, "\x80\x08"+filler[:6])},
	}
)

func TestTunnelsAndOtherLinks(t *testing.T) {
	packets := siptest.Packetize(uplink(lab.Tables, 1), 160)
	for name, l := range tunnels {
		r := read(t, bytes.NewReader(l.capture(append(rtpPackets(packets, 4000), wirePacket{0, 5060, invite("a"), 0}))))
		r.wantMSDs(t, name, 2)
		if len(r.diagnosis.skipped) > 0 {
			t.Errorf("%s: skipped %v, want nothing skipped", name, r.diagnosis.skipped)
		}
	}
}

func TestRTPOnAnyPort(t *testing.T) {
	packets := siptest.Packetize(uplink(lab.Tables, 1), 160)
	for _, port := range []layers.UDPPort{53, 123, 623, 1812, 2152, 2222, 3784, 4789, 5060, 6081, 6343, 44818} {
		read(t, bytes.NewReader(links["Ethernet"].capture(rtpPackets(packets, port)))).wantMSDs(t, fmt.Sprint(port), 1)
	}
}

func hep(message []byte) []byte {
	chunk := binary.BigEndian.AppendUint16([]byte{0, 0, 0, 15}, uint16(6+len(message)))
	return slices.Concat([]byte("HEP3\x00\x00\x00\x00\x00\x07\x00\x08\x13\xc4"), chunk, message)
}

func TestMessagesWithoutTheirPackets(t *testing.T) {
	read(t, bytes.NewReader(links["Ethernet"].capture([]wirePacket{{0, 9058, hep(invite("a")), 0}}))).wantMSDs(t, "HEP", 1)
	exported := link{kind: linkExportedPDU, outer: func([]byte) []byte { return append([]byte("\x00\x0c\x00\x04sip\x00\x00\x00\x00\x00"), invite("a")...) }}
	read(t, bytes.NewReader(exported.capture([]wirePacket{{}}))).wantMSDs(t, "an exported PDU", 1)
}

func TestWhatIsSkippedIsCountedAndNamed(t *testing.T) {
	query := []byte("\x80\x08\x01\x00\x00\x01\x00\x00\x00\x00\x00\x00\x01a\x00\x00\x01\x00\x01")
	amr := siptest.Packetize(make([]int16, 300*160), 160)
	for i := range amr {
		amr[i].PayloadType = 96
		amr[i].Timestamp = uint32(100<<8 + i) // looks like the length and protocol of an IPv6 header
	}
	wires := append(rtpPackets(amr, 4000), wirePacket{0, 51, query, 0}, wirePacket{1, 51, query, 0}, wirePacket{0, 9058, hep([]byte("a log")), 0}, wirePacket{0, 0, []byte("\x16\x03\x03"), 1})
	r := read(t, bytes.NewReader(links["Ethernet"].capture(wires)))
	want := []string{
		"file: 300 packets were skipped: RTP of another codec",
		"file: 2 packets were skipped: DNS",
		"file: 1 packet was skipped: HEP without SIP or RTP",
		"file: 1 packet was skipped: TLS",
	}
	if !slices.Equal(r.timeline, want) {
		t.Errorf("got  %q\nwant %q", r.timeline, want)
	}
	encrypted := link{kind: 228, outer: func([]byte) []byte { return insideIP(layers.IPProtocolESP, filler, "")(nil) }}
	got := read(t, bytes.NewReader(encrypted.capture([]wirePacket{{}, {}}))).Explain()
	if want := "2 packets were skipped: ESP."; !slices.Contains(got, want) {
		t.Errorf("got %q, want %q among them", got, want)
	}
}
