package audio

import (
	"time"

	"example.com/psap-sip/internal/call/leg"
	"example.com/psap-sip/media"
)

// SendToCaller sends the caller the frame that was due at a time.
func (b *Bridge) SendToCaller(s Scene, due time.Time) {
	m := b.caller.Media()
	if !m.HasAudio() {
		return
	}
	modemTransmits := b.config.Modem.Transmit(&b.out)
	switch sound := s.callerHears(modemTransmits); sound {
	case speech:
		b.callerTones.rewind()
		fillPause(m.Audio, s.Audible.Media(), due)
		b.recorder.speechToCaller(&b.out)
		return
	case modemSignal:
		b.callerTones.rewind()
	case announcement, ringbackAndAnnouncement:
		b.callerTones.play(&b.out, b.config.Announcement(), sound == ringbackAndAnnouncement)
	default:
		b.out = media.Samples{}
	}
	m.Audio.WriteAt(&b.out, due)
	b.recorder.soundToCaller(&b.out)
}

// SendToOperators sends each operator the frame that was due at a time.
func (b *Bridge) SendToOperators(s Scene, due time.Time) {
	path := b.voicePath()
	if path == blocked {
		b.voiceBlocked += media.FrameDuration
	}
	if b.modemTicks.due(path == blocked) {
		path = blockedWithTickDue
	}
	for _, o := range b.operators {
		if o.media.HasAudio() {
			b.sendToOperator(o.media.Audio, s.operatorHears(o, path), due)
		}
	}
}

func (b *Bridge) sendToOperator(stream *media.Stream, sound sound, due time.Time) {
	switch sound {
	case speech:
		fillPause(stream, b.caller.Media(), due)
		return
	case modemTick:
		softTick(&b.out)
	case ringback:
		b.operatorTones.play(&b.out, nil, true)
	default:
		b.out = media.Samples{}
	}
	stream.WriteAt(&b.out, due)
}

// fillPause fills a pause in a talker's speech with the talker's comfort noise, or else with silence.
func fillPause(listener *media.Stream, talker *leg.Media, due time.Time) {
	if talker.HasAudio() && talker.Negotiated.Receive {
		listener.FillFor(talker.Audio, due)
	} else {
		listener.Fill(due)
	}
}
