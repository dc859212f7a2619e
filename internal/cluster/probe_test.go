package cluster

import (
	"testing"
	"time"
)

func TestANodeIsCutOffOnlyOncePeersWithItsTroubleWouldHaveReportedIt(t *testing.T) {
	at := func(second int) time.Time { return time.Unix(int64(1000+second), 0) }
	none := map[string]bool{"a": false, "b": false}
	result := new(probeResult)
	for i, round := range []struct {
		responded map[string]bool
		cutOff    bool
	}{
		{none, false}, {none, false}, {none, true},
		{map[string]bool{"a": false, "b": true}, false},
		{none, false}, {none, false}, {none, true},
		{nil, false}, // nothing is probed, because the node is alone or has only the console
	} {
		result = result.after(at(2*i), round.responded)
		if got := result.isCutOff(at(2*i+2), time.Second); got != round.cutOff {
			t.Errorf("round %d: cut off is %v, want %v; the result is %+v", i, got, round.cutOff, result)
		}
		if got, want := result.silent["a"], round.responded != nil; got != want {
			t.Errorf("round %d: the target a is silent: got %v, want %v", i, got, want)
		}
	}
}
