package leg

import (
	"errors"
	"net/netip"

	"example.com/psap-sip/internal/support/opencore"
	"example.com/psap-sip/media"
	"example.com/psap-sip/media/amr"
	"example.com/psap-sip/sip"
)

// Flowing reports whether the stream can be read and written. A nil leg is not.
func (l *Leg) Flowing() bool { return l != nil && !l.ended && l.Negotiated.Codec != "" }

// OnHold reports whether the SDP says that audio does not flow both ways.
func (l *Leg) OnHold() bool { return !l.Negotiated.Send || !l.Negotiated.Receive }

// Plug gives an attached leg the stream of a media.Pipe, in A-law.
func (l *Leg) Plug(stream *media.Stream) {
	const payloadType = 8
	l.Audio = stream
	l.configure(sip.Media{Codec: sip.PCMA, PayloadType: payloadType, Send: true, Receive: true})
	stream.SetPatience(media.VoicePatience)
}

func (l *Leg) configure(m sip.Media) {
	if err := errors.Join(l.Audio.Configure(SessionOf(m, l.Latch)), l.configureText(m)); err != nil {
		panic(err) // package sip agrees only to suites that package media has, and is given only codecs that this machine has
	}
	l.Negotiated = m
}

// SessionOf returns what has been agreed on as a stream takes it.
func SessionOf(m sip.Media, latch []netip.Prefix) media.Session {
	return media.Session{
		Remote:      m.Remote,
		RemoteRTCP:  m.RemoteRTCP,
		Codec:       media.Codec(m.Codec),
		PayloadType: m.PayloadType,
		EventType:   m.EventType,
		Send:        m.Send,
		Latch:       latch,
		Keys:        media.Keys{Suite: m.Suite, Local: m.LocalKey, Remote: m.RemoteKey},
		Peer:        m.Peer,
		RemoteMKI:   m.RemoteMKI,
		PlainRTCP:   m.PlainRTCP,
		OwnType:     m.OwnType,
		Library:     opencore.System(),
		AMR: amr.Format{
			OctetAligned: m.AMR.OctetAligned,
			Modes:        amr.ModeSet(m.AMR.Modes),
			ChangePeriod: m.AMR.ChangePeriod,
			NeighborOnly: m.AMR.NeighborOnly,
		},
	}
}

func (l *Leg) replaceStream(stream *media.Stream) {
	l.closeStream()
	l.Audio = stream
	l.watch = watch{}
}

func (l *Leg) closeStream() {
	if l.Audio != nil {
		l.Audio.Close()
	}
}
