// Package demo runs a node, an operator and vehicles in one process, over real SIP and RTP on loopback.
package demo

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"time"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/server"
	"example.com/psap-sip/internal/support/serial"
	"example.com/psap-sip/modem"
	"example.com/psap-sip/msd"
	"example.com/psap-sip/sip"
)

// Options choose what is shown.
type Options struct {
	NG   bool   // the MSD comes in the INVITE
	Stay bool   // go on with the console until the context ends
	Map  string // an MBTiles file for the console, or ""
	Out  io.Writer
	Log  *slog.Logger
}

// stage contains the three parties of the demo: the node, the vehicles and the operator.
type stage struct {
	Options
	endpoint            *server.Server
	vehicles, operators *sim.Station
	tables              *modem.Tables
	events              serial.Log[event.Event]
}

// Run places a call, and returns an error unless its MSD arrived intact and audio crossed both ways.
func Run(ctx context.Context, o Options) error {
	folder, err := os.MkdirTemp("", "psap-demo-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(folder)
	s := &stage{Options: o, tables: modem.Lab()}
	if s.operators, err = sim.NewStation(sim.Answering(sim.Profile{Voice: sim.OperatorVoice, Ring: 500 * time.Millisecond})); err != nil {
		return err
	}
	defer s.operators.Close()
	if s.vehicles, err = sim.NewStation(sim.Options{Answer: s.answerCallBack}); err != nil {
		return err
	}
	defer s.vehicles.Close()
	contacts, err := sim.NewStation(sim.Options{Answer: answerAsContact})
	if err != nil {
		return err
	}
	defer contacts.Close()
	targets := s.operators.URI("operator").String()
	if o.Stay {
		targets = event.Console + ", " + targets
	}
	settings, err := config.Literal(fmt.Sprintf(`
sip: {listen: "udp://127.0.0.1:0"}
http: {listen: "127.0.0.1:0"}
operator: {targets: %q}
routes: {dialled: %q, targets: console}
map: {file: %q}
trunks: {name: demo, addresses: 127.0.0.1, uri: %q, caller_id: 112}
store: {url: %q, recordings: %q}`, targets, consoleNumber, o.Map, s.vehicles.URI(""), filepath.Join(folder, "demo.db"), folder) + contactSettings(contacts))
	if err != nil {
		return err
	}
	if err := server.Check(settings); err != nil {
		return err
	}
	if s.endpoint, err = server.Start(settings, server.Options{Log: o.Log, OnEvent: s.events.Add}); err != nil {
		return err
	}
	defer s.endpoint.Close()
	if o.Stay {
		fmt.Fprintf(o.Out, "The console is at %s\n\n", s.endpoint.URL())
	}
	if err := s.show(ctx); err != nil || !o.Stay {
		return err
	}
	return s.stay(ctx)
}

func (s *stage) emergencyURI() sip.URI { return s.endpoint.SIP()[0].URI("112") }

// show places the call, and prints each step as it happens.
func (s *stage) show(ctx context.Context) error {
	ctx, cancel := context.WithTimeoutCause(ctx, 40*time.Second, errors.New("no progress in 40 s"))
	defer cancel()
	sent, err := sim.SampleMSD().Encode()
	if err != nil {
		return err
	}
	how := "by the in-band modem, with the lab tables"
	if s.NG {
		how = "in the INVITE (RFC 8147)"
	}
	fmt.Fprintf(s.Out, "A simulated car calls %v, and sends its MSD %s.\n\n", s.emergencyURI(), how)
	n := newNarrator(ctx, s.Out)
	defer n.stop()
	car := s.vehicles.Call(s.emergencyURI(), sim.Profile{
		Identity: sip.Identity{Number: "+436770000112"},
		Voice:    sim.CallerVoice,
		Vehicle: &sim.Vehicle{
			MSD:    sent,
			Tables: s.tables,
			NG:     s.NG,
		},
	})
	n.followEvents(&s.events)
	n.follow("vehicle", car)
	received, err := s.events.Await(ctx, func(e event.Event) bool { return e.MSD != nil || e.Type == event.Fallback || e.Type == event.Ended })
	if err != nil || received.MSD == nil || !bytes.Equal(received.MSD.Octets, sent) {
		return errors.Join(errors.New("the MSD did not arrive intact"), err)
	}
	operator, err := s.operators.Called.Await(ctx, func(*sim.Party) bool { return true })
	if err != nil {
		return fmt.Errorf("the operator was not rung: %w", err)
	}
	n.follow("operator", operator)
	_, ackErr := car.Await(ctx, sim.Acknowledged)
	_, downlinkErr := car.AwaitSound(ctx, sim.OperatorVoice, time.Time{})
	_, uplinkErr := operator.AwaitSound(ctx, sim.CallerVoice, time.Time{})
	if err := errors.Join(ackErr, downlinkErr, uplinkErr); err != nil {
		return fmt.Errorf("the acknowledgement or the audio did not cross: %w", err)
	}
	operator.HangUp()
	if _, err := car.Await(ctx, sim.Ended); err != nil {
		return fmt.Errorf("the hang-up did not reach the vehicle: %w", err)
	}
	_, _ = s.events.Await(ctx, func(e event.Event) bool { return e.Type == event.Ended })
	n.stop()
	s.printResult(&received.MSD.MSD, operator.Invite)
	return nil
}

func (s *stage) printResult(m *msd.MSD, invite *sip.Incoming) {
	fmt.Fprintf(s.Out, "\n  %s\n\nThe operator's phone got:\n", strings.ReplaceAll(strings.TrimSpace(m.String()), "\n", "\n  "))
	for _, name := range []string{"X-eCall-Id", "X-eCall-Position", "X-eCall-VIN"} {
		fmt.Fprintf(s.Out, "  %s: %s\n", name, invite.Header(name))
	}
	fmt.Fprint(s.Out, "\nOK: the MSD arrived intact, and audio crossed both ways.\n")
}
