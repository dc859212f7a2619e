package cases

import (
	"time"

	"example.com/psap-sip/internal/lab/bench"
)

var anySound = bench.SoundFilter{Least: bench.Audible}

// loudestHiss is the loudest that a muted vehicle's hiss, or a codec's comfort noise, is taken to be. It is 35 dB below full scale.
const loudestHiss bench.Level = 580 * 580

// awaitSound waits up to limit for a sound after since that is not the modem's, and returns when the sound began.
func (s *script) awaitSound(filter bench.SoundFilter, since, limit time.Duration) (began bench.Span, found bool) {
	// The receiver needs this long to recognise a sound as the modem's signal.
	const recognition = 2 * bench.MessageTime
	const ringing = 100 * time.Millisecond // a codec's output decays for this long after the modem stops
	s.call.Until("a voice", limit, func() bool {
		var again time.Duration
		began, again, found = s.lastingSound(max(since, s.call.ModemEnd()+ringing), filter)
		return found && s.call.Listened() > again+recognition
	})
	return began, found
}

// lastingSound finds a sound that is present again a moment later.
// This excludes a click, and a modem message that was cut short.
func (s *script) lastingSound(since time.Duration, filter bench.SoundFilter) (began bench.Span, again time.Duration, found bool) {
	const moment, longestPause = 500 * time.Millisecond, 2 * time.Second
	began, found = s.call.Sound(since, filter)
	for found {
		var next bench.Span
		next, found = s.call.Sound(began.Latest+moment, filter)
		if found && next.Earliest-began.Latest <= longestPause {
			return began, next.Latest, true
		}
		began = next
	}
	return bench.Span{}, 0, false
}

// voiceSpread is the ratio of the loud parts of a voice to its quiet parts. It is 12 dB.
const voiceSpread = 16

// voice is the sound of the occupants after the modem.
type voice struct {
	began bench.Span
	faint bool // it may be only hiss
	// hasPauses says that the sound is late and not steady, so that the vehicle may have unmuted in a pause.
	hasPauses bool
}

// awaitVoice waits for the occupants to be heard. They are due at the time due, but it waits for longer to see how late they are.
func (s *script) awaitVoice(due time.Duration) (v voice, found bool) {
	const overtime = 5 * time.Second
	end := due + overtime
	v.began, found = s.awaitSound(anySound, 0, end-s.call.Elapsed())
	if found && s.call.Loudness(v.began.Latest, v.began.Latest+time.Second/2) <= loudestHiss {
		// If a much louder sound follows, the faint sound was hiss.
		s.pauseUntil(end)
		loudness := s.call.Loudness(v.began.Latest, end)
		v.faint = loudness <= loudestHiss
		v.began, found = s.awaitSound(bench.SoundFilter{Least: max(loudness/voiceSpread, bench.Audible)}, 0, 0)
	}
	if !found {
		return v, false
	}
	s.voiceBegan = v.began.Latest
	s.MeasureVoice(v.began.Latest)
	if v.began.Earliest > due {
		s.allowForPauses(&v)
	}
	return v, true
}

// allowForPauses listens to a late voice for longer. The vehicle may have unmuted earlier by the length of the voice's pauses.
func (s *script) allowForPauses(v *voice) {
	const (
		listening     = 4500 * time.Millisecond
		shortestPause = 300 * time.Millisecond
	)
	s.pauseUntil(v.began.Latest + listening)
	if pause := s.call.LongestQuiet(v.began.Latest, s.call.Loudness(v.began.Latest, s.call.Listened())/voiceSpread); pause >= shortestPause {
		v.hasPauses = true
		v.began.Earliest -= pause
	}
}

// expectVoice checks when the occupants are heard again, counted from start.
func (s *script) expectVoice(r timedRule, start bench.Span) {
	if v, found := s.awaitVoice(start.Latest + r.upper); found {
		s.judgeVoice(r, v, v.began.Since(start))
	} else {
		s.judgeSilence(r.Rule)
	}
}

// judgeVoice checks the time after which the occupants were heard, and reports whether it passed.
func (s *script) judgeVoice(r timedRule, v voice, after bench.Span) bool {
	if v.faint && after.Latest < r.lower && !s.hadSound() {
		s.Decide(r.Rule, bench.Inconclusive, "a faint sound after %v, which may be hiss; play a sound at the microphone, and give --steady-sound", after)
		return false
	}
	if v.hasPauses && (after.Earliest <= r.upper || !s.hadSound()) {
		s.Decide(r.Rule, bench.Inconclusive, "voice after %s, but it has pauses; a verdict needs a sound without pauses at the microphone", bench.Seconds(after.Latest))
		return false
	}
	return s.judgeTime(r, after, "voice after")
}

// hadSound reports whether there was a sound at the vehicle's microphone. It may ask the tester.
func (s *script) hadSound() bool {
	if s.SteadySound {
		return true
	}
	yes, _ := s.Ask("Was there sound at the vehicle's microphone all the time?")
	return yes
}

// judgeSilence fails a silent vehicle only if there was a sound at its microphone.
func (s *script) judgeSilence(r bench.Rule) {
	if s.call.Ended() != nil {
		s.expectToStay(0)
	}
	hadSound := s.call.Ended() != nil || s.hadSound()
	switch quiet := s.call.Elapsed() - s.call.Listened(); {
	case hadSound && quiet > time.Second:
		s.Decide(r, bench.Inconclusive, "silence; but no RTP has come for %s, which may be the line's doing", bench.Seconds(quiet))
	case hadSound:
		s.call.Judge(r, false, "silence")
	default:
		s.Decide(r, bench.Inconclusive, "silence, but the cabin may have been silent; play a sound there, and give --steady-sound")
	}
}

// expectVoiceAfterACK checks that the occupants are heard again after an in-band MSD has been acknowledged.
func (s *script) expectVoiceAfterACK() {
	s.expectVoice(s.limit(T6).atMost(voiceBack, "voice within"), s.call.UplinkEnd())
}

// expectToStayWithVoice checks that a vehicle that has gone back to voice keeps the call up for its occupants.
func (s *script) expectToStayWithVoice() {
	const watched = 3 * time.Second // from the start of the voice
	until := s.voiceBegan + watched
	if s.voiceBegan > 0 && s.call.Elapsed() < until {
		s.expectToStay(until - s.call.Elapsed())
	}
}
