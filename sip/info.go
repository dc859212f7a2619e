package sip

import (
	"time"

	wire "github.com/emiago/sipgo/sip"

	"example.com/psap-sip/sip/internal/header"
)

// ackPatience outlasts one lost 200. It has an end, as some calls go on without any ACK.
const ackPatience = time.Second

// SendData sends eCall data by INFO. A failure comes back as InfoFailed.
// A caller would refuse an INFO that overtook our 200, so it waits up to 1 s for the first ACK.
func (s *Session) SendData(data Data) {
	s.do(func() {
		s.dialog.unsent = append(s.dialog.unsent, data)
		if s.awaitsFirstACK() {
			s.after(ackPatience, s.flushData)
		} else {
			s.flushData()
		}
	})
}

func (s *Session) awaitsFirstACK() bool {
	return s.incoming != nil || s.dialog.unacked != nil && s.dialog.unacked.first
}

func (s *Session) flushData() {
	for _, data := range s.dialog.unsent {
		s.sendInfo(data)
	}
	s.dialog.unsent = nil
}

func (s *Session) sendInfo(data Data) {
	info := s.build(wire.INFO, func(req *wire.Request) {
		header.Add(req, "Info-Package", infoPackage)
		header.Add(req, "Content-Disposition", "Info-Package")
		setBody(req, nil, data)
	})
	s.send(&s.dialog, info, 0, func(status Status, _ *wire.Response) {
		if !status.success() {
			s.notify(InfoFailed{status})
		}
		if status == noSuchDialog { // some peers say so of an INFO that they do not like, so a probe decides
			s.probe(0, func(Status) {})
		}
	})
}
