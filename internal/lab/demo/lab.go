package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/lab/bench"
	"example.com/psap-sip/internal/lab/cases"
	"example.com/psap-sip/internal/lab/report"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/lab/suite"
	"example.com/psap-sip/modem"
	"example.com/psap-sip/sip"
)

// redialTime replaces the two minutes for which a vehicle redials, so that the demo is short.
const redialTime = 12 * time.Second

// Lab runs all cases on the simulated vehicle, and writes the report to folder.
// If folder is "", it creates a temporary folder.
func Lab(ctx context.Context, out io.Writer, folder, version string) (err error) {
	if folder == "" {
		if folder, err = os.MkdirTemp("", "psap-lab-"); err != nil {
			return err
		}
	}
	settings, err := config.Literal(`sip: {listen: "udp://127.0.0.1:0"}`)
	if err != nil {
		return err
	}
	s := &suite.Suite{
		Cases:      cases.For(cases.Vehicle),
		Options:    cases.Defaults(),
		Wait:       10 * time.Second,
		Trigger:    triggerVehicle,
		Concurrent: true,
		Console:    suite.NewConsole(nil, out),
		Report:     folder,
		Version:    version,
		Facts:      []report.Fact{{Name: "Vehicle", Value: "the simulated one, on loopback"}},
	}
	s.Declared = cases.Declare(sim.SampleMSD())
	s.Declared.Limits.Times = map[cases.Timer]time.Duration{cases.Redial: redialTime}
	s.Activation = event.Test
	s.SteadySound = true
	s.EchoFree = true
	s.Watch = 2 * sim.RedialPause
	s.CallBackAfter = 2 * time.Second
	fmt.Fprintf(out, "The lab's %d cases run on the simulated vehicle, side by side. That takes under a minute.\n", len(s.Cases))
	verdict, err := s.TestVehicle(ctx, settings)
	if err == nil && verdict != bench.Pass {
		err = errors.New("the simulated vehicle did not pass")
	}
	return err
}

func triggerVehicle(ctx context.Context, c cases.Case, target sip.URI) error {
	octets, err := sim.SampleMSD().Encode()
	if err != nil {
		return err
	}
	trip := sim.Trip{Target: target, Stay: time.Minute, Redial: true, Standby: time.Minute}
	trip.Identity.Number = "+436770000112"
	trip.Voice = sim.CallerVoice
	trip.Vehicle = &sim.Vehicle{MSD: octets, Tables: modem.Lab(), NG: c.Kind == cases.NG, RedialTime: redialTime}
	return trip.Run(ctx, io.Discard)
}
