package sim

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"sync/atomic"
	"time"

	"example.com/psap-sip/media"
	"example.com/psap-sip/sip"
)

// Trip is one incident of a simulated vehicle: its eCall to any endpoint, its redials, and a call-back.
type Trip struct {
	Profile
	Target sip.URI
	CA     string        // a PEM file, or "" for the system's certificates
	Stay   time.Duration // how long to stay after the answer; 0 hangs up once the MSD is acknowledged or given up
	Redial bool          // call again if the call ends before the MSD is acknowledged
	// Network, if set, replaces this machine's network.
	Network Network
	Standby time.Duration // how long to wait for a call-back after the call
}

// Network carries both SIP and RTP.
type Network interface {
	sip.Network
	media.Network
}

const (
	ringTimeout = time.Minute
	// RedialPause is how long after a dropped call the vehicle calls again.
	RedialPause = 2 * time.Second
)

// lingerAfter says how long after a step a vehicle without a stay hangs up. Meanwhile its occupants speak.
// The times are longer than those for which the lab watches that a vehicle does not hang up at once.
var lingerAfter = map[Step]time.Duration{
	Acknowledged: 2 * time.Second,
	GaveUp:       6 * time.Second,
	Progress:     ringTimeout,
}

// tripRun is the state of a running Trip.
type tripRun struct {
	*Trip
	out          io.Writer
	began        time.Time
	acknowledged bool
	failure      string
	// standby is the vehicle that waits for a call-back, and the time when it began to wait. It is nil during the eCall.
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
	run := &tripRun{Trip: t, out: out, began: time.Now()}
	options := Options{SIP: config, Remember: true}
	if t.Network != nil {
		options.SIP.Network = t.Network
		options.Media = t.Network
	}
	if t.Standby > 0 {
		options.Answer = run.answer
	}
	station, err := NewStation(options)
	if err != nil {
		return err
	}
	defer station.Close()
	vehicle := run.call(ctx, station)
	if t.Standby > 0 {
		run.awaitCallBack(ctx, station, vehicle)
	}
	if run.acknowledged {
		return nil
	}
	return fmt.Errorf("the MSD was not acknowledged by %v: %s", t.Target, run.failure)
}

// call dials until there is no reason to dial again.
func (t *tripRun) call(ctx context.Context, station *Station) Vehicle {
	profile := t.Profile
	var dropped time.Time
	for {
		vehicle, redials := t.follow(ctx, station.Call(t.Target, profile))
		dropped = cmp.Or(dropped, time.Now())
		if !redials || !t.Redial || !vehicle.RedialsAfter(time.Since(dropped)+RedialPause) {
			return vehicle
		}
		select {
		case <-time.After(RedialPause):
		case <-ctx.Done():
			return vehicle
		}
		t.print(time.Now(), "calling again")
		profile.Vehicle = &vehicle
	}
}

// follow prints a call's steps, and hangs up when it is time.
func (t *tripRun) follow(ctx context.Context, car *Party) (after Vehicle, redials bool) {
	hangUpTimer := time.AfterFunc(ringTimeout, car.HangUp)
	defer hangUpTimer.Stop()
	t.failure = ""
	hangUpReason := fmt.Sprint("no answer within ", ringTimeout)
	_, err := car.Reports.Await(ctx, func(r Report) bool {
		if r.Step != Hears || r.Sound > 0 {
			t.print(r.At, r.Text)
		}
		switch r.Step {
		case Answered:
			stay := cmp.Or(t.Stay, ringTimeout)
			hangUpTimer.Reset(stay)
			hangUpReason = fmt.Sprintf("the vehicle hung up after its stay of %v", stay)
		case Acknowledged, ClearedDown:
			t.acknowledged = true
		case GaveUp, Ended:
			if r.Text == string(sip.Closed) {
				r.Text = hangUpReason
			}
			t.failure = cmp.Or(t.failure, r.Text)
		default:
		}
		if linger, isSet := lingerAfter[r.Step]; isSet && t.Stay == 0 {
			hangUpTimer.Reset(linger)
		}
		return r.Step == Ended || t.Vehicle.HangsUpOn(r.Step)
	})
	if err != nil {
		t.failure = err.Error()
	}
	car.HangUp()
	return car.afterwards()
}

func (t *tripRun) print(at time.Time, text string) {
	fmt.Fprintf(t.out, "%6.2f s  %s\n", at.Sub(t.began).Seconds(), text)
}

func (t *tripRun) answer(*sip.Incoming) Profile {
	profile := t.Profile
	s := t.standby.Load()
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

func (t *tripRun) awaitCallBack(ctx context.Context, station *Station, vehicle Vehicle) {
	t.standby.Store(&standby{vehicle, time.Now()})
	t.print(time.Now(), "waiting for a call-back")
	standbyCtx, cancel := context.WithTimeout(ctx, t.Standby)
	defer cancel()
	car, err := station.Called.Await(standbyCtx, func(p *Party) bool { return p.profile.Reject == 0 })
	if err == nil {
		t.print(time.Now(), "called back")
		t.follow(ctx, car)
	}
}
