package leg

import (
	"example.com/psap-sip/media"
	"example.com/psap-sip/sip"
)

// HasText reports whether Text can be read and written.
func (m *Media) HasText() bool { return m.HasAudio() && m.Negotiated.Text.Agreed && m.Text != nil }

func (m *Media) configureText(negotiated sip.Media) error {
	t := negotiated.Text
	if !t.Agreed || m.Text == nil {
		return nil
	}
	return m.Text.Configure(media.TextSession{
		RedundancyType:    t.RedundancyType,
		Rate:              t.Rate,
		OwnRedundancyType: t.OwnRedundancyType,
		Blocks:            t.Blocks,
		Session: media.Session{
			Remote:      t.Remote,
			RemoteRTCP:  t.RemoteRTCP,
			PayloadType: t.PayloadType,
			OwnType:     t.OwnType,
			Send:        t.Send,
			Latch:       m.Latch,
			Peer:        negotiated.Peer,
			Keys:        media.Keys{Suite: t.Suite, Local: t.LocalKey, Remote: t.RemoteKey},
			RemoteMKI:   t.RemoteMKI,
			PlainRTCP:   t.PlainRTCP,
		},
	})
}

func (m *Media) replaceText(stream *media.TextStream) {
	m.closeText()
	m.Text = stream
}

func (m *Media) closeText() {
	if m.Text != nil {
		m.Text.Close()
	}
}
