package leg

import (
	"time"

	"example.com/psap-sip/media"
)

// strayWithin is how soon after usable audio an unusable packet counts as a stray, such as one that is left over from an earlier call.
const strayWithin = 500 * time.Millisecond

// flawSet is a set of the flaws of packets.
type flawSet uint8

// add adds a flaw, and reports whether it is new.
func (s *flawSet) add(flaw media.Flaw) (isNew bool) {
	isNew = *s&(1<<flaw) == 0
	*s |= 1 << flaw
	return isNew
}

// NewUnusableAudio returns a packet that has come in place of audio, if it is the leg's first with its flaw. Call it after Activity.
func (m *Media) NewUnusableAudio() (_ media.Unusable, found bool) {
	stats := &m.watch.stats
	u := stats.LastUnusable
	return u, u.Flaw != 0 && u.At.Sub(stats.LastAudio) > strayWithin && m.audioFlaws.add(u.Flaw)
}

// NewUnusableText is like NewUnusableAudio, for real-time text.
func (m *Media) NewUnusableText() (u media.Unusable, found bool) {
	if m.HasText() {
		u = m.Text.Stats().LastUnusable
	}
	return u, u.Flaw != 0 && m.textFlaws.add(u.Flaw)
}
