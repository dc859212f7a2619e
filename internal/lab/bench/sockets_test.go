package bench

import (
	"net/netip"
	"testing"
	"time"

	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/test/memnet"
	"example.com/psap-sip/internal/test/siptest"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/media"
	"example.com/psap-sip/sip"
)

func TestACallThatWaitsForAScriptTakesNoPort(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		const calls = 3
		network, _ := memnet.Of(t)
		portsForOneCall := media.NewPoolOn(network, 20000, 20001)
		address := sip.Address{Transport: sip.UDP, AddrPort: netip.MustParseAddrPort("127.0.0.1:5060")}
		config := sip.Config{Listen: []sip.Address{address}, Network: network}
		sockets, err := Listen(config, portsForOneCall, func(*sip.Incoming) Route { return Route{} })
		testenv.Check(t, err)
		defer sockets.Close()
		station, err := sim.NewStation(sim.Options{SIP: sip.Config{Network: network}, Media: network})
		testenv.Check(t, err)
		defer station.Close()
		runForASecond := func() {
			for range time.Second / media.FrameDuration {
				sockets.Tick()
			}
		}

		var callers []*sim.Party
		for range calls {
			callers = append(callers, station.Call(address.URI("112"), sim.Profile{}))
		}
		runForASecond()
		for range calls {
			l, _ := sockets.Incoming()
			l.Answer(sip.Data{}, false)
			runForASecond()
			l.HangUp()
			runForASecond()
		}

		for i, caller := range callers {
			if _, err := caller.Await(siptest.Context(t), sim.Answered); err != nil {
				t.Errorf("call %d was not answered: %v", i+1, err)
			}
		}
		if got := portsForOneCall.InUse(); got != 0 {
			t.Errorf("%d ports are in use after the calls, want 0", got)
		}
	})
}
