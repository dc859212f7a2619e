package e2e

import (
	"slices"
	"testing"
	"time"

	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/test/siptest"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/media"
	"example.com/psap-sip/msd"
	"example.com/psap-sip/sip"
)

func station(t *testing.T, o sim.Options) *sim.Station {
	t.Helper()
	o.SIP.Network = networkOf(t)
	o.Media = networkOf(t)
	s, err := sim.NewStation(o)
	testenv.Check(t, err)
	t.Cleanup(s.Close)
	return s
}

// nthCalled waits for the n-th call to a station, counting from 1, and returns the party that took it.
func nthCalled(t *testing.T, s *sim.Station, n int) party {
	t.Helper()
	p, err := s.Called.Await(siptest.Context(t), func(*sim.Party) bool {
		n--
		return n == 0
	})
	if err != nil {
		t.Fatal("nobody was rung")
	}
	return party{p, t}
}

// encodedMSD returns the sample MSD of a real call, after some changes.
func encodedMSD(changes ...func(*msd.MSD)) []byte {
	m := sim.SampleMSD()
	m.TestCall = false
	for _, change := range changes {
		change(m)
	}
	data, err := m.Encode()
	if err != nil {
		panic(err)
	}
	return data
}

func voiceCaller() sim.Profile {
	return sim.Profile{Identity: sip.Identity{Number: number}, Voice: sim.CallerVoice}
}

func inBandVehicle(changes ...func(*msd.MSD)) sim.Profile {
	p := voiceCaller()
	p.Vehicle = &sim.Vehicle{MSD: encodedMSD(changes...), Tables: labTables}
	return p
}

func ngVehicle(changes ...func(*msd.MSD)) sim.Profile {
	p := inBandVehicle(changes...)
	p.Vehicle.NG = true
	return p
}

// pullVehicle returns an in-band vehicle that sends its MSD only when it is asked.
func pullVehicle() sim.Profile {
	p := inBandVehicle()
	p.Vehicle.Pull = true
	return p
}

// party is a simulated party whose waits end the test when they fail.
type party struct {
	*sim.Party
	t *testing.T
}

func (p party) await(step sim.Step) sim.Report { return p.awaitNth(step, 1) }

func (p party) awaitNth(step sim.Step, n int) sim.Report {
	p.t.Helper()
	r, err := p.Reports.Await(siptest.Context(p.t), func(r sim.Report) bool {
		if r.Step == step {
			n--
		}
		return n == 0
	})
	if err != nil {
		p.t.Fatalf("no %q among %+v", step, p.Reports.All())
	}
	return r
}

// hears waits until the party hears a sound. If a time is given, only what it hears from then on counts.
func (p party) hears(s sim.Sound, since ...time.Time) sim.Report {
	p.t.Helper()
	r, err := p.AwaitSound(siptest.Context(p.t), s, append(since, time.Time{})[0])
	if err != nil {
		p.t.Fatalf("%v was not heard: %v; got %+v", s, err, p.Reports.All())
	}
	return r
}

// sound returns what the party hears at present.
func (p party) sound() (last sim.Sound) {
	for _, r := range p.Reports.All() {
		if r.Step == sim.Hears {
			last = r.Sound
		}
	}
	return last
}

// count returns how often the party has reported a step.
func (p party) count(step sim.Step) (n int) {
	for _, r := range p.Reports.All() {
		if r.Step == step {
			n++
		}
	}
	return n
}

func (p party) neverHeardTheModem() {
	p.t.Helper()
	if slices.ContainsFunc(p.Reports.All(), func(r sim.Report) bool { return r.Sound == sim.Other }) {
		p.t.Errorf("a signal was heard: %+v", p.Reports.All())
	}
}

// staysUntilAttended keeps a conversation going until the call is attended, so that a hang-up then ends it on purpose.
func (party) staysUntilAttended() { time.Sleep(attendedAfter) }

func tone(s sim.Sound, length time.Duration) (samples []int16) {
	for n := range int(length / media.FrameDuration) {
		var frame media.Samples
		media.Tone(&frame, n, float64(s), 6000)
		samples = append(samples, frame[:]...)
	}
	return samples
}

// speakUntilAttended sends a scripted operator's voice for long enough that the call is attended.
func speakUntilAttended(from *siptest.Audio, invite *siptest.Message) {
	from.Play(invite.Media(), siptest.Packetize(tone(sim.OperatorVoice, attendedAfter), 160))
}

const offersInfo = "Recv-Info: EmergencyCallData.eCall.MSD"

// ngBody returns the body of a next-generation INVITE, with content as its MSD part.
func ngBody(sdp, content string, more ...string) string {
	return siptest.Multipart(append(more, siptest.Part("application/sdp", "", sdp), siptest.Part(siptest.MSDType, "m@v", content))...)
}
