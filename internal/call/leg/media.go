package leg

import (
	"errors"
	"net/netip"
	"sync/atomic"
	"time"

	"example.com/psap-sip/internal/support/opencore"
	"example.com/psap-sip/media"
	"example.com/psap-sip/media/amr"
	"example.com/psap-sip/sip"
)

// Media is the streams of a leg. The leg's loop opens, configures and closes them as the signalling requires.
type Media struct {
	// Audio is nil until the leg has a port. It is closed when the leg ends.
	Audio *media.Stream
	// Text is nil until real-time text has a port. It is closed when the leg ends.
	Text *media.TextStream
	// LastText is the text that had arrived, and had not been read, when the leg ended.
	LastText string
	// Negotiated is the result of the last offer and answer.
	Negotiated sip.Media
	// Latch lists the networks that may send RTP in place of the address in the SDP.
	Latch []netip.Prefix

	closed bool
	watch  watch
	// audioFlaws and textFlaws are the flaws of packets that have been reported.
	audioFlaws, textFlaws flawSet
	// arrivalPosted keeps a burst of packets from filling the loop's queue.
	arrivalPosted atomic.Bool
}

// HasAudio reports whether Audio can be read and written.
func (m *Media) HasAudio() bool { return !m.closed && m.Negotiated.Codec != "" }

// OnHold reports whether the SDP says that audio does not flow both ways.
func (m *Media) OnHold() bool { return !m.Negotiated.Send || !m.Negotiated.Receive }

// plug makes the stream of a media.Pipe the audio, in A-law.
func (m *Media) plug(stream *media.Stream) {
	const payloadType = 8
	m.Audio = stream
	m.configure(sip.Media{Codec: sip.PCMA, PayloadType: payloadType, Send: true, Receive: true})
}

func (m *Media) configure(negotiated sip.Media) {
	err := errors.Join(m.Audio.Configure(sessionOf(negotiated, m.Latch)), m.configureText(negotiated))
	if err != nil {
		// This is a bug. Package sip agrees only to SRTP suites that package media has, and to codecs that this machine has.
		panic(err)
	}
	m.Negotiated = negotiated
}

// sessionOf converts the result of an offer and answer to the configuration of a stream.
func sessionOf(m sip.Media, latch []netip.Prefix) media.Session {
	return media.Session{
		Remote:        m.Remote,
		RemoteRTCP:    m.RemoteRTCP,
		Codec:         media.Codec(m.Codec),
		PayloadType:   m.PayloadType,
		EventType:     m.EventType,
		Send:          m.Send,
		Latch:         latch,
		Keys:          media.Keys{Suite: m.Suite, Local: m.LocalKey, Remote: m.RemoteKey},
		Peer:          m.Peer,
		RemoteMKI:     m.RemoteMKI,
		PlainRTCP:     m.PlainRTCP,
		OwnType:       m.OwnType,
		OtherFormats:  otherFormatsOf(&m),
		MaxPacketTime: m.MaxPacketTime,
		Library:       opencore.System(),
		AMR: amr.Format{
			OctetAligned: m.AMR.OctetAligned,
			Modes:        amr.ModeSet(m.AMR.Modes),
			ChangePeriod: m.AMR.ChangePeriod,
			NeighborOnly: m.AMR.NeighborOnly,
		},
	}
}

func otherFormatsOf(m *sip.Media) (formats []media.Format) {
	for _, f := range m.OtherFormats {
		if f.Codec != "" {
			formats = append(formats, media.Format{Codec: media.Codec(f.Codec), PayloadType: f.PayloadType, OctetAligned: f.OctetAligned})
		}
	}
	return formats
}

func (m *Media) replaceAudio(stream *media.Stream) {
	m.closeAudio()
	m.Audio = stream
	m.watch = watch{}
}

// Close frees the ports, and keeps the text that has not been read. The loop calls it when the leg ends.
// An owner calls it only if it gives up a loop whose leg has not ended.
func (m *Media) Close(now time.Time) {
	if m.HasText() {
		m.LastText = m.Text.Flush(now)
	}
	m.closed = true
	m.closeAudio()
	m.closeText()
}

func (m *Media) closeAudio() {
	if m.Audio != nil {
		m.Audio.Close()
	}
}
