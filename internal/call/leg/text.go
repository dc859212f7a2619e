package leg

import (
	"net/netip"

	"example.com/psap-sip/media"
	"example.com/psap-sip/sip"
)

// HasText reports whether the leg's Text can be read and written. A nil leg's cannot.
func (l *Leg) HasText() bool { return l.Flowing() && l.Negotiated.Text.Agreed && l.Text != nil }

// TextPort returns the function by which a leg's session gets a port for text.
// It runs in the session's order, and so its stream reaches the loop before the session's end does.
func (l *Loop) TextPort(leg *Leg) sip.TextPort {
	var bound netip.Addr
	var port uint16
	return func(route sip.Route) (uint16, error) {
		if port != 0 && route.Bound == bound {
			return port, nil
		}
		stream, err := l.ports.OpenText(route.Bound)
		if err != nil {
			return 0, err
		}
		bound = route.Bound
		port = stream.Port()
		l.Post(textOpened{leg, stream})
		return port, nil
	}
}

func (l *Leg) configureText(m sip.Media) error {
	t := m.Text
	if !t.Agreed || l.Text == nil {
		return nil
	}
	return l.Text.Configure(media.TextSession{
		RedundancyType: t.RedundancyType,
		Rate:           t.Rate,
		Session: media.Session{
			Remote:      t.Remote,
			RemoteRTCP:  t.RemoteRTCP,
			PayloadType: t.PayloadType,
			Send:        t.Send,
			Latch:       l.Latch,
			Peer:        m.Peer,
			Keys:        media.Keys{Suite: t.Suite, Local: t.LocalKey, Remote: t.RemoteKey},
			RemoteMKI:   t.RemoteMKI,
			PlainRTCP:   t.PlainRTCP,
		},
	})
}

func (l *Leg) replaceText(stream *media.TextStream) {
	l.closeText()
	l.Text = stream
}

func (l *Leg) closeText() {
	if l.Text != nil {
		l.Text.Close()
	}
}
