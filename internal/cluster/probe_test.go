package cluster

import (
	"testing"
	"time"
)

func TestANodeIsLostOnlyOnceOthersWithItsTroubleWouldHaveSaidSo(t *testing.T) {
	at := func(second int) time.Time { return time.Unix(int64(1000+second), 0) }
	none := map[string]bool{"a": false, "b": false}
	r := new(probeResult)
	for i, round := range []struct {
		responded map[string]bool
		lost      bool
	}{
		{none, false}, {none, false}, {none, true},
		{map[string]bool{"a": false, "b": true}, false},
		{none, false}, {none, false}, {none, true},
		{nil, false}, // it is alone now, or has only the console
	} {
		r = r.after(at(2*i), round.responded)
		if got := r.isCutOff(at(2*i+2), time.Second); got != round.lost || r.silent["a"] != (round.responded != nil) {
			t.Errorf("round %d: lost is %v, with %+v", i, got, r)
		}
	}
}
