package decode

import (
	"bytes"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/ip6defrag"
	"github.com/gopacket/gopacket/layers"
)

// datagramKey identifies the IP datagram that a fragment belongs to.
type datagramKey struct {
	route    gopacket.Flow
	id       uint32
	protocol layers.IPProtocol // 0 for IPv6, where only the first fragment's protocol counts
}

// partialDatagram is the fragments of one datagram so far. Each datagram has its own defragmenter, because
// a defragmenter neither limits its memory nor says what it drops.
type partialDatagram struct {
	defragmenter    *ip6defrag.IPv6Defragmenter
	fragments, size int
}

// defragmentIPv4 is like defragment. The fragments of both versions of IP fit together by the same rules.
func (n *reassembler) defragmentIPv4(l *layers.IPv4) *layers.IPv6 {
	return n.defragment(datagramKey{l.NetworkFlow(), uint32(l.Id), l.Protocol}, &layers.IPv6Fragment{
		BaseLayer:      layers.BaseLayer{Payload: l.Payload},
		NextHeader:     l.Protocol,
		FragmentOffset: l.FragOffset,
		MoreFragments:  l.Flags&layers.IPv4MoreFragments != 0,
	})
}

// defragment adds a fragment, and returns the datagram's payload and protocol once it is whole. Until then it returns nil.
func (n *reassembler) defragment(key datagramKey, fragment *layers.IPv6Fragment) *layers.IPv6 {
	const overhead = 1024 // of a fragment in its defragmenter, in octets
	partial, ok := n.datagrams.get(key)
	if !ok {
		partial.defragmenter = ip6defrag.NewIPv6Defragmenter()
	}
	fragment.Payload = bytes.Clone(fragment.Payload) // The rest of the packet is not kept.
	if whole := partial.defragmenter.DefragIPv6(new(layers.IPv6), fragment); whole != nil {
		n.datagrams.remove(key)
		return whole
	}
	partial.fragments++
	partial.size += len(fragment.Payload) + overhead
	n.datagrams.put(key, partial, partial.size, n.now)
	return nil
}

func (n *reassembler) dropDatagram(_ datagramKey, partial partialDatagram, isOverBudget bool) {
	name := "IP fragments of no whole datagram"
	if isOverBudget {
		name = overBudget("IP fragments", fragmentsBudget)
	}
	n.diagnosis.skipped[name] += partial.fragments
}
