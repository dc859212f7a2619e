package sim

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"sync/atomic"
	"time"

	"example.com/psap-sip/sip"
)

// Trip is one vehicle's incident, with an endpoint that may be anywhere.
type Trip struct {
	Profile
	Target  sip.URI
	CA      string        // a PEM file, or "" for the system's
	Stay    time.Duration // after the answer; 0 hangs up when the MSD is settled
	Redial  bool          // if the call ends before the MSD is acknowledged
	Standby time.Duration // for how long after the call it waits for a call-back
}

const (
	ringTimeout = time.Minute
	// RedialPause is how long after a dropped call the vehicle calls again.
	RedialPause = 2 * time.Second
	redialTime  = 2 * time.Minute
	// voiceBeforeHangUp is how long the occupants speak before a hang-up, which shows that the line is theirs again.
	// The lab takes a sound for a voice if it lasts half a second, and a late frame must not undo that.
	voiceBeforeHangUp = 1200 * time.Millisecond
)

// tripRun is a trip under way.
type tripRun struct {
	*Trip
	out          io.Writer
	began        time.Time
	acknowledged bool
	failure      string
	// standby is the vehicle that a call-back reaches, and since when. It is nil during the eCall.
	standby atomic.Pointer[standby]
}

type standby struct {
	vehicle Vehicle
	since   time.Time
}

// Run prints each step, and returns an error unless an MSD was acknowledged.
func (t *Trip) Run(ctx context.Context, out io.Writer) error {
	config, err := SIPConfigFor(ctx, t.Target, t.CA)
	if err != nil {
		return err
	}
	config.Codecs = *t.codecs()
	j := &tripRun{Trip: t, out: out, began: time.Now()}
	options := Options{SIP: config, Remember: true}
	if t.Standby > 0 {
		options.Answer = j.answer
	}
	station, err := NewStation(options)
	if err != nil {
		return err
	}
	defer station.Close()
	vehicle := j.call(ctx, station)
	if t.Standby > 0 {
		j.awaitCallBack(ctx, station, vehicle)
	}
	if j.acknowledged {
		return nil
	}
	return fmt.Errorf("the MSD was not acknowledged by %v: %s", t.Target, j.failure)
}

// call dials until there is no reason to dial again.
func (j *tripRun) call(ctx context.Context, station *Station) Vehicle {
	for profile := j.Profile; ; {
		vehicle, redials := j.follow(ctx, station.Call(j.Target, profile))
		if !redials || !j.Redial || time.Since(j.began) > redialTime {
			return vehicle
		}
		select {
		case <-time.After(RedialPause):
		case <-ctx.Done():
			return vehicle
		}
		j.print(time.Now(), "calling again")
		profile.Vehicle = &vehicle
	}
}

// follow prints a call's steps, and hangs up when it is time.
func (j *tripRun) follow(ctx context.Context, car *Party) (after Vehicle, redials bool) {
	hangUpTimer := time.AfterFunc(ringTimeout, car.HangUp)
	defer hangUpTimer.Stop()
	j.failure = ""
	byModem := false
	hangUpReason := fmt.Sprint("no answer within ", ringTimeout)
	last, err := car.Reports.Await(ctx, func(r Report) bool {
		if r.Step != Hears || r.Sound > 0 {
			j.print(r.At, r.Text)
		}
		switch r.Step {
		case Answered:
			stay := cmp.Or(j.Stay, ringTimeout)
			hangUpTimer.Reset(stay)
			hangUpReason = fmt.Sprintf("the vehicle hung up after its stay of %v", stay)
		case Progress:
			byModem = true
		case Acknowledged, ClearedDown:
			j.acknowledged = true
		case GaveUp, Ended:
			if r.Text == string(sip.Closed) {
				r.Text = hangUpReason
			}
			j.failure = cmp.Or(j.failure, r.Text)
		default:
		}
		return r.Step == Ended || j.Stay == 0 && (r.Step == Acknowledged || r.Step == ClearedDown || r.Step == GaveUp)
	})
	if err != nil {
		j.failure = err.Error()
	} else if last.Step != Ended && byModem {
		time.Sleep(voiceBeforeHangUp)
	}
	car.HangUp()
	after, redials = car.afterwards()
	return after, redials && last.Step == Ended && last.Text != string(sip.Closed)
}

func (j *tripRun) print(at time.Time, text string) {
	fmt.Fprintf(j.out, "%6.2f s  %s\n", at.Sub(j.began).Seconds(), text)
}

func (j *tripRun) answer(*sip.Incoming) Profile {
	profile := j.Profile
	s := j.standby.Load()
	switch {
	case s == nil:
		profile.Reject = sip.BusyHere
	case s.vehicle.AnswersAfter(time.Since(s.since)):
		profile.Vehicle = &s.vehicle
	default:
		profile.Ring = ringTimeout
	}
	return profile
}

func (j *tripRun) awaitCallBack(ctx context.Context, station *Station, vehicle Vehicle) {
	j.standby.Store(&standby{vehicle, time.Now()})
	j.print(time.Now(), "waiting for a call-back")
	standbyCtx, cancel := context.WithTimeout(ctx, j.Standby)
	defer cancel()
	if car, err := station.Called.Await(standbyCtx, func(p *Party) bool { return p.profile.Reject == 0 }); err == nil {
		j.print(time.Now(), "called back")
		j.follow(ctx, car)
	}
}
