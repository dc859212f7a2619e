package audio

import (
	"time"

	"example.com/psap-sip/internal/call/leg"
	"example.com/psap-sip/media"
)

// BeginFrame prepares the next frame of a tick. Call it before SendToCaller and SendToMembers.
func (b *Bridge) BeginFrame() {
	for _, m := range b.members {
		m.countQuiet()
	}
	if b.mixer != nil {
		b.advanceMixer()
	}
}

// SendToCaller sends the caller the frame that was due at a time, and records that frame.
func (b *Bridge) SendToCaller(s Scene, due time.Time) {
	m := b.caller.Media()
	if !m.HasAudio() {
		return
	}
	s = b.withMembers(s)
	sound := s.callerHears(b.config.Modem.Transmit(&b.out))
	b.makeForCaller(s, sound)
	if sound == speech {
		fillPause(m.Audio, s.Audible.Media(), due)
	} else {
		m.Audio.WriteAt(&b.out, due)
	}
	switch {
	case s.isConference && sound != mix:
		b.recordConference(s, &b.out)
	case sound == speech:
		b.recorder.speechToCaller(&b.out)
	default:
		b.recorder.soundToCaller(&b.out)
	}
}

// makeForCaller writes the frame of a sound to b.out. The modem has already written its signal there.
func (b *Bridge) makeForCaller(s Scene, sound sound) {
	if sound != announcement && sound != ringbackAndAnnouncement {
		b.callerTones.rewind()
	}
	if sound != holdToneAndAnnouncement {
		b.holdTones.rewind()
	}
	switch sound {
	case modemSignal:
	case mix:
		b.mixForCaller(s, &b.out)
	case announcement, ringbackAndAnnouncement:
		b.callerTones.play(&b.out, b.config.Announcement(), sound == ringbackAndAnnouncement)
	case holdToneAndAnnouncement:
		b.holdTones.play(&b.out, b.config.Announcement())
	default:
		b.out = media.Samples{}
	}
}

// SendToMembers sends each operator and each party the frame that was due at a time.
func (b *Bridge) SendToMembers(s Scene, due time.Time) {
	s = b.withMembers(s)
	path := b.voicePath()
	if path == blocked {
		b.voiceBlocked += media.FrameDuration
	}
	if b.modemTicks.due(path == blocked) {
		path = blockedWithTickDue
	}
	for _, m := range b.members {
		if m.media.HasAudio() {
			b.sendToMember(s, m, path, due)
		}
	}
}

func (b *Bridge) sendToMember(s Scene, m *member, path voicePath, due time.Time) {
	switch s.memberHears(m, path) {
	case speech:
		fillPause(m.media.Audio, b.caller.Media(), due)
		return
	case mix:
		b.mixForMember(s, m, path, &b.out)
	case modemTick:
		softTick(&b.out)
	case ringback:
		b.operatorTones.play(&b.out, nil, true)
	default:
		b.out = media.Samples{}
	}
	m.media.Audio.WriteAt(&b.out, due)
}

// fillPause fills a pause in a talker's speech with the talker's comfort noise, or else with silence.
func fillPause(listener *media.Stream, talker *leg.Media, due time.Time) {
	if talker.HasAudio() && talker.Negotiated.Receive {
		listener.FillFor(talker.Audio, due)
	} else {
		listener.Fill(due)
	}
}
