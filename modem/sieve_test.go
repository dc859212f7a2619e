package modem

import (
	"slices"
	"testing"

	"example.com/psap-sip/internal/test/testenv"
)

func TestTheSieveKeepsEveryVariationThatFitsAndFewOthers(t *testing.T) {
	candidates := slices.Collect(LabParams().variations())
	for i := 0; i < len(candidates); i += 997 {
		p := LabParams()
		p.Conventions = candidates[i].Conventions
		p.Quarters = candidates[i].quarters
		sender, err := NewTables(p)
		testenv.Check(t, err)
		symbols, err := labTables.readClean(sender.Uplink(samplePayload(), Fast, 3))
		testenv.Check(t, err)

		plausible := p.sieve(candidates, symbols)
		fitting, _ := labTables.fitting(candidates, symbols)
		if len(fitting) == 0 {
			t.Errorf("no variation fits an uplink that was sent with %+v", candidates[i])
		}
		for _, v := range fitting {
			if !slices.Contains(plausible, v) {
				t.Errorf("the sieve has rejected %+v, which fits", v)
			}
		}
		if got, limit := len(plausible), len(candidates)/20; got > limit {
			t.Errorf("sent with %+v: the sieve has kept %d variations, want at most %d", candidates[i], got, limit)
		}
	}
}
