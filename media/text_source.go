package media

import (
	"bytes"
	"slices"
	"time"
	"unicode/utf8"
)

// textSource puts the blocks of one SSRC in order.
type textSource struct {
	ssrc         uint32
	next         uint16            // the sequence number whose block is due
	pending      map[uint16][]byte // blocks that wait behind a missing block, by sequence number
	pendingSince time.Time         // when the wait began
	// history has the blocks before next, oldest first, and at most maxAhead of them. A block that was lost is nil.
	history [][]byte
}

// beginAt makes a packet the first of the call. If text may have come before it, the source waits for that text as for any missing block.
func (s *textSource) beginAt(sequence uint16, blocks [][]byte) {
	s.next = sequence - uint16(len(blocks)-1)
	if beginsMidway(blocks[:len(blocks)-1]) {
		s.next--
	}
}

// beginsMidway reports whether the redundant blocks of a source's first packet leave room for lost text before them.
// A sender's very first packets repeat empty blocks, and its text often begins with a keepAlive.
func beginsMidway(redundant [][]byte) bool {
	return len(redundant) > 0 && len(redundant[0]) > 0 && !bytes.HasPrefix(redundant[0], []byte(keepAlive))
}

// extendBack begins the source earlier, if it has given nothing yet, and a packet that was overtaken arrives.
func (s *textSource) extendBack(sequence uint16, blocks [][]byte) {
	behind := int(int16(s.next-sequence)) + len(blocks) - 1
	if len(s.history) == 0 && 0 <= behind && behind <= maxAhead {
		s.beginAt(sequence, blocks)
	}
}

// continueFrom skips the blocks of a new source's first packet that the previous source has given. It reports whether
// the packet shows that nothing lies between the two: it keeps the numbering, as behind a relay, or repeats the last text.
func (s *textSource) continueFrom(previous *textSource, sequence uint16, blocks [][]byte) bool {
	repeated := previous.repeats(blocks)
	if sequence == previous.next {
		s.next = sequence
		return true
	}
	s.next += uint16(repeated)
	s.history = slices.Clone(previous.history[len(previous.history)-repeated:])
	redundant := blocks[:min(repeated, len(blocks)-1)] // The new block may equal the last one by chance.
	return len(bytes.Join(redundant, nil)) > 0
}

// fits reports whether a packet belongs to the source's present numbering: it is a little ahead, or is a late packet,
// or repeats a packet. A sender that has restarted its numbering gives an old number to another block.
func (s *textSource) fits(sequence uint16, block []byte) bool {
	behind := int(int16(s.next - sequence))
	switch {
	case behind <= 0:
		return -behind <= maxAhead+len(s.pending)
	case behind > len(s.history):
		return false
	}
	earlier := s.history[len(s.history)-behind]
	return earlier == nil || bytes.Equal(earlier, block)
}

// repeats returns how many of the first blocks are the blocks with which the source has ended.
// Empty blocks alone prove nothing, and count as no repeat.
func (s *textSource) repeats(blocks [][]byte) int {
	for n := min(len(blocks), len(s.history)); n > 0; n-- {
		if slices.EqualFunc(blocks[:n], s.history[len(s.history)-n:], bytes.Equal) && len(bytes.Join(blocks[:n], nil)) > 0 {
			return n
		}
	}
	return 0
}

// add stores the blocks of a packet, and appends to text the blocks that are next in sequence.
func (s *textSource) add(text []byte, sequence uint16, blocks [][]byte, now time.Time) []byte {
	if len(s.pending) == 0 {
		s.pending = map[uint16][]byte{}
		s.pendingSince = now
	}
	for i, block := range blocks {
		if number := sequence - uint16(len(blocks)-1-i); int16(number-s.next) >= 0 {
			s.pending[number] = append([]byte{}, block...)
		}
	}
	return s.release(text)
}

// release appends to text the pending blocks that are next in sequence.
func (s *textSource) release(text []byte) []byte {
	for s.pending[s.next] != nil {
		text = append(text, s.pending[s.next]...)
		s.advance()
	}
	return text
}

func (s *textSource) advance() {
	s.history = append(s.history, s.pending[s.next])
	s.history = s.history[max(len(s.history)-maxAhead, 0):]
	delete(s.pending, s.next)
	s.next++
}

// giveUp stops waiting. It appends all pending blocks to text, with a lossMark for each run of missing blocks.
func (s *textSource) giveUp(text []byte) []byte {
	for len(s.pending) > 0 {
		text = utf8.AppendRune(text, lossMark)
		for s.pending[s.next] == nil {
			s.advance()
		}
		text = s.release(text)
	}
	return text
}
