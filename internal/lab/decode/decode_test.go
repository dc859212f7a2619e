package decode

import (
	"bytes"
	"compress/gzip"
	"encoding/hex"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"example.com/psap-sip/internal/support/audio"
	"example.com/psap-sip/internal/tables"
	"example.com/psap-sip/internal/test/siptest"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/modem"
)

const (
	sampleHex = "0324101a03aa92d1ccb4614a2800000000289b4bb4e85c52c13e841c1b84816c00fb404fa010"
	recording = "../../../modem/testdata/push-call-amr74.wav"
)

var lab = tables.Lab()

func octets() []byte {
	data, _ := hex.DecodeString(sampleHex)
	return data
}

func uplink(t *modem.Tables, versions int) []int16 {
	var p modem.Payload
	copy(p[:], octets())
	return append(make([]int16, 333), t.Uplink(&p, modem.Fast, versions)...)
}

type result struct {
	Decoder
	timeline  []string
	transfers []*Transfer
}

func read(t *testing.T, file io.Reader) *result {
	t.Helper()
	return readNamed(t, "", file)
}

func readNamed(t *testing.T, name string, file io.Reader) *result {
	t.Helper()
	r := &result{Decoder: Decoder{Tables: lab, Name: name, Plot: new(Plot)}}
	r.Report = func(e Entry) {
		r.timeline = append(r.timeline, e.Source+": "+e.Label())
		if e.Transfer != nil {
			r.transfers = append(r.transfers, e.Transfer)
		}
	}
	testenv.Check(t, r.Read(file))
	return r
}

func (r *result) wantMSDs(t *testing.T, name string, count int) {
	t.Helper()
	if len(r.transfers) != count || slices.ContainsFunc(r.transfers, func(x *Transfer) bool { return x.MSD == nil || !strings.HasPrefix(x.Hex, sampleHex) }) {
		t.Fatalf("%s: want %d MSDs; got %q\n%s", name, count, r.timeline, r.Explain())
	}
}

func TestSoundFormats(t *testing.T) {
	sox := testenv.Program(t, "sox", "sox")
	for _, format := range []string{
		"-t raw -", "-t wav -b 8 -", "-t wav -b 24 -r 44100 -", "-t wav -b 32 -r 11025 -", "-t wav -B -r 16000 -",
		"-t wav -e float -b 32 -r 48000 - remix 0 1", "-t wav -e float -b 64 -r 22050 - remix 1 0", "-t wav -e a-law -", "-t wav -e u-law - remix 0 0 1",
	} {
		file := testenv.Run(t, exec.Command(sox, append([]string{"-R", "-v", "0.8", recording}, strings.Fields(format)...)...))
		r := read(t, strings.NewReader(file))
		r.wantMSDs(t, format, 1)
		if r.transfers[0].At > 3900 {
			t.Errorf("%s: the MSD came after %d ms, later than its first version", format, r.transfers[0].At)
		}
	}
}

func TestTimelineOfBothDirections(t *testing.T) {
	left := slices.Concat(lab.Control(modem.Push), lab.Control(modem.Push), make([]int16, 6400), uplink(lab.Tables, 1), make([]int16, 20000))
	right := make([]int16, 6000)
	for _, m := range []modem.Message{modem.Start, modem.Start, modem.Start, modem.Nack, modem.Nack, modem.Nack, modem.Ack, modem.Hlack(0)} {
		right = append(right, lab.Control(m)...)
	}
	right = append(right, make([]int16, len(left))...)
	var stereo []int16
	for i := range left {
		stereo = append(stereo, left[i], right[i])
	}
	r := read(t, bytes.NewReader(append(audio.Header(2, 0), audio.PCM(stereo)...)))
	want := []string{
		"left: PUSH ×2", "right: START ×3", "left: uplink sync, fast mode", "right: NACK ×3",
		"left: CRC good", "right: ACK", "right: HLACK 0000", "left: uplink stopped",
	}
	if !slices.Equal(r.timeline, want) {
		t.Errorf("got  %q\nwant %q", r.timeline, want)
	}
	var svg bytes.Buffer
	r.Plot.mark(Entry{Source: "<a>", Text: "</text><script>"})
	testenv.Check(t, r.Plot.WriteSVG(&svg))
	var parsed struct {
		Texts []string `xml:"text"`
	}
	testenv.Check(t, xml.Unmarshal(svg.Bytes(), &parsed))
	for _, want := range []string{"START ×3", "</text><script>"} {
		if !slices.Contains(parsed.Texts, want) {
			t.Errorf("the plot has the texts %q, want %q among them", parsed.Texts, want)
		}
	}
}

