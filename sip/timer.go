package sip

import (
	"fmt"
	"strings"
	"time"

	wire "github.com/emiago/sipgo/sip"

	"example.com/psap-sip/sip/internal/header"
)

// sessionTimer is the state of a session timer (RFC 4028). We ask for a timer only after a 422. We accept any
// interval that the far end asks for, however short, because rejecting it with 422 would delay an emergency call.
type sessionTimer struct {
	seconds   uint32 // the session interval, or 0 for no timer
	minSE     uint32 // the interval that a 422 asked for
	refusals  int    // the number of our refreshes that were rejected in a row
	useUpdate bool   // we refresh by UPDATE rather than by re-INVITE
	// updateWasAllowed is set once useUpdate has been true at the start of an interval.
	// From then on the far end's Allow is ignored, and only its rejections change useUpdate.
	updateWasAllowed bool
	reinviting       bool // one of our re-INVITEs awaits its response
	generation       int  // is incremented by stop, so that a timer that has already fired can be ignored
	refresh, expiry  *time.Timer
}

func (t *sessionTimer) stop() {
	t.generation++
	for _, timer := range []*time.Timer{t.refresh, t.expiry} {
		if timer != nil {
			timer.Stop()
		}
	}
}

// grantTimer adds the session timer's headers to our 200 for an INVITE or UPDATE, and starts the timer.
func (s *Session) grantTimer(req *wire.Request, res *wire.Response) {
	asked := header.Get(req, "Session-Expires")
	understood := header.HasToken(req, "Supported", "timer") || header.HasToken(req, "Require", "timer")
	named := strings.ToLower(header.Parameter(asked, "refresher"))
	refresher := "uas"
	if named == "uac" || (named == "" && understood) {
		refresher = "uac"
	}
	if header.Number(asked) > 0 {
		header.Add(res, "Session-Expires", fmt.Sprintf("%d;refresher=%s", header.Number(asked), refresher))
		if understood {
			header.Add(res, "Require", "timer")
		}
	}
	s.startTimer(req, header.Number(asked), refresher == "uas")
}

// adoptTimer starts the timer that the far end's 200 for our INVITE or UPDATE specifies.
func (s *Session) adoptTimer(res *wire.Response) {
	granted := header.Get(res, "Session-Expires")
	s.startTimer(res, header.Number(granted), !strings.EqualFold(header.Parameter(granted, "refresher"), "uas"))
}

func (s *Session) startTimer(from wire.Message, seconds uint32, weRefresh bool) {
	t := &s.dialog.timer
	t.seconds = seconds
	if !t.updateWasAllowed && header.HasToken(from, "Allow", "UPDATE") {
		t.useUpdate = true
	}
	t.updateWasAllowed = t.updateWasAllowed || t.useUpdate
	s.restartTimer()
	if weRefresh && seconds > 0 {
		s.refreshAfter(t.interval() / 2)
	}
}

func (t *sessionTimer) interval() time.Duration { return time.Duration(t.seconds) * time.Second }

// restartTimer begins a new session interval. RFC 4028 would hang up as much as a third of the interval early, but an emergency call gets all of it.
func (s *Session) restartTimer() {
	t := &s.dialog.timer
	t.stop()
	if t.seconds == 0 {
		return
	}
	generation := t.generation
	t.expiry = s.after(t.interval(), func() {
		if t.generation == generation {
			s.hangUp(Ended{Cause: Expired})
		}
	})
}

func (s *Session) refreshAfter(delay time.Duration) {
	generation := s.dialog.timer.generation
	s.dialog.timer.refresh = s.after(delay, func() {
		if s.dialog.timer.generation == generation {
			s.refresh()
		}
	})
}

func (s *Session) refresh() {
	t := &s.dialog.timer
	retry := func() { s.refreshAfter(max(t.interval()/10, wire.T1)) }
	method := wire.UPDATE
	if !t.useUpdate {
		method = wire.INVITE
		if s.dialog.unacked != nil || t.reinviting {
			retry()
			return
		}
		t.reinviting = true
	}
	s.send(&s.dialog, s.build(method, func(req *wire.Request) {
		s.addCapabilities(req)
		header.Add(req, "Session-Expires", fmt.Sprintf("%d;refresher=uac", t.seconds))
		if t.minSE > 0 {
			header.Add(req, "Min-SE", fmt.Sprint(t.minSE))
		}
		if req.IsInvite() {
			setBody(req, s.negotiation.repeatAsOffer(), Data{})
		}
	}), 0, func(status Status, res *wire.Response) {
		if method == wire.INVITE {
			t.reinviting = false
		}
		switch {
		case status == noSuchDialog:
			s.hangUp(Ended{Cause: Vanished})
		case status == 0 || status == timedOut:
			retry()
		case !status.isSuccess():
			s.refreshRefused(status, res)
		default:
			t.refusals = 0
			s.dialog.refreshTarget(res)
			if method == wire.INVITE {
				answer, _ := readBody(res)
				_ = s.applyAnswer(answer) // If the answer is unusable, the audio stays as it is.
			}
			if header.Get(res, "Session-Expires") == "" {
				s.startTimer(res, t.seconds, true) // A proxy asked for the timer, and the far end does not support timers.
			} else {
				s.adoptTimer(res)
			}
		}
	})
}

// refreshRefused schedules another refresh: with a longer interval after a 422, unchanged after a 491, and otherwise with the other method.
// A peer that responds has not vanished, so the session also gets a new interval.
func (s *Session) refreshRefused(status Status, res *wire.Response) {
	t := &s.dialog.timer
	t.refusals++
	minSE := header.Number(header.Get(res, "Min-SE"))
	switch {
	case status == intervalTooSmall && minSE > t.minSE:
		t.minSE = minSE
		t.seconds = max(t.seconds, minSE)
	case status != requestPending:
		t.useUpdate = !t.useUpdate
	}
	const promptTries = 3
	delay := t.interval() / 2
	if t.refusals <= promptTries {
		delay = min(delay, wire.T1)
	}
	s.restartTimer()
	s.refreshAfter(delay)
}
