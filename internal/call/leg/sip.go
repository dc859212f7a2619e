package leg

import (
	"net/netip"

	"example.com/psap-sip/media"
	"example.com/psap-sip/sip"
)

// SIP is a leg that consists of a SIP session and its RTP.
type SIP struct {
	*sip.Session
	loop  *Loop
	media Media
}

// Accept makes a leg of an incoming session. It also returns the function that sip.Config.Invite must return.
// The leg has no RTP port until OpenAudio.
func (l *Loop) Accept(session *sip.Session) (*SIP, func(sip.Event)) {
	s := &SIP{Session: session, loop: l}
	return s, l.register(s)
}

// OpenAudio gives an accepted leg its RTP port, on the route of its INVITE. It must succeed before the leg is answered.
func (s *SIP) OpenAudio(route sip.Route) (err error) {
	s.media.Audio, err = s.loop.openAudio(route)
	return err
}

// Invitation is a call to place. Dial fills in its Port and TextPort.
type Invitation struct {
	sip.Invitation
	Text bool // The INVITE offers real-time text.
}

// Dial places a call.
func (l *Loop) Dial(agent *sip.Agent, invitation Invitation) *SIP {
	s := &SIP{loop: l}
	if invitation.Text {
		invitation.TextPort = s.TextPort()
	}
	invitation.Port = func(route sip.Route) (uint16, error) {
		stream, err := l.openAudio(route)
		if err != nil {
			return 0, err
		}
		l.Post(audioOpened{&s.media, stream})
		return stream.Port(), nil
	}
	s.Session = agent.Dial(invitation.Invitation, l.register(s))
	return s
}

func (l *Loop) openAudio(route sip.Route) (*media.Stream, error) {
	stream, err := l.ports.Open(route.Bound)
	if err == nil && l.TraceRTP != nil {
		stream.Trace(l.TraceRTP)
	}
	return stream, err
}

// Port returns the RTP port that OpenAudio has opened.
func (s *SIP) Port() uint16 { return s.media.Audio.Port() }

// TextPort returns the function by which the session gets a port for real-time text.
// The session calls that function in order with its events, so the loop gets the stream before it gets sip.Ended.
func (s *SIP) TextPort() sip.TextPort {
	var bound netip.Addr
	var port uint16
	return func(route sip.Route) (uint16, error) {
		if port != 0 && route.Bound == bound {
			return port, nil
		}
		stream, err := s.loop.ports.OpenText(route.Bound)
		if err != nil {
			return 0, err
		}
		bound = route.Bound
		port = stream.Port()
		s.loop.Post(textOpened{&s.media, stream})
		return port, nil
	}
}

// Media implements Leg.
func (s *SIP) Media() *Media { return &s.media }

// OfferText sends a re-INVITE that offers real-time text.
func (s *SIP) OfferText() { s.Session.OfferText(s.TextPort()) }

// Person returns "", because SIP does not say who has picked up a phone.
func (*SIP) Person() string { return "" }

// IsMuted returns false, because a phone or a gateway may send digital silence in any pause.
func (*SIP) IsMuted(*media.Samples) bool { return false }
