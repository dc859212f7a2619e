package cases

import (
	"math/rand/v2"
	"testing"
	"time"

	"example.com/psap-sip/internal/lab/bench"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/test/channel"
	"example.com/psap-sip/msd"
)

// runInTurn runs cases on one vehicle, which keeps its state from case to case.
func runInTurn(t *testing.T, all []trial, l line, seed uint64, each func(trial, *bench.Result)) {
	t.Helper()
	w := newWorld(sim.Vehicle{}, l, seed)
	for _, r := range all {
		w.newIncident = func(string) sim.Vehicle {
			m := sim.SampleMSD()
			m.Timestamp = msd.Timestamp(w.now.Unix())
			v := r.vehicle()
			v.MSD, _ = m.Encode() // After an error, the vehicle fails for its empty MSD.
			return v
		}
		r.options.Followed = true
		each(r, r.run(t, w))
	}
}

func shuffledTrials(seed uint64) []trial {
	all := trials()
	rand.New(rand.NewPCG(seed, 1)).Shuffle(len(all), func(i, j int) { all[i], all[j] = all[j], all[i] })
	return all
}

func TestOneGoodVehiclePassesAllCasesInTurn(t *testing.T) {
	t.Parallel()
	for i, l := range append([]line{cleanLine}, hardLines...) {
		t.Run(l.name, func(t *testing.T) {
			t.Parallel()
			seed := uint64(i)
			runInTurn(t, shuffledTrials(seed), l, seed, func(r trial, result *bench.Result) {
				if result.Verdict != bench.Pass {
					t.Errorf("%v: %+v", r, unpassed(result))
				}
			})
		})
	}
}

func TestOneGoodVehicleFailsNoCaseOnALineWithDelayEchoAndLoss(t *testing.T) {
	t.Parallel()
	verdicts := map[bench.Verdict]int{}
	for seed := range *lossSeeds {
		runInTurn(t, shuffledTrials(seed), randomLine(seed), seed, func(r trial, result *bench.Result) {
			verdicts[result.Verdict]++
			if result.Verdict == bench.Fail {
				t.Errorf("seed %d, %v: %+v", seed, r, unpassed(result))
			}
		})
	}
	expectFewInconclusive(t, verdicts)
}

func TestARedialIsNotTakenForTheNextCase(t *testing.T) {
	t.Parallel()
	first, second := trialOf("inband-t5"), trialOf("ng-msd")
	first.options.Followed = true
	first.options.Watch = time.Second
	deaf := first.vehicle()
	deaf.Deaf = true // It cannot be acknowledged, and so redials until its time is up.
	w := newWorld(deaf, cleanLine, 0)
	first.run(t, w)
	w.newIncident = func(string) sim.Vehicle { return second.vehicle() }
	expectVerdict(t, second.run(t, w), partMSD.Name, "pass")
}

func TestARunOnABadLineDoesNotWaitForAllOfTheRedialTime(t *testing.T) {
	t.Parallel()
	r := trialOf("inband-msd")
	r.options.Followed = true
	result := r.run(t, newWorld(r.vehicle(), line{impairment: channel.PacketLoss(0.15)}, 0))
	if result.Took > r.options.Watch/4 {
		t.Errorf("the run took %v, want at most %v", result.Took, r.options.Watch/4)
	}
}

func TestAVehicleThatHangsUpSoonAfterItsTimerFails(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"inband-t5", "inband-t6", "inband-t7", "inband-update-t7"} {
		r := trialOf(name)
		w := newWorld(r.vehicle(), cleanLine, 0)
		w.hangsUpAfterTimer = 2 * time.Second
		expectVerdict(t, r.run(t, w), staysOn.Name, "fail")
	}
}
