package sip

import (
	"time"

	wire "github.com/emiago/sipgo/sip"
)

// Probe asks whether the far end still knows the dialog. If it does not, or
// is silent for the given time, the session ends as Vanished.
func (s *Session) Probe(timeout time.Duration) {
	s.do(func() {
		s.probe(timeout, func(status Status) {
			if status == 0 || status == timedOut {
				s.hangUp(Ended{Cause: Vanished})
			}
		})
	})
}

// Ping is a Probe that leaves the verdict to the session's owner, who gets Pinged. Only a 481 ends the session.
//
// A call that we have placed can be pinged while it rings. If no response has begun a dialog yet, the status is 0.
// A 481 is then left to the owner too, as some phones say that of every early dialog.
func (s *Session) Ping(timeout time.Duration) {
	s.do(func() {
		if s.dialler != nil {
			s.dialler.ping(timeout)
		} else {
			s.probe(timeout, func(status Status) { s.notify(Pinged{status}) })
		}
	})
}

func (s *Session) probe(timeout time.Duration, judge func(Status)) {
	if s.dialog.probing || s.state != confirmed {
		return
	}
	s.dialog.probing = true
	s.send(&s.dialog, s.build(wire.OPTIONS, nil), timeout, func(status Status, _ *wire.Response) {
		s.dialog.probing = false
		if status == noSuchDialog {
			s.hangUp(Ended{Cause: Vanished})
			return
		}
		judge(status)
	})
}

// ping probes the latest early dialog. A 481 ends only that branch of a fork, and the one before it is probed next.
func (d *dialler) ping(timeout time.Duration) {
	s, try := d.s, d.current
	if try == nil || try.abandoned || len(try.earlyDialogs) == 0 {
		s.notify(Pinged{})
		return
	}
	branch := try.earlyDialogs[len(try.earlyDialogs)-1]
	s.send(&branch, s.buildEarly(wire.OPTIONS, nil), timeout, func(status Status, _ *wire.Response) {
		if try.abandoned { // the INVITE has gone on to another server
			return
		}
		if status != noSuchDialog || len(try.earlyDialogs) <= 1 {
			s.notify(Pinged{status})
			return
		}
		try.forgetEarlyDialog(branch.remote.tag)
		d.ping(timeout)
	})
}
