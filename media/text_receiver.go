package media

import (
	"bytes"
	"strings"
	"time"
	"unicode/utf8"
)

// textTimeout is how long to wait for a missing block that redundancy has not recovered (RFC 4103, 5.4).
const textTimeout = time.Second

// keepAlive is sent only to keep the network path open, and is not part of the text.
const keepAlive = "\uFEFF"

// textReceiver puts blocks of text in order, and returns each block once. The zero value is ready for use.
type textReceiver struct {
	started      bool
	ssrc         uint32
	next         uint16            // the sequence number whose block is due
	pending      map[uint16][]byte // blocks that wait behind a missing block, by sequence number
	pendingSince time.Time         // when the wait began
	text         []byte
}

// receive adds the blocks of a packet. The last block is new in this packet, and the others
// repeat the packets before it.
func (r *textReceiver) receive(ssrc uint32, sequence uint16, blocks [][]byte, now time.Time) {
	if len(blocks) == 0 {
		return
	}
	first := sequence - uint16(len(blocks)-1)
	step := int16(sequence - r.next)
	isNewStart := !r.started || ssrc != r.ssrc || step < -maxAhead || step > maxAhead
	if isNewStart {
		r.giveUp()
		*r = textReceiver{started: true, ssrc: ssrc, next: first, pending: map[uint16][]byte{}, text: r.text}
	}
	if len(r.pending) == 0 {
		r.pendingSince = now
	}
	for i, block := range blocks {
		if number := first + uint16(i); int16(number-r.next) >= 0 {
			r.pending[number] = bytes.Clone(block)
		}
	}
	r.release()
}

// release moves the pending blocks that are next in sequence to r.text.
func (r *textReceiver) release() {
	for {
		block, found := r.pending[r.next]
		if !found {
			return
		}
		r.text = append(r.text, block...)
		delete(r.pending, r.next)
		r.next++
	}
}

// giveUp stops waiting. It marks each run of missing blocks with U+FFFD, and releases all pending blocks.
func (r *textReceiver) giveUp() {
	for len(r.pending) > 0 {
		r.text = utf8.AppendRune(r.text, utf8.RuneError)
		for {
			if _, found := r.pending[r.next]; found {
				break
			}
			r.next++
		}
		r.release()
	}
}

// read returns the text that is ready. Some senders split a character between packets, so read keeps an
// incomplete character for the next call.
func (r *textReceiver) read(now time.Time) string {
	if now.Sub(r.pendingSince) >= textTimeout {
		r.giveUp()
	}
	whole := 0
	for whole < len(r.text) && utf8.FullRune(r.text[whole:]) {
		_, size := utf8.DecodeRune(r.text[whole:])
		whole += size
	}
	text := strings.ToValidUTF8(string(r.text[:whole]), string(utf8.RuneError))
	r.text = append(r.text[:0], r.text[whole:]...)
	return strings.ReplaceAll(text, keepAlive, "")
}
