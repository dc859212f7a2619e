package media

import (
	"cmp"
	"slices"
	"time"
	"unicode/utf8"
)

// The values that RFC 4103 recommends.
const (
	textInterval    = 300 * time.Millisecond
	textGenerations = 2 // earlier blocks that each packet repeats
	defaultTextRate = 30
	rateWindow      = 10 // the seconds over which the rate is averaged
)

const (
	// maxBlock is the size of the largest block, in octets. One version of pjsip has no room for more.
	maxBlock = 64
	// maxUnsent is how many octets may wait for a far end that accepts text slowly, or not at all.
	maxUnsent = 1 << 18
	// textKeepAlive is the pause after which we send keepAlive, to keep a NAT's binding open.
	textKeepAlive = 20 * time.Second
)

// textSender cuts text into blocks, and times them. The zero value is ready for use.
type textSender struct {
	rate    uint32
	unsent  []byte
	blocks  [textGenerations + 1]textBlock // the blocks of the last packet
	repeats int                            // packets that must still be sent, to repeat the last text
	sentAt  time.Time
	spent   float64 // characters sent, minus those that the rate has allowed since
}

func (s *textSender) write(text string) {
	if len(s.unsent)+len(text) <= maxUnsent {
		s.unsent = append(s.unsent, text...)
	} else if last, _ := utf8.DecodeLastRune(s.unsent); len(s.unsent) == 0 || last != lossMark {
		s.unsent = utf8.AppendRune(s.unsent, lossMark)
	}
}

func (s *textSender) idle() bool { return s.repeats == 0 }

// next returns the blocks of the packet that is due, or nil.
func (s *textSender) next(now time.Time, timestamp uint32) []textBlock {
	pause := now.Sub(s.sentAt)
	if len(s.unsent) == 0 && pause >= textKeepAlive {
		s.write(keepAlive)
	}
	if s.idle() && len(s.unsent) == 0 || !s.idle() && pause < textInterval {
		return nil
	}
	text := s.cut(pause)
	copy(s.blocks[:], s.blocks[1:])
	s.blocks[textGenerations] = textBlock{text, timestamp}
	s.sentAt = now
	s.repeats--
	if len(text) > 0 || len(s.unsent) > 0 {
		s.repeats = textGenerations
	}
	return s.blocks[:]
}

// cut removes from s.unsent as many characters as one block and the far end's rate allow, and returns them.
// Half of the characters that a rateWindow allows may be sent at once, and the other half is spread evenly.
func (s *textSender) cut(pause time.Duration) []byte {
	rate := float64(cmp.Or(s.rate, defaultTextRate))
	s.spent = max(s.spent-pause.Seconds()*rate/2, 0)
	size := 0
	for size < len(s.unsent) && size+utf8.UTFMax <= maxBlock && s.spent+1 <= rate*rateWindow/2 {
		_, n := utf8.DecodeRune(s.unsent[size:])
		size += n
		s.spent++
	}
	text := slices.Clone(s.unsent[:size])
	s.unsent = s.unsent[size:]
	return text
}
