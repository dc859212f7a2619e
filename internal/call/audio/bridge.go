// Package audio moves the sound of one call. It reads and writes the RTP streams of all
// legs, feeds the modem, plays the tones of a wait, and writes the recording.
//
// The table in table.go decides who hears what. Speech between two people is relayed as its
// packets arrive (receive.go). All other sound is sent one frame at each tick (send.go).
// That includes the speech of three or more people, which is mixed (mix.go).
package audio

import (
	"time"

	"example.com/psap-sip/internal/call/leg"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/recording"
	"example.com/psap-sip/media"
)

// Modem is the call's in-band modem, as one more party that listens and speaks.
type Modem interface {
	// Receive gives the modem a frame from the caller.
	Receive(*media.Frame)
	// Transmit writes the modem's next frame, and reports whether the frame is more than silence.
	Transmit(*media.Samples) bool
	// Transmitting reports what the next call of Transmit would report.
	Transmitting() bool
	// BlocksVoice reports whether our modem or the vehicle's may be sending.
	BlocksVoice() bool
}

// Config is what a bridge works with.
type Config struct {
	Loop  *leg.Loop
	Modem Modem
	// Announcement returns what a waiting caller hears. It may return nothing.
	Announcement func() []media.Samples
	// Record starts the call's recording, at the first tick. It returns nil if calls are not recorded.
	Record func() *recording.Recording
}

// Bridge is the audio of one call. Only the goroutine of the call's loop may use it.
type Bridge struct {
	config   Config
	caller   *leg.SIP
	members  []*member
	recorder recorder
	mixer    *mixer // It is nil unless the call has a party.

	callerTones   waitingTones
	operatorTones waitingTones // The operator of a call-back hears these while the caller's phone rings.
	holdTones     holdTones
	modemTicks    modemTicks

	voiceBlocked    time.Duration
	relayedToCaller time.Duration // The speech that countPlayed has counted so far.
	keyPresses      uint32

	// These buffers save an allocation for each frame.
	in  media.Frame
	out media.Samples
}

// NewBridge returns a bridge that has no legs. SetCaller must follow before the first tick.
func NewBridge(c Config) *Bridge { return &Bridge{config: c} }

// SetCaller gives the bridge the caller's leg.
func (b *Bridge) SetCaller(l *leg.SIP) { b.caller = l }

func (b *Bridge) voicePath() voicePath {
	if b.config.Modem.BlocksVoice() {
		return blocked
	}
	return open
}

// VoiceBlocked returns for how long a modem has kept the people from talking.
func (b *Bridge) VoiceBlocked() time.Duration { return b.voiceBlocked }

// CallerPackets returns the counts of the caller's RTP.
func (b *Bridge) CallerPackets() event.Packets {
	stream := b.caller.Media().Audio
	if stream == nil {
		return event.Packets{}
	}
	stats := stream.Stats()
	return event.Packets{Received: stats.Received, Lost: stats.Lost}
}

// CallerHasSentRTP reports whether any RTP has arrived from the caller.
func (b *Bridge) CallerHasSentRTP() bool { return !b.caller.Media().Audio.Stats().LastHeard.IsZero() }

// Close ends the recording.
func (b *Bridge) Close() { b.recorder.close() }
