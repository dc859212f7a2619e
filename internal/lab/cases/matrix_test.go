package cases

import (
	"flag"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/lab/bench"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/tables"
	"example.com/psap-sip/internal/test/channel"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/media"
	"example.com/psap-sip/modem"
	"example.com/psap-sip/msd"
)

var lossSeeds = flag.Uint64("seeds", 8, "how often each case runs on a channel that loses packets")

var lab = tables.Lab()

// trial is one run of a case.
type trial struct {
	Case
	ng      bool
	options Options
	added   bench.Impairment
	set     *tables.Set // of the bench
}

// trials returns each case with each kind of vehicle that it applies to, and also a
// call-back that is too late to be answered.
func trials() (all []trial) {
	o := Defaults()
	o.Declared = Declare(sim.SampleMSD())
	o.Activation = event.Test
	for _, c := range For(Vehicle) {
		for _, ng := range map[Kind][]bool{InBand: {false}, NG: {true}, Either: {false, true}}[c.Kind] {
			all = append(all, trial{Case: c, ng: ng, options: o, set: lab})
		}
	}
	late := all[slices.IndexFunc(all, func(r trial) bool { return r.Name == "call-back" })]
	late.options.CallBackAfter = answersNoMore
	return append(all, late)
}

func trialOf(name string) trial {
	all := trials()
	return all[slices.IndexFunc(all, func(r trial) bool { return r.Name == name })]
}

func (r trial) String() string {
	return fmt.Sprintf("%s (NG: %v, after %v)", r.Name, r.ng, r.options.CallBackAfter)
}

func (r trial) vehicle() sim.Vehicle {
	return sim.Vehicle{MSD: sampleMSD(msd.V3), Tables: lab.Tables, NG: r.ng}
}

func (r trial) run(t *testing.T, w *world) *bench.Result {
	t.Helper()
	result, err := r.Run(t.Context(), &bench.Bench{Network: w, Tester: w, Tables: r.set, Impairment: r.added, Wait: time.Minute}, r.options)
	testenv.Check(t, err)
	return result
}

func checksWith(result *bench.Result, verdict bench.Verdict) (names []string) {
	for _, c := range result.Checks {
		if c.Verdict == verdict {
			names = append(names, c.Name)
		}
	}
	return names
}

func unpassed(result *bench.Result) []bench.Check {
	return slices.DeleteFunc(slices.Clone(result.Checks), func(c bench.Check) bool { return c.Verdict == bench.Pass })
}

// expectVerdict checks the start of a check's verdict and measured value.
func expectVerdict(t *testing.T, result *bench.Result, check, want string) {
	t.Helper()
	if got := verdictOf(result, check); !strings.HasPrefix(got, want) {
		t.Errorf("%s, %s: got %q, want %q", result.Case, check, got, want)
	}
}

func TestTheGoodVehiclePassesEveryCaseAndEachCheckHasAFault(t *testing.T) {
	t.Parallel()
	for _, r := range trials() {
		result := r.run(t, newWorld(r.vehicle(), cleanLine, 0))
		if result.Verdict != bench.Pass || len(checksWith(result, bench.Pass)) != len(result.Checks) || len(result.Checks) == 0 {
			t.Errorf("%v: got %s with the checks %+v, want all to pass", r, result.Verdict, result.Checks)
		}
		for _, c := range result.Checks {
			if !slices.ContainsFunc(defects(t), func(d defect) bool { return d.check == c.Name }) {
				t.Errorf("no fault fails %s", c.Name)
			}
			if c.Expected == "" || c.Measured == "" || c.Source == "" {
				t.Errorf("%v: a part is missing in %+v", r, c)
			}
		}
	}
}

func TestLossNeverFailsTheGoodVehicle(t *testing.T) {
	t.Parallel()
	testenv.AMR(t)
	for name, impairment := range map[string]channel.Impairment{
		"5 %":            channel.PacketLoss(0.05),
		"5 % in bursts":  channel.BurstLoss(0.05, 4),
		"5 % of AMR 5.9": channel.Wire(media.AMR, 2, 0.05),
		"AMR 4.75":       channel.Wire(media.AMR, 0, 0),
		"30 %":           channel.PacketLoss(0.3),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			verdicts := map[bench.Verdict]int{}
			seeds := *lossSeeds
			if strings.Contains(name, "AMR") {
				seeds /= 8 // as the codec is slow
			}
			for _, r := range trials() {
				for seed := range seeds {
					result := r.run(t, newWorld(r.vehicle(), line{impairment: impairment}, seed))
					verdicts[result.Verdict]++
					if result.Verdict == bench.Fail {
						t.Errorf("%v, seed %d: %+v", r, seed, unpassed(result))
					}
				}
			}
			t.Log(verdicts)
			if strings.HasPrefix(name, "5 %") && verdicts[bench.Inconclusive]*20 > verdicts[bench.Pass] {
				t.Errorf("got %v, want at least 20 passes for each inconclusive run", verdicts)
			}
		})
	}
}

func verdictOf(result *bench.Result, check string) string {
	for _, c := range result.Checks {
		if c.Name == check {
			return string(c.Verdict) + ": " + c.Measured
		}
	}
	return "absent"
}

