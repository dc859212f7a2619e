package media

import (
	"encoding/binary"
	"slices"
)

// textBlock is the text of one packet.
type textBlock struct {
	text      []byte
	timestamp uint32
}

// A payload with redundancy (RFC 2198) has a header for each earlier block, one octet for the newest, and then the blocks.
//
//	|1| payload type |   how much older, 14 bits   | length, 10 bits |
//	|0| payload type |
const (
	redHeaderSize = 4
	redFollows    = 0x80
	redLengthBits = 10
	redMaxAge     = 1<<14 - 1
)

// splitRedundant returns a payload's blocks, the oldest first, or none if it is malformed.
func splitRedundant(payload []byte) (blocks [][]byte) {
	var lengths []int
	for ; len(payload) >= redHeaderSize && payload[0]&redFollows != 0; payload = payload[redHeaderSize:] {
		lengths = append(lengths, int(binary.BigEndian.Uint16(payload[2:])&(1<<redLengthBits-1)))
	}
	if len(payload) == 0 || payload[0]&redFollows != 0 {
		return nil
	}
	payload = payload[1:]
	for _, length := range lengths {
		if length > len(payload) {
			return nil
		}
		blocks = append(blocks, payload[:length])
		payload = payload[length:]
	}
	return append(blocks, payload)
}

// repeatsText reports whether a payload is well formed, and begins with a redundant block of one of the payload types.
func repeatsText(payload []byte, payloadTypes ...uint8) bool {
	return len(splitRedundant(payload)) > 1 && slices.Contains(payloadTypes, payload[0]&^redFollows)
}

// joinRedundant returns the payload that carries the blocks, which are given oldest first.
func joinRedundant(blocks []textBlock, payloadType uint8) (payload []byte) {
	newest := blocks[len(blocks)-1]
	for _, b := range blocks[:len(blocks)-1] {
		age := min(newest.timestamp-b.timestamp, redMaxAge)
		header := uint32(redFollows|payloadType)<<24 | age<<redLengthBits | uint32(len(b.text))
		payload = binary.BigEndian.AppendUint32(payload, header)
	}
	payload = append(payload, payloadType)
	for _, b := range blocks {
		payload = append(payload, b.text...)
	}
	return payload
}
