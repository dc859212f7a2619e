package suite

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/lab/bench"
	"example.com/psap-sip/internal/lab/cases"
	"example.com/psap-sip/internal/lab/report"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/server"
	"example.com/psap-sip/internal/tables"
	"example.com/psap-sip/media"
	"example.com/psap-sip/pushpull"
	"example.com/psap-sip/sip"
)

// TestVehicle listens on the addresses in settings, and runs the cases on the calls that arrive.
func (s *Suite) TestVehicle(ctx context.Context, settings *config.Config) (bench.Verdict, error) {
	listening, set, err := server.Listening(settings)
	if err != nil {
		return bench.Inconclusive, err
	}
	if set == nil && slices.ContainsFunc(s.Cases, func(c cases.Case) bool { return c.Kind == cases.InBand }) {
		return bench.Inconclusive, errors.New("modem.tables is none, and the in-band cases need the modem; name a tables file, or lab")
	}
	listening.Network = s.Network
	ports := media.NewPoolOn(s.Network, settings.Media.Ports.First, settings.Media.Ports.Last)
	listen := func() (*bench.Sockets, error) {
		network, err := bench.Listen(listening, ports, func(in *sip.Incoming) bench.Route { return routeOf(in, settings) })
		if err != nil {
			return nil, server.ListenError("sip.listen", err)
		}
		return network, nil
	}
	s.Facts = append(s.Facts, declaredFacts(s.Declared)...)
	return s.run(ctx, listen, cmp.Or(set, tables.Lab().With(settings.Assume)), cases.Vehicle)
}

// routeOf applies the settings to an incoming call.
// A call-back goes through a trunk that has a URI, or else directly to the caller.
func routeOf(in *sip.Incoming, settings *config.Config) bench.Route {
	trunk := settings.TrunkOf(in.Source.AddrPort.Addr()) // not nil, because calls from other addresses never get here
	key := config.RouteKey{Dialled: []string{in.Dialled.User(), in.To.User()}, Trunk: trunk.Name}
	route := bench.Route{Pull: settings.ModeFor(key) == pushpull.Pull, Latch: config.Prefixes(trunk.Latch)}
	carrier := settings.CallBackTrunk(trunk.Name)
	route.CallBack = cmp.Or(carrier, trunk).CallBack(in.Caller.Number, in.PhoneContext)
	if carrier == nil {
		route.CallBack.Target = in.Contact()
		route.CallBack.Via = in.Source.URI("")
	}
	return route
}

func declaredFacts(d cases.Declaration) (facts []report.Fact) {
	add := func(name, value string) {
		if value != "" {
			facts = append(facts, report.Fact{Name: name, Value: value})
		}
	}
	add("Declared VIN", d.VIN)
	add("Declared category", string(d.VehicleType))
	add("Declared propulsion", strings.Join(d.Propulsion.Names(), ", "))
	if d.Position != nil {
		add("True position", d.Position.String())
	}
	return facts
}

// ErrNeedsConsent is returned when the answering point is not on this machine, and the tester has not confirmed the test.
var ErrNeedsConsent = errors.New("this answering point is not on loopback; agree on the test with whoever runs it, and give --yes")

// TestPSAP runs the cases against an answering point, with the simulated vehicle as the caller.
// ca is a PEM file, or "" for the system's certificates.
func (s *Suite) TestPSAP(ctx context.Context, set *tables.Set, ca string, consent bool) (bench.Verdict, error) {
	s.Console.warn(fmt.Sprintf("Each test call will ring at %v, %d in all.", s.Target, len(s.turns())))
	isLocal := isLoopback(s.Target) && (s.PullTarget.IsZero() || isLoopback(s.PullTarget))
	if !consent && !isLocal {
		return bench.Inconclusive, ErrNeedsConsent
	}
	calling, err := sim.SIPConfigFor(ctx, s.Target, ca)
	if err != nil {
		return bench.Inconclusive, err
	}
	calling.Network = s.Network
	listen := func() (*bench.Sockets, error) { return bench.Listen(calling, sim.Ports(s.Network), nil) }
	s.Facts = append(s.Facts, report.Fact{Name: "Answering point", Value: s.Target.String()})
	return s.run(ctx, listen, set, cases.PSAP)
}

// isLoopback reports whether target is on this machine.
// It does not use DNS, because the answer might differ when the call is placed.
func isLoopback(target sip.URI) bool {
	ip, _ := netip.ParseAddr(target.Host()) // a host name gives the zero address, which is not loopback
	return ip.IsLoopback() || strings.EqualFold(target.Host(), "localhost")
}
