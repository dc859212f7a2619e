package media

import (
	"bytes"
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
	sources []*textSource // the newest last
	text    []byte
}

// receive adds the blocks of a packet. The last block is new in this packet, and the others repeat the packets before it.
func (r *textReceiver) receive(ssrc uint32, sequence uint16, blocks [][]byte, now time.Time) {
	if len(blocks) == 0 {
		return
	}
	i := slices.IndexFunc(r.sources, func(s *textSource) bool { return s.ssrc == ssrc })
	if i < 0 || !r.sources[i].fits(sequence, blocks[len(blocks)-1]) {
		r.restart(ssrc, sequence, blocks)
		i = len(r.sources) - 1
	}
	r.text = r.sources[i].add(r.text, sequence, blocks, now)
}

// restart begins a new source at a packet that fits no known numbering, and marks any loss before that packet.
func (r *textReceiver) restart(ssrc uint32, sequence uint16, blocks [][]byte) {
	r.giveUp()
	previous := new(textSource)
	if len(r.sources) > 0 {
		previous = r.sources[len(r.sources)-1]
	}
	redundant := blocks[:len(blocks)-1]
	repeated := previous.repeats(redundant)
	source := &textSource{ssrc: ssrc, next: sequence - uint16(len(redundant)-repeated)}

	// A jump within one SSRC looks like a long loss. A new SSRC may keep the numbering of the old one, as behind a relay.
	hasSSRC := func(s *textSource) bool { return s.ssrc == ssrc }
	step := int(int16(source.next - previous.next))
	jumps := slices.ContainsFunc(r.sources, hasSSRC) || len(r.sources) > 0 && 0 < step && step <= maxAhead
	if jumps || repeated == 0 && beginsMidway(redundant) {
		r.text = utf8.AppendRune(r.text, lossMark)
	}
	r.sources = append(slices.DeleteFunc(r.sources, hasSSRC), source)
	r.sources = r.sources[max(len(r.sources)-maxTextSources, 0):]
}

// beginsMidway reports whether the redundant blocks of a source's first packet leave room for lost text before them.
// A sender's very first packets repeat empty blocks, and its text often begins with a keepAlive.
func beginsMidway(redundant [][]byte) bool {
	return len(redundant) > 0 && len(redundant[0]) > 0 && !bytes.HasPrefix(redundant[0], []byte(keepAlive))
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
