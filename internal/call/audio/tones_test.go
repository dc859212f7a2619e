package audio

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"example.com/psap-sip/media"
)

func TestWhatAWaitingCallerHears(t *testing.T) {
	for _, c := range []struct {
		announcement int // seconds
		ringing      bool
		want         string // for each second
	}{
		{0, true, "r....r....r....r....r....r....r...."},
		{3, true, "r....AAA..r....r....AAA..r....r...."},
		{3, false, ".....AAA............AAA............"},
		{14, true, "r....AAAAAAAAAAAAAAr....AAAAAAAAAAA"},
	} {
		announcement := slices.Repeat([]media.Samples{{0: 1, 1: 1}}, c.announcement*second)
		var tones waitingTones
		var heard strings.Builder
		for frame := range len(c.want) * second {
			var out media.Samples
			tones.play(&out, announcement, c.ringing)
			switch {
			case frame%second != 0:
			case out[1] == 0:
				heard.WriteByte('.')
			case out[1] == 1:
				heard.WriteByte('A')
			default:
				heard.WriteByte('r')
			}
		}
		if heard.String() != c.want {
			t.Errorf("\n got %s\nwant %s", &heard, c.want)
		}
	}
}

func TestTheModemTicksEachSecond(t *testing.T) {
	var ticks modemTicks
	var at []int
	for frame := range 300 {
		blip, transfer := frame < 3, frame >= 100 && frame < 250
		if ticks.due(blip || transfer) {
			at = append(at, frame)
		}
	}
	if fmt.Sprint(at) != "[124 174 224]" {
		t.Errorf("the ticks are at the frames %v, want 124, 174 and 224", at)
	}
}

func TestACallerOnHoldNeverHearsTwoSecondsOfSilence(t *testing.T) {
	for length := range 20 * second / 10 {
		announcement := slices.Repeat([]media.Samples{{1: 1}}, length*10)
		var tones holdTones
		quiet, spoken := 0, 0
		for frame := range 60 * second {
			var out media.Samples
			tones.play(&out, announcement)
			quiet++
			if out[1] != 0 {
				quiet = 0
			}
			if out[1] == 1 {
				spoken++
			}
			if quiet >= 2*second {
				t.Fatalf("with an announcement of %d frames, frame %d ends two seconds of silence", len(announcement), frame)
			}
		}
		if spoken < 2*len(announcement) {
			t.Errorf("a minute has %d frames of an announcement of %d frames, want it at least twice", spoken, len(announcement))
		}
	}
}
