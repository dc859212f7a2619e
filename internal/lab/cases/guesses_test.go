package cases

import (
	"fmt"
	"regexp"
	"slices"
	"testing"

	"example.com/psap-sip/internal/assumed"
	"example.com/psap-sip/internal/lab/bench"
	"example.com/psap-sip/internal/tables"
)

// Each row is a vehicle for which one of our guesses is wrong.
func TestTheReportNamesTheSettingThatAVehicleNeeds(t *testing.T) {
	t.Parallel()
	for _, row := range []struct {
		name, check, verdict, observed string
		change                         func(*assumed.Values)
	}{
		{"inband-msd", "encoding", "pass", "disagrees: .* Set assume.bit_order: lsb_first", func(v *assumed.Values) { v.BitOrder = assumed.BitOrder(tables.LowFirst) }},
		{"inband-clear-down", "clear_down", "inconclusive", "disagrees: .* Set assume.hlack_order: low_first", func(v *assumed.Values) { v.HlackOrder = assumed.LowHalfFirst }},
		{"inband-clear-down", "clear_down", "fail", "in doubt: .* other bits", func(v *assumed.Values) { v.ClearDownACK = 0b0111 }},
		{"inband-app-ack", "application_ack", "fail", "in doubt: .* other bits", func(v *assumed.Values) { v.PositiveACK = 0b0001 }},
		{"inband-msd", "initiation", "inconclusive", "disagrees: .*push_codeword: 0001", func(v *assumed.Values) { v.PushCodeword = 0b01 }},
		{"ng-fallback", "fallback", "fail", "in doubt: No in-band MSD", func(v *assumed.Values) { v.ModemFallback = false }},
	} {
		values := assumed.Defaults()
		row.change(&values)
		r := trialOf(row.name)
		r.set = &tables.Set{Tables: lab.Tables, Source: tables.Source{Name: "imported"}}
		v := r.vehicle()
		v.Tables = values.Apply(v.Tables)
		v.Assumed = &values

		result := r.run(t, newWorld(v, cleanLine, 0))
		expectVerdict(t, result, row.check, row.verdict)
		isWanted := func(o bench.Observation) bool {
			return regexp.MustCompile(row.observed).MatchString(fmt.Sprint(o.Bearing, ": ", o.Text))
		}
		if !slices.ContainsFunc(result.Observations, isWanted) {
			t.Errorf("%s: got %+v, want %q", row.name, result.Observations, row.observed)
		}

		r.set = r.set.With(values)
		result = r.run(t, newWorld(v, cleanLine, 0))
		isDoubt := func(o bench.Observation) bool { return o.Bearing != bench.Agrees }
		if result.Verdict != bench.Pass || slices.ContainsFunc(result.Observations, isDoubt) {
			t.Errorf("%s with the setting %v: got %+v and %+v, want a pass", row.name, values.Changed(), unpassed(result), result.Observations)
		}
	}
}

func TestTheOtherBitOrderIsNamedWithTheLabTablesToo(t *testing.T) {
	t.Parallel()
	r := trialOf("inband-msd")
	v := r.vehicle()
	v.Assumed = new(assumed.Defaults())
	v.Assumed.BitOrder = assumed.BitOrder(tables.LowFirst)
	expectVerdict(t, r.run(t, newWorld(v, cleanLine, 0)), encoding.Name, "inconclusive: it decodes only with the bits of each octet reversed")
}