func TestExplanations(t *testing.T) {
	p := modem.LabParams()
	slices.Reverse(p.Scrambling[:])
	other, _ := modem.NewTables(p)
	for want, samples := range map[string][]int16{
		"the tables are probably not the sender's": uplink(other, 3),
		"cut short":           uplink(lab.Tables, 1)[:6000],
		"no START reached it": lab.Control(modem.Push),
		"The PSAP sent START": lab.Control(modem.Start),
		"The audio is silent": make([]int16, 8000),
	} {
		r := read(t, bytes.NewReader(audio.PCM(samples)))
		r.wantMSDs(t, want, 0)
		if !strings.Contains(fmt.Sprint(r.Explain()), want) {
			t.Errorf("got %q, want %q", r.Explain(), want)
		}
	}
	for want, file := range map[string]string{"is empty": "", "this is MP3": "ID3\x04", "ends before its samples": "RIFF\x00\x00\x00\x00WAVEfm"} {
		if err := (&Decoder{Tables: lab}).Read(strings.NewReader(file)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// repeater gives the same content again and again, and notes the heap's size after each time.
type repeater struct {
	content, rest []byte
	heaps         []uint64
}

func (r *repeater) Read(p []byte) (int, error) {
	if len(r.rest) == 0 {
		var m runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&m)
		r.rest = r.content
		r.heaps = append(r.heaps, m.HeapAlloc)
		if len(r.heaps) > 600 {
			return 0, io.EOF
		}
	}
	n := copy(p, r.rest)
	r.rest = r.rest[n:]
	return n, nil
}

// BenchmarkTenHours reports the heap after ten hours of audio, with an MSD each minute, against that after one minute.
func BenchmarkTenHours(b *testing.B) {
	minute := make([]int16, 60*8000)
	copy(minute, uplink(lab.Tables, 2))
	for b.Loop() {
		file := &repeater{content: audio.PCM(minute)}
		d := Decoder{Tables: lab, Plot: new(Plot), Report: func(Entry) {}}
		testenv.Check(b, d.Read(file))
		if d.Transfers() != 600 {
			b.Fatalf("got %d transfers, want 600", d.Transfers())
		}
		b.ReportMetric(float64(file.heaps[600])/float64(file.heaps[1]), "10h/1min")
	}
}

// wirePacket is a packet on its way into a capture.
type wirePacket struct {
	at      time.Duration
	port    layers.UDPPort
	payload []byte
	tcp     uint32 // its sequence number, or 0 for UDP
}

func rtpPackets(packets []siptest.Packet, port layers.UDPPort) (all []wirePacket) {
	for _, p := range packets {
		data, _ := p.Marshal()
		all = append(all, wirePacket{p.At, port, data, 0})
	}
	return all
}

func serialize(stack ...gopacket.SerializableLayer) []byte {
	buffer := gopacket.NewSerializeBuffer()
	_ = gopacket.SerializeLayers(buffer, gopacket.SerializeOptions{FixLengths: true}, stack...)
	return buffer.Bytes()
}

// ip returns the packet in fragments of 1000 octets.
func (w wirePacket) ip(six bool) (fragments [][]byte) {
	protocol := layers.IPProtocolUDP
	segment := serialize(&layers.UDP{SrcPort: w.port, DstPort: w.port + 2}, gopacket.Payload(w.payload))
	if w.tcp != 0 {
		protocol = layers.IPProtocolTCP
		segment = serialize(&layers.TCP{SrcPort: 5060, DstPort: 5060, Seq: w.tcp, ACK: true}, gopacket.Payload(w.payload))
	}
	for at := 0; at < len(segment); at += 1000 {
		piece := gopacket.Payload(segment[at:min(at+1000, len(segment))])
		more := at+1000 < len(segment)
		v4 := &layers.IPv4{Version: 4, Id: 1, Protocol: protocol, FragOffset: uint16(at / 8), SrcIP: net.IP{10, 0, 0, 1}, DstIP: net.IP{10, 0, 0, 2}}
		v6 := &layers.IPv6{Version: 6, NextHeader: protocol, SrcIP: net.ParseIP("2001:db8::1"), DstIP: net.ParseIP("2001:db8::2")}
		if more {
			v4.Flags = layers.IPv4MoreFragments
		}
		switch {
		case !six:
			fragments = append(fragments, serialize(v4, piece))
		case len(segment) <= 1000:
			fragments = append(fragments, serialize(v6, piece))
		default:
			v6.NextHeader = layers.IPProtocolIPv6Fragment
			fragments = append(fragments, serialize(v6, &layers.IPv6Fragment{NextHeader: protocol, FragmentOffset: v4.FragOffset, MoreFragments: more, Identification: 1}, piece))
		}
	}
	return fragments
}

type link struct {
	kind    layers.LinkType
	header  string
	six, ng bool
	outer   func([]byte) []byte // wraps a packet in a tunnel; may be nil
}

var (
	macs  = strings.Repeat("\x02", 12)
	links = map[string]link{
		"Ethernet":       {layers.LinkTypeEthernet, macs + "\x08\x00", false, false, nil},
		"VLAN and IPv6":  {layers.LinkTypeEthernet, macs + "\x81\x00\x00\x07\x86\xdd", true, true, nil},
		"Linux cooked":   {layers.LinkTypeLinuxSLL, "\x00\x00\x00\x01\x00\x06" + macs[:8] + "\x08\x00", false, true, nil},
		"Linux cooked 2": {layers.LinkTypeLinuxSLL2, "\x86\xdd\x00\x00\x00\x00\x00\x01\x00\x01\x00\x06" + macs[:8], true, false, nil},
		"raw IP":         {layers.LinkTypeRaw, "", false, false, nil},
	}
)

func (l link) capture(wires []wirePacket) []byte {
	var file bytes.Buffer
	old := pcapgo.NewWriter(&file)
	write, flush := old.WritePacket, func() error { return nil }
	if l.ng {
		w, _ := pcapgo.NewNgWriter(&file, l.kind)
		write, flush = w.WritePacket, w.Flush
	} else {
		_ = old.WriteFileHeader(65535, l.kind)
	}
	slices.SortStableFunc(wires, func(a, b wirePacket) int { return int(a.at - b.at) })
	for _, w := range wires {
		for _, packet := range w.ip(l.six) {
			packet = append([]byte(l.header), packet...)
			if l.outer != nil {
				packet = l.outer(packet)
			}
			_ = write(gopacket.CaptureInfo{Timestamp: time.Unix(1e9, 0).Add(w.at), CaptureLength: len(packet), Length: len(packet)}, packet)
		}
	}
	_ = flush()
	return file.Bytes()
}

func invite(callID string) []byte {
	body := siptest.Multipart(siptest.Part("text/plain", "", strings.Repeat("x", 2000)), siptest.Part(siptest.MSDType, "m", string(octets())))
	return fmt.Appendf(nil, "INVITE urn:service:sos SIP/2.0\r\nFrom: <sip:1@a>;tag=1\r\nCall-ID: %s\r\nCSeq: 1 INVITE\r\n%s\r\nContent-Length: %d\r\n\r\n%s", callID, siptest.Mixed, len(body), body)
}

func TestCaptures(t *testing.T) {
	packets := siptest.Packetize(uplink(lab.Tables, 1), 160)
	for name, l := range links {
		byTCP := invite("tcp")
		file := l.capture(slices.Concat(rtpPackets(packets, 4000), rtpPackets(packets, 4010), []wirePacket{
			{0, 5060, invite("udp"), 0}, {time.Second, 5060, invite("udp"), 0},
			{0, 5060, byTCP[:900], 1}, {1, 5060, byTCP[1800:], 1801}, {2, 5060, byTCP[900:1800], 901},
		}))
		read(t, bytes.NewReader(file)).wantMSDs(t, name, 4)
		read(t, bytes.NewReader(file[:len(file)-50])).wantMSDs(t, name+", cut short", 4)
	}
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, err := w.Write(links["Ethernet"].capture(rtpPackets(packets, 4000)))
	testenv.Check(t, errors.Join(err, w.Close()))
	read(t, &packed).wantMSDs(t, "gzip", 1)
}

func TestRTPFaultsDoNotDelayTheMSD(t *testing.T) {
	file, err := os.Open(recording)
	testenv.Check(t, err)
	defer file.Close()
	samples, err := audio.ReadAll(file)
	testenv.Check(t, err)
	for source, samples := range map[string][]int16{"clean": uplink(lab.Tables, 2), "AMR 7.4": samples[18000:]} {
		decodedAt := func(fault string) int {
			r := read(t, bytes.NewReader(links["Ethernet"].capture(rtpPackets(siptest.Faults[fault](samples), 4000))))
			r.wantMSDs(t, source+", "+fault, 1)
			return int(r.transfers[0].At)
		}
		want := decodedAt("none")
		for fault := range siptest.Faults {
			if got := decodedAt(fault); got > want {
				t.Errorf("%s, %s: the MSD came after %d ms, and without the fault after %d", source, fault, got, want)
			}
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add(append(audio.Header(2, 8), "12345678"...))
	for _, start := range []string{".snd\x00\x00\x00\x18\x00\x00\x00\x00\x00\x00\x00\x01\x00\x00\x1f\x40\x00\x00\x00\x01", "fLaC\x80\x00\x00\x22", "\xff\xfb\x90"} {
		f.Add(append([]byte(start), make([]byte, 40)...))
	}
	for _, l := range tunnels {
		f.Add(l.capture(rtpPackets(siptest.Packetize(make([]int16, 40), 20), 4000)))
	}
	f.Add(links["raw IP"].capture([]wirePacket{{0, 9058, hep(invite("a")[:100]), 0}}))
	for _, l := range links {
		f.Add(l.capture(append(rtpPackets(siptest.Packetize(make([]int16, 40), 20), 4000), wirePacket{0, 5060, invite("a")[:200], 1})))
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		d := Decoder{Tables: lab, Plot: new(Plot), Report: func(e Entry) {
			if e.Transfer != nil && e.Transfer.Via == "inband" {
				t.Fatalf("a payload from nowhere: %+v", e.Transfer)
			}
		}}
		if d.Read(bytes.NewReader(file)) == nil && d.Transfers() == 0 && len(d.Explain()) == 0 {
			t.Fatalf("the file %x gives no MSD, and no reason", file)
		}
	})
}
