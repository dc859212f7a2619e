package event

import (
	"encoding/json"
	"strings"
	"testing"
	"time"
)

func TestAStatusListsOnlyItsParties(t *testing.T) {
	interpreter := Party{ID: "p1", Callee: Callee{Contact: "Interpreter"}, State: PartyIsJoined, Since: time.Unix(0, 0).UTC()}
	for want, status := range map[string]Status{
		`{"state":"connected"}`: {State: StateConnected},
		`{"state":"connected","parties":[{"party":"p1","contact":"Interpreter","state":"joined","since":"1970-01-01T00:00:00Z"}]}`: {
			State: StateConnected, Parties: Parties{interpreter},
		},
	} {
		encoded, err := json.Marshal(status)
		if err != nil || string(encoded) != want {
			t.Errorf("got %s, %v, want %s", encoded, err, want)
		}
		var decoded Status
		if err := json.NewDecoder(strings.NewReader(want)).Decode(&decoded); err != nil || decoded != status {
			t.Errorf("%s is read as %+v, %v", want, decoded, err)
		}
	}
}

func TestWhoMayAnswerACall(t *testing.T) {
	anna := Callee{User: "anna"}
	for name, c := range map[string]struct {
		status Status
		want   [2]bool // for anna, and for ben
	}{
		"it waits for anyone":     {Status{MayPickUp: true}, [2]bool{true, true}},
		"it is passed to anna":    {Status{RingsUser: "anna"}, [2]bool{true, false}},
		"anna is being added":     {Status{Parties: Parties{{ID: "p1", Callee: anna, State: PartyIsRinging}}}, [2]bool{true, false}},
		"anna has joined already": {Status{Parties: Parties{{ID: "p1", Callee: anna, State: PartyIsJoined}}}, [2]bool{false, false}},
	} {
		if got := [2]bool{c.status.IsOfferedTo("anna"), c.status.IsOfferedTo("ben")}; got != c.want {
			t.Errorf("if %s, the call is offered to anna and ben: %v, want %v", name, got, c.want)
		}
	}
}
