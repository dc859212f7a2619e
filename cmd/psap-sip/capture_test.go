package main

import (
	"bytes"
	"encoding/binary"
	"io"
	"slices"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"example.com/psap-sip/internal/test/siptest"
)

// captureWriter writes IPv4 packets from many hosts. It makes the headers itself, which is quick even under the race detector.
type captureWriter struct {
	file *pcapgo.Writer
	now  time.Duration
}

func (c *captureWriter) ip(host int, protocol layers.IPProtocol, flags layers.IPv4Flag, header, payload []byte) {
	packet := slices.Concat([]byte{
		0x45, 0, 0, 0, 0, 0, byte(flags) << 5, 0, 64, byte(protocol), 0, 0,
		10, byte(host >> 16), byte(host >> 8), byte(host), 192, 0, 2, 1,
	}, header, payload)
	binary.BigEndian.PutUint16(packet[2:], uint16(len(packet)))
	info := gopacket.CaptureInfo{Timestamp: time.Unix(1e9, 0).Add(c.now), CaptureLength: len(packet), Length: len(packet)}
	_ = c.file.WritePacket(info, packet) // The reader may have refused the capture.
}

func (c *captureWriter) rtp(host int, p siptest.Packet) {
	data, _ := p.Marshal()
	header := binary.BigEndian.AppendUint16([]byte{0x20, 0, 0x20, 0}, uint16(8+len(data)))
	c.ip(host, layers.IPProtocolUDP, 0, append(header, 0, 0), data)
}

// crowdedCapture returns a capture whose streams all carry the uplink at the same time.
// Before they end, the capture fills every other kind of state that a decoder keeps.
func crowdedCapture(streams int, uplink []int16) func(io.Writer) {
	return func(w io.Writer) {
		c := captureWriter{file: pcapgo.NewWriter(w)}
		_ = c.file.WriteFileHeader(1<<16, layers.LinkTypeRaw)
		packets := siptest.Packetize(uplink, 160)
		for _, p := range packets {
			c.now = p.At
			for host := range streams {
				c.rtp(host, p)
			}
		}

		// The first streams get the longest packets, out of order.
		late := packets[len(packets)-1]
		late.Payload = bytes.Repeat([]byte{0xd5}, 8000)
		late.SequenceNumber++
		for range 31 {
			late.SequenceNumber++
			late.Timestamp += 8000
			for host := range 128 {
				c.rtp(host, late)
			}
		}

		syn := []byte{0x13, 0xc4, 0x13, 0xc4, 0, 0, 0, 0, 0, 0, 0, 0, 0x50, 0x02, 0, 0, 0, 0, 0, 0}
		unfinished := bytes.Repeat([]byte("x"), 8000)
		for host := streams; host < streams+8000; host++ {
			c.rtp(host, late)
			c.ip(host, layers.IPProtocolUDP, layers.IPv4MoreFragments, nil, unfinished)
			c.ip(host, layers.IPProtocolTCP, 0, syn, unfinished)
		}
	}
}