func tampered(tamper func(time.Duration, *media.Samples) bool) func(*trial, *world) {
	return func(r *trial, w *world) {
		r.options.SteadySound = true
		w.tamper = tamper
	}
}

// declaring gives the vehicle a fault, unless that is "", and gives the trial another vehicle file.
func declaring(fault sim.Fault, d Declaration) func(*trial, *world) {
	return func(r *trial, w *world) {
		r.options.Declared = d
		w.vehicle, _ = w.vehicle.WithFault(string(fault)) // After an error the vehicle is unchanged.
	}
}

func TestWhatCannotBeDecided(t *testing.T) {
	t.Parallel()
	params := modem.LabParams()
	slices.Reverse(params.Scrambling[:])
	otherTables, _ := modem.NewTables(params)
	for _, c := range []struct {
		name, check, want string
		change            func(*trial, *world)
	}{
		{"inband-msd", "msd", "inconclusive: a transfer began, but never decoded; the likely cause is that the lab tables", func(_ *trial, w *world) { w.vehicle.Tables = otherTables }},
		{"inband-msd", "voice_back", "inconclusive: silence", func(_ *trial, w *world) { w.voice = sim.Silence }},
		{"inband-msd", "voice_back", "fail: silence", func(r *trial, w *world) { w.voice, r.options.SteadySound = sim.Silence, true }},
		{"inband-t5", "t5", "fail: silence", tampered(func(at time.Duration, s *media.Samples) bool { // in mid-message
			if at > 1900*time.Millisecond {
				*s = media.Samples{}
			}
			return true
		})},
		{"inband-t5", "t5", "inconclusive: silence; but no RTP", tampered(func(at time.Duration, _ *media.Samples) bool { return at < 4*time.Second })},
		{"inband-t3", "initiation", "inconclusive", tampered(func(at time.Duration, _ *media.Samples) bool { return at > 2200*time.Millisecond })},
		{"voice", "hears", "pass: our tone came back", func(_ *trial, w *world) { w.noTester = true }},
		{"voice", "hears", "inconclusive", func(_ *trial, w *world) { w.noTester, w.vehicle.Fault = true, sim.DeadSpeaker }},
		{"call-back", "answer", "inconclusive", func(r *trial, _ *world) { r.options.CallBackAfter = 59 * time.Minute }},
		{"call-back", "answer", "pass", func(r *trial, _ *world) { r.options.CallBackAfter = stillAnswers }},
		{"ng-msd", "vin", "skipped", func(r *trial, _ *world) { r.options.Declared = Declaration{} }},
		{"ng-msd", "position", "skipped", func(r *trial, _ *world) { r.options.Declared = Declaration{} }},
		{"ng-msd", "position", "fail", declaring(sim.UnknownPosition, Declaration{})},
		{"ng-msd", "position", "fail", declaring(sim.UntrustedPosition, Declaration{})},
		{"inband-t5", "t5", "pass: voice after 8.0 s", declaring(sim.LongT5, Declaration{Limits: Limits{Times: map[Timer]time.Duration{T5: 8 * time.Second}}})},
		{"inband-t7", "t7", "fail: for 20.0 s", declaring("", Declaration{Limits: Limits{Times: map[Timer]time.Duration{T7: 30 * time.Second}}})},
		{"inband-t5", "t5", "pass: voice after 3.5 s", declaring(sim.ShortT5, Declaration{Limits: Limits{Margin: new(Percent(30))}})},
		{"ng-msd", "position", "pass", declaring(sim.WrongPosition, Declaration{Position: &sim.SampleMSD().Position, Limits: Limits{Position: new(Metres(2000))}})},
		{"ng-msd", "version", "pass", declaring(sim.OldVersion, Declaration{Version: msd.V1})},
		{"ng-msd", "version", "fail", declaring("", Declaration{Version: msd.V2})},
		{"ng-msd", "timestamp", "fail", func(r *trial, w *world) { r.options.Triggered = w.now.Add(-2 * time.Minute) }},
		{"ng-msd", "encoding", "fail", func(_ *trial, w *world) { w.vehicle.MSD = brokenMSD() }},
	} {
		r := trialOf(c.name)
		w := newWorld(r.vehicle(), cleanLine, 0)
		c.change(&r, w)
		expectVerdict(t, r.run(t, w), c.check, c.want)
	}
}

func TestTimersAreMeasuredToATenthOfASecond(t *testing.T) {
	t.Parallel()
	for check, want := range map[string]float64{"t3": 2, "t5": 5, "t6": 5, "t7": 20} {
		r := trialOf("inband-" + check)
		verdict := verdictOf(r.run(t, newWorld(r.vehicle(), cleanLine, 0)), check)
		var got float64
		_, err := fmt.Sscanf(strings.NewReplacer("voice after ", "", "for ", "").Replace(verdict), "pass: %f s", &got)
		if err != nil || math.Abs(got-want) > 0.11 {
			t.Errorf("%s: got %q, want a pass with %v s", check, verdict, want)
		}
	}
}
