package call

import (
	"context"
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"example.com/psap-sip/internal/call/leg"
	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/msd"
	"example.com/psap-sip/sip"
)

// slowMap is a map that needs this much time for each place.
type slowMap time.Duration

func (m slowMap) Place(context.Context, msd.Position) (*event.Place, error) {
	time.Sleep(time.Duration(m))
	return &event.Place{Town: "Vaduz"}, nil
}

// task is an input that only this test has.
type task func()

func (task) Input() {}

func TestASlowMapHoldsACallUpBrieflyAndItsPlaceFollows(t *testing.T) {
	settings, err := config.Literal("")
	testenv.Check(t, err)
	octets, err := sim.SampleMSD().Encode()
	testenv.Check(t, err)
	for delay, want := range map[time.Duration]string{
		time.Millisecond: `[1ms msd "near Vaduz"]`,
		time.Second:      `[40ms msd "" 1s place "near Vaduz"]`,
	} {
		synctest.Test(t, func(t *testing.T) {
			var got []string
			began := time.Now()
			b := NewSwitchboard(Options{
				Settings: func() *config.Config { return settings },
				Atlas:    func() Gazetteer { return slowMap(delay) },
				Publish: func(e event.Event, _ func()) {
					got = append(got, fmt.Sprintf("%v %s %q", time.Since(began), e.Type, e.Place.Place))
				},
			})
			c := newCall(b, event.Origin{Mode: settings.Mode}, config.RouteKey{})
			time.AfterFunc(2*time.Second, c.loop.NewBrowser().HangUp) // A loop runs while it has a leg.
			takeMSD := task(func() {
				for _, a := range c.exchange.Invited(sip.Data{MSD: &sip.MSD{Octets: octets}}, true) {
					if a.Event.MSD != nil {
						c.emit(a.Event)
					}
				}
			})
			c.loop.Run(takeMSD, func(in leg.Input) {
				switch in := in.(type) {
				case task:
					in()
				case placeFound:
					c.handle(in)
				}
			})
			if fmt.Sprint(got) != want {
				t.Errorf("got %v, want %s", got, want)
			}
		})
	}
}
