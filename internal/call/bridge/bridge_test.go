package bridge

import (
	"testing"
	"time"

	"example.com/psap-sip/media"
)

// A frame of these tests is known by its second sample.
const caller, operator, modem = 1, 2, 3

func frame(from int16) *media.Frame { return &media.Frame{Samples: media.Samples{1: from}} }

func name(f *media.Samples) string {
	if known, ok := map[int16]string{0: ".", caller: "C", operator: "O", modem: "M"}[f[1]]; ok {
		return known
	}
	return "t" // a tone
}

func TestWhatTheCallerHears(t *testing.T) {
	for want, c := range map[string]Caller{
		"....": {},
		".OOO": {OperatorAudible: true, Waiting: true},
		"MMMM": {OperatorAudible: true, Modem: &frame(modem).Samples},
		"tttt": {Waiting: true},
		"...":  {Waiting: true, Held: true},
	} {
		var b Bridge
		got := ""
		for range want {
			b.FromOperator(frame(operator))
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
		".CC....CCC": {Answered: true, Bridged: true},
		"..........": {Answered: true},
		"tttttttttt": {Answered: true, Bridged: true, CallerRings: true},
	} {
		var b Bridge
		got := ""
		for _, line := range modemFrames {
			b.FromCaller(frame(map[rune]int16{'.': caller, 'M': modem}[line]))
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

func TestAKeypadCountsEachPressOnce(t *testing.T) {
	for keys, want := range map[string]int{"*1": 1, "9*1*1": 2, "*91": 0, "**11": 1} {
		var b Bridge
		var pad Keypad
		codes := 0
		for _, key := range []byte(keys) {
			for _, packet := range b.Press(key) {
				if pad.Begins(packet) && pad.Completes(packet.Key(), "*1") {
					codes++
				}
			}
		}
		if codes != want {
			t.Errorf("%s has the code %d times, want %d", keys, codes, want)
		}
	}
}
