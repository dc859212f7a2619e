package decode

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"example.com/psap-sip/internal/test/siptest"
	"example.com/psap-sip/internal/test/testenv"
)

// manyStreams returns count streams with the same audio. Each begins interval after the one before.
func manyStreams(count int, samples []int16, interval time.Duration) (wires []wirePacket) {
	packets := siptest.Packetize(samples, 160)
	for i := range count {
		for _, w := range rtpPackets(packets, layers.UDPPort(10000+4*i)) {
			w.at += time.Duration(i) * interval
			wires = append(wires, w)
		}
	}
	return wires
}

func TestAStreamThatWaitsGivesTheSameTimeline(t *testing.T) {
	folder := t.TempDir()
	t.Setenv("TMPDIR", folder)
	late := rtpPackets(slices.Delete(siptest.Packetize(uplink(lab.Tables, 2), 160), 30, 33), 4000)
	for i := range late {
		late[i].at += time.Second
	}
	want := read(t, bytes.NewReader(links["Ethernet"].capture(late)))
	want.wantMSDs(t, "alone", 1)
	got := read(t, bytes.NewReader(links["Ethernet"].capture(append(manyStreams(2*batchSize, make([]int16, 320), 0), late...))))
	got.wantMSDs(t, "in the third batch", 1)
	if !slices.Equal(got.timeline[2:], want.timeline) || got.transfers[0].At != want.transfers[0].At {
		t.Errorf("got  %q with the MSD at %d ms\nwant two notes and %q, at %d ms", got.timeline, got.transfers[0].At, want.timeline, want.transfers[0].At)
	}
	if left, _ := os.ReadDir(folder); len(left) > 0 {
		t.Errorf("%v stayed in the temporary folder", left)
	}
}

func TestATemporaryFolderIsNeededOnlyForASecondBatch(t *testing.T) {
	t.Setenv("TMPDIR", filepath.Join(t.TempDir(), "absent"))
	read(t, bytes.NewReader(links["Ethernet"].capture(manyStreams(batchSize, make([]int16, 320), 0))))
	file := links["Ethernet"].capture(manyStreams(batchSize+1, make([]int16, 320), 0))
	if err := (&Decoder{Tables: lab}).Read(bytes.NewReader(file)); err == nil || !strings.Contains(err.Error(), "set TMPDIR") {
		t.Errorf("got %v, want advice about TMPDIR", err)
	}
}

func TestStreamsThatHaveEndedDoNotCountTowardsTheLimit(t *testing.T) {
	last := rtpPackets(siptest.Packetize(uplink(lab.Tables, 1), 160), 4000)
	for i := range last {
		last[i].at += 10 * time.Second
	}
	file := links["Ethernet"].capture(append(manyStreams(maxStreams, make([]int16, 320), time.Millisecond), last...))
	read(t, bytes.NewReader(file)).wantMSDs(t, "after 4096 short calls", 1)
}

// fromHost returns an IPv4 packet from the i-th of many hosts.
func fromHost(i int, protocol layers.IPProtocol, flags layers.IPv4Flag, inner ...gopacket.SerializableLayer) []byte {
	ip := &layers.IPv4{Version: 4, Protocol: protocol, Flags: flags, SrcIP: net.IP{11, byte(i >> 16), byte(i >> 8), byte(i)}, DstIP: net.IP{10, 0, 0, 2}}
	return serialize(append([]gopacket.SerializableLayer{ip}, inner...)...)
}

func udpFromHost(i int, payload string) []byte {
	return fromHost(i, layers.IPProtocolUDP, 0, &layers.UDP{SrcPort: 7000, DstPort: 7000}, gopacket.Payload(payload))
}

func heapInUse() int {
	var m runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&m)
	return int(m.HeapAlloc)
}

