// Package leg joins SIP sessions to RTP streams, and runs all legs of one call on one goroutine.
package leg

import (
	"errors"
	"net/netip"
	"sync/atomic"

	"example.com/psap-sip/internal/support/opencore"
	"example.com/psap-sip/media"
	"example.com/psap-sip/media/amr"
	"example.com/psap-sip/sip"
)

// Leg is a SIP session and its audio. Only its loop's goroutine may touch it.
type Leg struct {
	*sip.Session
	// Audio is nil before a dialled leg has a port, and closed once the leg has ended.
	Audio *media.Stream
	// Text is nil until real-time text has a port.
	Text *media.TextStream
	// LastText is what had arrived and was unread when the leg ended.
	LastText string
	// Negotiated is what was last agreed on.
	Negotiated sip.Media
	// Latch lists the networks that may send in place of the address in the SDP.
	Latch []netip.Prefix

	ended bool
	watch watch
	// arrivalPosted keeps a burst of packets from filling the loop's queue.
	arrivalPosted atomic.Bool
}

// Flowing reports whether the stream can be read and written. A nil leg is not.
func (l *Leg) Flowing() bool { return l != nil && !l.ended && l.Negotiated.Codec != "" }

// OnHold reports whether the SDP says that audio does not flow both ways.
func (l *Leg) OnHold() bool { return !l.Negotiated.Send || !l.Negotiated.Receive }

// Accept makes a leg of an incoming session, and returns the function that
// sip.Config.Invite must. The leg has a stream unless there is an error.
func (l *Loop) Accept(s *sip.Session, in *sip.Incoming) (*Leg, func(sip.Event), error) {
	stream, err := l.ports.Open(in.Route.Bound)
	leg := &Leg{Session: s, Audio: stream}
	return leg, l.register(leg), err
}

// Invitation is a call to place. Its Port and TextPort are filled in.
type Invitation struct {
	sip.Invitation
	Text bool // offer real-time text
}

// Dial places a call.
func (l *Loop) Dial(agent *sip.Agent, invitation Invitation) *Leg {
	leg := new(Leg)
	if invitation.Text {
		invitation.TextPort = l.TextPort(leg)
	}
	invitation.Port = func(route sip.Route) (uint16, error) {
		stream, err := l.ports.Open(route.Bound)
		if err != nil {
			return 0, err
		}
		l.Post(streamOpened{leg, stream})
		return stream.Port(), nil
	}
	leg.Session = agent.Dial(invitation.Invitation, l.register(leg))
	return leg
}

// Attach returns a leg that has no SIP session, and the function that takes its events from any goroutine. The last must be sip.Ended.
func (l *Loop) Attach() (*Leg, func(sip.Event)) {
	leg := new(Leg)
	return leg, l.register(leg)
}

// Plug gives an attached leg the stream of a media.Pipe, in A-law.
func (l *Leg) Plug(stream *media.Stream) {
	const payloadType = 8
	l.Audio = stream
	l.configure(sip.Media{Codec: sip.PCMA, PayloadType: payloadType, Send: true, Receive: true})
	stream.SetPatience(media.VoicePatience)
}

// register counts a leg, and returns the function that takes its events.
func (l *Loop) register(leg *Leg) func(sip.Event) {
	l.legs++
	return func(e sip.Event) { l.Post(Signal{leg, e}) }
}

// updateMedia keeps a leg's streams in step with its signalling.
func (l *Loop) updateMedia(s Signal) {
	switch leg := s.Leg; e := s.Event.(type) {
	case sip.MediaChanged:
		leg.configure(e.Media)
	case sip.Ended:
		l.legs--
		if leg.HasText() {
			leg.LastText = leg.Text.Flush(l.now)
		}
		leg.ended = true
		leg.closeStream()
		leg.closeText()
	}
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
