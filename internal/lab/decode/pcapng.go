package decode

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
)

// The types of pcapng blocks that are needed to read packets.
const (
	sectionBlock        = 0x0a0d0d0a
	interfaceBlock      = 1
	oldPacketBlock      = 2
	simplePacketBlock   = 3
	enhancedPacketBlock = 6
)

const (
	// maxInterfaces is the size of all interface blocks of a section, in octets. A block has about 100.
	maxInterfaces = 1 << 20
	// maxPacketRead is how much is read for one packet, with its options and the blocks before it, in octets.
	maxPacketRead = maxInterfaces + 4*maxPacket
)

var (
	errTooManyInterfaces = fmt.Errorf("the descriptions of its interfaces take more than %d MB", maxInterfaces>>20)
	errPacketTooLong     = fmt.Errorf("a packet is longer than %d kB", maxPacket>>10)
	errEndsInBlock       = errors.New("it ends within a block") // pcapgo would take io.ErrUnexpectedEOF for a proper end.
)

func openPcapng(file io.Reader) (packetSource, error) {
	blocks := &neededBlocks{file: bufio.NewReader(file), order: binary.LittleEndian, allowance: maxPacketRead}
	r, err := pcapgo.NewNgReader(blocks, pcapgo.NgReaderOptions{WantMixedLinkType: true, SkipUnknownVersion: true})
	return func() (data []byte, info gopacket.CaptureInfo, link layers.LinkType, err error) {
		blocks.allowance = maxPacketRead
		data, info, err = r.ReadPacketData()
		if err == nil {
			link, _ = info.AncillaryData[0].(layers.LinkType)
		}
		return data, info, link, err
	}, err
}

// neededBlocks reads a pcapng file without the blocks that are not needed for its packets. pcapgo would keep every
// host name, secret and interface in memory, and read a packet of any length.
type neededBlocks struct {
	file       *bufio.Reader
	order      binary.ByteOrder
	left       int64 // the octets of the current block that have not been read
	interfaces int64 // the size of this section's interface blocks
	allowance  int   // the octets that may still be read for the next packet
}

func (b *neededBlocks) Read(p []byte) (int, error) {
	if b.allowance <= 0 {
		return 0, errPacketTooLong
	}
	for b.left == 0 {
		if err := b.beginBlock(); err != nil {
			return 0, err
		}
	}
	n, err := b.file.Read(p[:min(int64(len(p)), b.left)])
	b.left -= int64(n)
	b.allowance -= n
	return n, err
}

// beginBlock sets b.left to the length of the next block, or skips that block.
func (b *neededBlocks) beginBlock() error {
	const (
		shortestBlock  = 12 // a type, a length, and the length again
		byteOrderMagic = 0x1a2b3c4d
	)
	head, err := b.file.Peek(shortestBlock)
	if err != nil {
		if len(head) > 0 {
			return withinBlock(err)
		}
		return err
	}
	kind := b.order.Uint32(head)
	if kind == sectionBlock { // Its type reads the same in both orders.
		b.interfaces = 0
		b.order = binary.LittleEndian
		if binary.BigEndian.Uint32(head[8:]) == byteOrderMagic {
			b.order = binary.BigEndian
		}
	}
	length := int64(b.order.Uint32(head[4:]))
	if length < shortestBlock {
		return fmt.Errorf("a block has a length of only %d octets", length)
	}
	switch kind {
	case interfaceBlock:
		b.interfaces += length
		if b.interfaces > maxInterfaces {
			return errTooManyInterfaces
		}
	case sectionBlock, oldPacketBlock, simplePacketBlock, enhancedPacketBlock:
	default:
		_, err := io.CopyN(io.Discard, b.file, length)
		return withinBlock(err)
	}
	b.left = length
	return nil
}

// withinBlock returns the error for err if it came within a block, where the file must not end.
func withinBlock(err error) error {
	if errors.Is(err, io.EOF) {
		return errEndsInBlock
	}
	return err
}
