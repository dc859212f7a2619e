package sip

import (
	"regexp"
	"strings"
	"time"

	wire "github.com/emiago/sipgo/sip"

	"example.com/psap-sip/sip/internal/header"
)

// firstACKTimeout outlasts one lost 200. It has an end, as some calls go on without any ACK.
const firstACKTimeout = time.Second

// SendData sends eCall data by INFO. A failure comes back as InfoFailed.
// A caller would refuse an INFO that overtook our 200, so it waits up to 1 s for the first ACK.
func (s *Session) SendData(data Data) {
	s.do(func() {
		s.dialog.unsent = append(s.dialog.unsent, data)
		if s.awaitsFirstACK() {
			s.after(firstACKTimeout, s.flushData)
		} else {
			s.flushData()
		}
	})
}

func (s *Session) awaitsFirstACK() bool {
	return s.unanswered != nil || s.dialog.unacked != nil && s.dialog.unacked.initial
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
		if !status.isSuccess() {
			s.notify(InfoFailed{status})
		}
		if status == noSuchDialog { // some peers say so of an INFO that they do not like, so a probe decides
			s.probe(0, func(Status) {})
		}
	})
}

var dtmfSignal = regexp.MustCompile(`(?i)^\s*(?:signal\s*=\s*)?([0-9A-D*#]|1[01])(?:\s|$)`)

// handleInfo accepts whatever it is sent, unless that names a package that we did not offer.
func (s *Session) handleInfo(req *wire.Request, reply func(Status)) {
	if name := header.Bare(header.Get(req, "Info-Package")); name != "" && !strings.EqualFold(name, infoPackage) {
		reply(badInfoPackage)
		return
	}
	reply(OK)
	if strings.HasPrefix(header.MediaType(header.Get(req, "Content-Type")), "application/dtmf") {
		if m := dtmfSignal.FindSubmatch(req.Body()); m != nil {
			key := strings.NewReplacer("10", "*", "11", "#").Replace(strings.ToUpper(string(m[1])))
			s.notify(Key{key[0]})
		}
	}
}
