package modem

import (
	"math/rand/v2"
	"testing"
	"time"

	"example.com/psap-sip/internal/test/channel"
)

func TestAListenerIsSparedAVehicleThatMissesTheACKs(t *testing.T) {
	const second = SampleRate / FrameSamples
	for name, c := range map[string]struct {
		outage     [2]int // when the uplink's audio is missing, in frames after the MSD
		beginAgain int    // frames after the MSD, or 0 for never
		allowed    int    // frames of the modem that a listener may hear
	}{
		"it goes on for ever":                  {},
		"it begins again after eight versions": {beginAgain: 10 * second},
		"it begins again after our last ACK":   {beginAgain: 14 * second, allowed: 2},
		"its audio stalls":                     {outage: [2]int{second, 7 * second}, allowed: second / 2},
	} {
		t.Run(name, func(t *testing.T) {
			r := rand.New(rand.NewPCG(1, 2))
			l := newLoop(labTables, randomPayload(r, 40), r, channel.ALaw(), channel.ALaw())
			l.psap.SendStart()
			if _, ok := l.until(Received, 10*time.Second); !ok {
				t.Fatalf("no MSD within 10 s: %s", story(l.atPSAP))
			}
			l.psap.SendHlack(0)
			var down, up Frame
			heard := 0
			for n := 1; n <= 18*second; n++ {
				if n == c.beginAgain {
					l.ivs.beginUplink()
				}
				l.psap.Transmit(&down)
				l.ivs.Transmit(&up)
				if n >= c.outage[0] && n < c.outage[1] {
					continue
				}
				l.psap.Receive(&up, 0)
				if !l.psap.Sending() && !l.psap.Hearing() {
					heard++
				}
			}
			if heard > c.allowed {
				t.Errorf("a listener heard %d frames of the modem, want at most %d", heard, c.allowed)
			}
			for range 2 * second {
				l.psap.Transmit(&down)
				l.psap.Receive(new(Frame), 0)
			}
			if l.psap.Hearing() {
				t.Error("Hearing is true 2 s after the vehicle has stopped, want false")
			}
		})
	}
}

func TestAListenerIsSparedAnUplinkWhoseBeginningWasLost(t *testing.T) {
	const second = SampleRate / FrameSamples
	for name, silenceComes := range map[string]bool{"silence comes in its place": true, "no audio comes at all": false} {
		t.Run(name, func(t *testing.T) {
			r := rand.New(rand.NewPCG(1, 2))
			psap, ivs := NewPSAP(labTables), NewIVS(labTables, randomPayload(r, 40))
			var down, up Frame
			psap.SendStart()
			for range 5 * second {
				if silenceComes {
					psap.Receive(new(Frame), 0)
				}
				psap.Transmit(&down)
				if ivs.Sending() {
					ivs.Transmit(&up) // from here on it hears nothing
				} else {
					ivs.Process(&down, &up)
				}
			}
			psap.Stop()
			heard := 0
			for range 10 * second {
				ivs.Transmit(&up)
				psap.Process(&up, &down)
				if !psap.Sending() && !psap.Hearing() {
					heard++
				}
			}
			if !ivs.Sending() {
				t.Error("the vehicle has stopped sending, so the test proves nothing")
			}
			if heard > second {
				t.Errorf("a listener heard %d frames of the modem, want at most %d", heard, second)
			}
		})
	}
}

func TestAnUplinkIsReportedAsStoppedOnlyWhenItHas(t *testing.T) {
	const second = SampleRate / FrameSamples
	r := rand.New(rand.NewPCG(1, 2))
	l := newLoop(labTables, randomPayload(r, 40), r, channel.ALaw(), channel.ALaw())
	l.psap.SendStart()
	if _, ok := l.until(Received, 10*time.Second); !ok {
		t.Fatalf("no MSD within 10 s: %s", story(l.atPSAP))
	}
	l.psap.SendHlack(0)
	const sends = 15 * second
	var stoppedAt []int
	for n := range sends + 3*second {
		var down, up Frame
		if n < sends {
			l.ivs.Transmit(&up)
		}
		for _, notice := range l.psap.Process(&up, &down) {
			if notice.Kind == UplinkStopped {
				stoppedAt = append(stoppedAt, n)
			}
		}
	}
	if len(stoppedAt) != 1 || stoppedAt[0] < sends {
		t.Errorf("the uplink is reported as stopped at the frames %v, want once from %d on", stoppedAt, sends)
	}
}
