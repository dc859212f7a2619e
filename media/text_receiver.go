package media

import (
	"slices"
	"strings"
	"time"
	"unicode/utf8"
)

// textTimeout is how long to wait for a missing block that redundancy has not recovered (RFC 4103, 5.4).
const textTimeout = time.Second

// keepAlive is sent only to keep the network path open, and is not part of the text.
const keepAlive = "\uFEFF"

// lossMark stands for text that was lost, or that may have been (ITU-T T.140, addendum 1).
const lossMark = utf8.RuneError

// maxTextSources is how many SSRCs are remembered, so that a late packet of an earlier SSRC is not read twice.
const maxTextSources = 4

// textReceiver puts blocks of text in order, returns each block once, and marks every loss. The zero value is ready for use.
type textReceiver struct {
	sources    []*textSource // the last is the one that has given text last
	expectsNew bool          // the next new SSRC is another party, whose text follows from no earlier text
	refused    bool          // a packet has been dropped before any source began
	text       []byte
}

// receive adds the blocks of a packet. The last block is new in this packet, and the others repeat the packets before it.
func (r *textReceiver) receive(ssrc uint32, sequence uint16, blocks [][]byte, now time.Time) {
	if len(blocks) == 0 {
		return
	}
	i := slices.IndexFunc(r.sources, func(s *textSource) bool { return s.ssrc == ssrc })
	if i >= 0 {
		r.sources[i].extendBack(sequence, blocks)
	}
	if i < 0 || !r.sources[i].fits(sequence, blocks[len(blocks)-1]) {
		r.restart(ssrc, sequence, blocks)
		i = len(r.sources) - 1
	}
	source := r.sources[i]
	text := source.add(nil, sequence, blocks, now)
	if len(text) > 0 && i != len(r.sources)-1 { // Nothing says in which order two sources have typed.
		r.text = utf8.AppendRune(r.text, lossMark)
		r.sources = append(slices.Delete(r.sources, i, i+1), source)
	}
	r.text = append(r.text, text...)
}

// restart begins a new source at a packet that fits no known numbering. Any amount of text may have been lost
// at the end of the old source, or at the start of the new one. So restart marks a loss, unless the packet shows that there is none.
func (r *textReceiver) restart(ssrc uint32, sequence uint16, blocks [][]byte) {
	r.giveUp()
	hasSSRC := func(s *textSource) bool { return s.ssrc == ssrc }
	source := &textSource{ssrc: ssrc, next: sequence - uint16(len(blocks)-1)}
	switch {
	case len(r.sources) > 0:
		continues := source.continueFrom(r.sources[len(r.sources)-1], sequence, blocks)
		isNewSSRC := !slices.ContainsFunc(r.sources, hasSSRC)
		switch {
		case isNewSSRC && continues:
		case isNewSSRC && r.expectsNew:
			source.history = nil
			source.beginAt(sequence, blocks)
		default:
			r.text = utf8.AppendRune(r.text, lossMark)
		}
	case r.refused:
		r.text = utf8.AppendRune(r.text, lossMark)
	default:
		source.beginAt(sequence, blocks)
	}
	r.expectsNew = false
	r.sources = append(slices.DeleteFunc(r.sources, hasSSRC), source)
	r.sources = r.sources[max(len(r.sources)-maxTextSources, 0):]
}

// giveUp stops waiting for missing blocks.
func (r *textReceiver) giveUp() {
	for _, s := range r.sources {
		r.text = s.giveUp(r.text)
	}
}

// read returns the text that is ready. Some senders split a character between packets, so read keeps an
// incomplete character for the next call.
func (r *textReceiver) read(now time.Time) string {
	for _, s := range r.sources {
		if now.Sub(s.pendingSince) >= textTimeout {
			r.text = s.giveUp(r.text)
		}
	}
	whole := 0
	for whole < len(r.text) && utf8.FullRune(r.text[whole:]) {
		_, size := utf8.DecodeRune(r.text[whole:])
		whole += size
	}
	text := strings.ToValidUTF8(string(r.text[:whole]), string(lossMark))
	r.text = append(r.text[:0], r.text[whole:]...)
	return strings.ReplaceAll(text, keepAlive, "")
}
