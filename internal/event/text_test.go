package event

import (
	"slices"
	"strings"
	"testing"
)

func TestEachPartyHasLinesOfItsOwn(t *testing.T) {
	first := Author{Side: OperatorSide, Party: "p1", Callee: Callee{Contact: "Ambulance"}}
	second := Author{Side: OperatorSide, Party: "p2", Callee: Callee{Contact: "Ambulance"}}
	got := Transcript([]Event{first.Typed("we are "), second.Typed("\bwait"), first.Typed("coming")})
	if want := []Line{{Author: first, Text: "we are coming"}, {Author: second, Text: "wait"}}; !slices.Equal(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestTranscript(t *testing.T) {
	for typed, want := range map[string]string{
		"C:two hur|C:t\nno fire":              "caller:two hurt|caller:no fire",
		"C:thrä|C:\bee\n|C:\b\b\b\b\b\b\btwo": "caller:two",
		"C:we ar|O:where|C:e here":            "caller:we are here|operator:where",
		"C:Hel\uFFFDx|C:\b\be":                "caller:Hel\uFFFDe",
		"C:help|O:where?\n|C:A1":              "caller:help|operator:where?|caller:A1",
		"O:stay calm|P:\b\bfire brigade":      "operator:stay calm|operator:fire brigade",
	} {
		var events []Event
		for piece := range strings.SplitSeq(typed, "|") {
			side := map[byte]Side{'C': CallerSide, 'O': OperatorSide, 'P': OperatorSide}[piece[0]]
			events = append(events, Event{Type: Typed, Side: side, Target: piece[:1], Text: piece[2:]})
		}
		var got []string
		for _, l := range Transcript(events) {
			got = append(got, string(l.Side)+":"+l.Text)
		}
		if strings.Join(got, "|") != want {
			t.Errorf("%q: got %q, want %q", typed, got, want)
		}
	}
}
