package sip

import (
	"regexp"
	"strings"
	"time"

	wire "github.com/emiago/sipgo/sip"

	"example.com/psap-sip/sip/internal/header"
)

// firstACKTimeout is how long an INFO waits for the ACK of the initial INVITE. It is long enough for one
// lost 200 to be retransmitted. The wait must be limited, because some calls continue without any ACK.
const firstACKTimeout = time.Second

// SendData sends eCall data in an INFO request. If the request fails, the owner receives [InfoFailed].
//
// A caller would reject an INFO that overtook our 200. In an incoming call, the INFO therefore waits up to 1 s for the first ACK.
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
	unacked := s.dialog.unacked
	return s.unanswered != nil || (unacked != nil && unacked.initial)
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
		if status == noSuchDialog { // Some peers send 481 for any INFO that they dislike, so a probe checks the dialog.
			s.probe(0, func(Status) {})
		}
	})
}

var dtmfSignal = regexp.MustCompile(`(?i)^\s*(?:signal\s*=\s*)?([0-9A-D*#]|1[01])(?:\s|$)`)

// handleInfo responds to an INFO, and reports any DTMF key in it. It accepts every INFO, unless that names an INFO package other than eCall's.
func (s *Session) handleInfo(req *wire.Request, reply func(Status)) {
	name := header.Bare(header.Get(req, "Info-Package"))
	if name != "" && !strings.EqualFold(name, infoPackage) {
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
