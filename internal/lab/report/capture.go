package report

import (
	"bytes"
	"errors"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"example.com/psap-sip/internal/lab/bench"
)

// capture returns a pcap file. Every message is written as an unencrypted UDP datagram, whatever its real transport was.
func capture(packets []bench.Packet) ([]byte, error) {
	const largest = 1 << 17
	var file bytes.Buffer
	w := pcapgo.NewWriter(&file)
	err := w.WriteFileHeader(largest, layers.LinkTypeRaw)
	for _, p := range packets {
		data, packetErr := datagram(p)
		if packetErr == nil {
			packetErr = w.WritePacket(gopacket.CaptureInfo{Timestamp: p.At, CaptureLength: len(data), Length: len(data)}, data)
		}
		err = errors.Join(err, packetErr)
	}
	return file.Bytes(), err
}

type networkLayer interface {
	gopacket.NetworkLayer
	gopacket.SerializableLayer
}

func datagram(p bench.Packet) ([]byte, error) {
	const hops, largestPayload = 64, 65507
	from, to := p.Remote, p.Local
	if p.Sent {
		from, to = to, from
	}
	source, destination := from.Addr().As16(), to.Addr().As16()
	var ip networkLayer = &layers.IPv6{Version: 6, HopLimit: hops, NextHeader: layers.IPProtocolUDP, SrcIP: source[:], DstIP: destination[:]}
	if from.Addr().Is4() && to.Addr().Is4() {
		ip = &layers.IPv4{Version: 4, TTL: hops, Protocol: layers.IPProtocolUDP, SrcIP: source[12:], DstIP: destination[12:]}
	}
	udp := &layers.UDP{SrcPort: layers.UDPPort(from.Port()), DstPort: layers.UDPPort(to.Port())}
	buffer := gopacket.NewSerializeBuffer()
	options := gopacket.SerializeOptions{FixLengths: true, ComputeChecksums: true}
	payload := gopacket.Payload(p.Data[:min(len(p.Data), largestPayload)])
	err := errors.Join(udp.SetNetworkLayerForChecksum(ip), gopacket.SerializeLayers(buffer, options, ip, udp, payload))
	return buffer.Bytes(), err
}
