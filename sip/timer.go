package sip

import (
	"fmt"
	"strings"
	"time"

	wire "github.com/emiago/sipgo/sip"
)

// sessionTimer is the state of RFC 4028. We ask for no timer, and keep any
// that the far end asks for, however short: a 422 would delay an emergency call.
type sessionTimer struct {
	seconds         uint32
	updates         bool // the far end allows UPDATE
	reinviting      bool
	generation      int // tells a timer that fired late from a current one
	refresh, expiry *time.Timer
}

func (t *sessionTimer) stop() {
	t.generation++
	for _, timer := range []*time.Timer{t.refresh, t.expiry} {
		if timer != nil {
			timer.Stop()
		}
	}
}

// grantTimer completes the 200 for an INVITE or UPDATE.
func (s *Session) grantTimer(req *wire.Request, res *wire.Response) {
	asked := header(req, "Session-Expires")
	understood := lists(req, "Supported", "timer") || lists(req, "Require", "timer")
	refresher := "uas"
	if named := strings.ToLower(parameter(asked, "refresher")); named == "uac" || named == "" && understood {
		refresher = "uac"
	}
	if number(asked) > 0 {
		if add(res, "Session-Expires", fmt.Sprintf("%d;refresher=%s", number(asked), refresher)); understood {
			add(res, "Require", "timer")
		}
	}
	s.startTimer(req, number(asked), refresher == "uas")
}

// adoptTimer takes the 200 for our INVITE or UPDATE.
func (s *Session) adoptTimer(res *wire.Response) {
	granted := header(res, "Session-Expires")
	s.startTimer(res, number(granted), !strings.EqualFold(parameter(granted, "refresher"), "uas"))
}

func (s *Session) startTimer(from wire.Message, seconds uint32, weRefresh bool) {
	t := &s.timer
	t.stop()
	if t.seconds, t.updates = seconds, t.updates || lists(from, "Allow", "UPDATE"); seconds == 0 {
		return
	}
	interval := time.Duration(seconds) * time.Second
	if weRefresh {
		s.refreshAfter(interval / 2)
	}
	// The RFC would hang up a third early. An emergency call gets all of its time.
	generation := t.generation
	t.expiry = s.after(interval, func() {
		if t.generation == generation {
			s.hangUp(Ended{Cause: Expired})
		}
	})
}

func (s *Session) refreshAfter(delay time.Duration) {
	generation := s.timer.generation
	s.timer.refresh = s.after(delay, func() {
		if s.timer.generation == generation {
			s.refresh()
		}
	})
}

func (s *Session) refresh() {
	t := &s.timer
	retry := func() { s.refreshAfter(max(time.Duration(t.seconds)*time.Second/10, wire.T1)) }
	method := wire.UPDATE
	if !t.updates {
		if method = wire.INVITE; s.unacked != nil || t.reinviting {
			retry()
			return
		}
		t.reinviting = true
	}
	s.send(&s.dialog, s.build(method, func(req *wire.Request) {
		s.addCapabilities(req)
		if add(req, "Session-Expires", fmt.Sprintf("%d;refresher=uac", t.seconds)); req.IsInvite() {
			setBody(req, s.negotiation.repeat(), Data{})
		}
	}), 0, func(status Status, res *wire.Response) {
		if method == wire.INVITE {
			t.reinviting = false
		}
		switch {
		case s.state == ended:
		case status == noSuchDialog:
			s.hangUp(Ended{Cause: Vanished})
		case !status.success():
			t.updates = t.updates && status != notAllowed
			retry()
		default:
			if s.dialog.follow(res); method == wire.INVITE {
				answer, _ := readBody(res)
				_ = s.takeAnswer(answer) // without a usable one, the audio stays as it is
			}
			if header(res, "Session-Expires") == "" {
				s.startTimer(res, t.seconds, true) // a proxy asked for the timer, and the far end knows none
			} else {
				s.adoptTimer(res)
			}
		}
	})
}
