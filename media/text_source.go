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
