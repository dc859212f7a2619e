package sip

import (
	"time"

	wire "github.com/emiago/sipgo/sip"
)

// Probe sends OPTIONS within the dialog, to check that the far end still knows the call. If the response is 481 or 408,
// or if no response arrives within timeout, the session ends with the cause [Vanished]. A timeout of 0 means 32 s.
//
// Probe does nothing before the call is answered, or while an earlier Probe or Ping awaits its response.
func (s *Session) Probe(timeout time.Duration) {
	s.do(func() {
		s.probe(timeout, func(status Status) {
			if status == 0 || status == timedOut {
				s.hangUp(Ended{Cause: Vanished})
			}
		})
	})
}

// Ping is like [Session.Probe], but reports the status in a [Pinged] event and lets the owner decide what it means.
// Only a 481 ends the session, and the owner then receives [Ended] instead of Pinged.
//
// An outgoing call can also be pinged while it rings. If no response has created an early dialog yet, the status is 0.
// While the call rings, a 481 is reported like any other status, because some phones send 481 in every early dialog.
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

// ping probes the latest early dialog. A 481 ends only that branch of a fork, so ping then probes the previous early dialog.
func (d *dialler) ping(timeout time.Duration) {
	s := d.s
	try := d.current
	if try == nil || try.abandoned || len(try.earlyDialogs) == 0 {
		s.notify(Pinged{})
		return
	}
	branch := try.earlyDialogs[len(try.earlyDialogs)-1]
	s.send(&branch, s.buildEarly(wire.OPTIONS, nil), timeout, func(status Status, _ *wire.Response) {
		if try.abandoned { // The INVITE has moved on to another server.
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
