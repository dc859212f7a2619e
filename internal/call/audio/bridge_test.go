package audio

import (
	"testing"
	"time"

	"example.com/psap-sip/media"
)

var modem = &media.Samples{1: 3}

func name(f *media.Samples) string {
	switch {
	case f == nil:
		return "R" // the other party, relayed
	case f == modem:
		return "M"
	case f[1] == 0:
		return "."
	}
	return "t" // a tone
}

func TestWhatTheCallerHears(t *testing.T) {
	for want, c := range map[string]Caller{
		"....": {},
		"RRRR": {OperatorAudible: true, Waiting: true},
		"MMMM": {OperatorAudible: true, Modem: modem},
		"tttt": {Waiting: true},
		"...":  {Waiting: true, Held: true},
	} {
		var b Bridge
		got := ""
		for range want {
			got += name(b.ToCaller(c))
		}
		if got != want {
			t.Errorf("%+v: got %s, want %s", c, got, want)
		}
	}
}

func TestWhatAnOperatorHears(t *testing.T) {
	const modemFrames = "...MMM...."
	for want, o := range map[string]Operator{
		"RRR...RRRR": {Answered: true, Bridged: true},
		"..........": {Answered: true},
		"tttttttttt": {Answered: true, Bridged: true, CallerRings: true},
	} {
		var b Bridge
		got := ""
		for _, line := range modemFrames {
			b.Tick(line == 'M')
			got += name(b.ToOperator(o))
		}
		if got != want || b.Blocked() != 60*time.Millisecond {
			t.Errorf("%+v: got %s, want %s; blocked for %v", o, got, want, b.Blocked())
		}
	}
}

func TestOnlyAnOperatorWhoHasAnsweredHearsTheTicks(t *testing.T) {
	var b Bridge
	for range second / 2 {
		b.Tick(true)
	}
	if got := name(b.ToOperator(Operator{Answered: true})) + name(b.ToOperator(Operator{})); got != "t." {
		t.Errorf("got %s", got)
	}
}