// All packets of a flood have the same time, so nothing expires. If all were kept, each flood would take several budgets.
func TestAFloodStaysWithinItsBudget(t *testing.T) {
	const base = 12 << 20 // for the buffers, and for TCP segments that are out of order
	long := strings.Repeat("x", 30000)
	sdp := "INVITE sip:a SIP/2.0\r\nFrom: <sip:1@a>\r\nCall-ID: a\r\nCSeq: 1 INVITE\r\nContent-Type: application/sdp\r\n\r\nv=0\r\n"
	for name, flood := range map[string]struct {
		count, budget int
		packet        func(i int) []byte
		omission      string
	}{
		"fragments": {2000, fragmentsBudget, func(i int) []byte {
			return fromHost(i, layers.IPProtocolUDP, layers.IPv4MoreFragments, gopacket.Payload(long))
		}, "IP fragments beyond 16 MB"},
		"unfinished messages": {4000, connectionsBudget, func(i int) []byte {
			return fromHost(i, layers.IPProtocolTCP, 0, &layers.TCP{SYN: true}, gopacket.Payload(long))
		}, "TCP with unfinished messages beyond 32 MB"},
		"connections": {250000, connectionsBudget, func(i int) []byte {
			return fromHost(i, layers.IPProtocolTCP, 0, &layers.TCP{SYN: true})
		}, ""},
		"lone RTP": {16000, candidatesBudget, func(i int) []byte { return udpFromHost(i, "\x80\x08"+long[:maxRTPPayload]) }, "like RTP beyond 48 MB"},
		"long RTP": {2000, 0, func(i int) []byte { return udpFromHost(i, "\x80\x08"+long) }, "RTP with more than 8000 octets"},
		"requests": {1000, timelineBudget, func(i int) []byte {
			return udpFromHost(i, fmt.Sprintf("BYE sip:a SIP/2.0\r\nFrom: <sip:1@a>\r\nCall-ID: %d%s\r\nCSeq: 1 BYE\r\n\r\n", i, long))
		}, ""},
		"offers": {8000, offersBudget, func(i int) []byte {
			offer := fmt.Sprintf("%sc=IN IP4 11.0.%d.%d\r\n", sdp, i>>8, i&0xff)
			for port := range 10 {
				offer += fmt.Sprintf("m=audio %d RTP/AVP 8 0\r\n", 4000+2*port)
			}
			return udpFromHost(i, offer)
		}, ""},
	} {
		t.Run(name, func(t *testing.T) {
			before, grown := heapInUse(), 0
			packets := func(yield func([]byte)) {
				for i := range flood.count {
					yield(flood.packet(i))
				}
				grown = heapInUse() - before
				for _, packet := range (wirePacket{0, 5060, invite("after the flood"), 0}).ip(false) {
					yield(packet)
				}
			}
			d := Decoder{Tables: lab, Report: func(Entry) {}}
			testenv.Check(t, d.Read(captureOf(t, packets)))
			if grown > base+flood.budget*5/4 {
				t.Errorf("the heap grew by %d MB, and the budget is %d MB", grown>>20, flood.budget>>20)
			}
			if omissions := fmt.Sprint(d.Omissions()); d.Transfers() != 1 || !strings.Contains(omissions, flood.omission) {
				t.Errorf("got %d MSDs and %s, want 1 and %q", d.Transfers(), omissions, flood.omission)
			}
		})
	}
}

// captureOf returns a capture of IP packets, which are made only as the capture is read.
func captureOf(t *testing.T, packets func(yield func([]byte))) io.Reader {
	r, w := io.Pipe()
	t.Cleanup(func() { _ = r.Close() })
	go func() {
		defer w.Close()
		file := pcapgo.NewWriter(w)
		_ = file.WriteFileHeader(maxPacket, layers.LinkTypeRaw)
		packets(func(packet []byte) {
			_ = file.WritePacket(gopacket.CaptureInfo{Timestamp: time.Unix(1e9, 0), CaptureLength: len(packet), Length: len(packet)}, packet)
		})
	}()
	return r
}

func block(order binary.AppendByteOrder, kind uint32, body ...[]byte) []byte {
	content := slices.Concat(body...)
	content = append(content, make([]byte, -len(content)&3)...)
	length := order.AppendUint32(nil, uint32(12+len(content)))
	return slices.Concat(order.AppendUint32(nil, kind), length, content, length)
}

func TestTheBlocksOfAPcapng(t *testing.T) {
	for _, order := range []binary.AppendByteOrder{binary.LittleEndian, binary.BigEndian} {
		section := block(order, sectionBlock, order.AppendUint32(nil, 0x1a2b3c4d), order.AppendUint16(nil, 1), make([]byte, 10))
		link := block(order, interfaceBlock, order.AppendUint16(nil, uint16(layers.LinkTypeRaw)), make([]byte, 6))
		packet := func(data []byte) []byte {
			length := order.AppendUint32(nil, uint32(len(data)))
			return block(order, enhancedPacketBlock, make([]byte, 12), length, length, data)
		}
		call := packet(udpFromHost(0, string(invite("a"))))
		const namesBlock = 4
		names := block(order, namesBlock, make([]byte, 2*maxPacketRead))
		for want, blocks := range map[string][][]byte{
			"[]":                                     {names, call, names},
			"after packet 1: it ends within a block": {call, names[:100]},
			"interfaces take more than 1 MB":         {call, bytes.Repeat(link, 60000), call},
			"longer than 256 kB":                     {call, packet(make([]byte, 2*maxPacketRead))},
		} {
			r := read(t, bytes.NewReader(slices.Concat(section, link, slices.Concat(blocks...))))
			r.wantMSDs(t, want, 1)
			if got := fmt.Sprint(r.Omissions()); !strings.Contains(got, want) {
				t.Errorf("%v: got %s, want %s", order, got, want)
			}
		}
	}
}
