package leg

import "example.com/psap-sip/sip"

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
