package console

import (
	"strings"
	"testing"
	"time"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/calls"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/internal/web/access"
)

func annasPage() consolePage {
	return consolePage{Who: access.Principal{Name: "anna"}, labels: targetLabels{new(config.Config)}}
}

func TestHangUpSaysWhatItWillDo(t *testing.T) {
	now := time.Now()
	interpreter := event.Party{ID: "1", Callee: event.Callee{Contact: "Interpreter"}, State: event.PartyIsJoined}
	ringing := event.Party{ID: "2", Callee: event.Callee{Contact: "Ambulance"}, State: event.PartyIsRinging, TakesCalls: true}
	successor := event.Party{ID: "3", Callee: event.Callee{User: "ben"}, State: event.PartyIsJoined, TakesCalls: true, Successor: true}
	anna := event.Party{ID: "4", Callee: event.Callee{User: "anna"}, State: event.PartyIsJoined, TakesCalls: true, Successor: true}
	for _, c := range []struct {
		status event.Status
		want   string
	}{
		{event.Status{Reached: now}, "ends the call"},
		{event.Status{}, "the call rings again"},
		{event.Status{Reached: now, Parties: event.Parties{interpreter}}, "ends the call for all"},
		{event.Status{Reached: now, Parties: event.Parties{interpreter, ringing}}, "the call rings again"},
		{event.Status{Reached: now, Parties: event.Parties{ringing, successor}}, "caller stays with ben"},
		{event.Status{Reached: now, ParkedSince: now, Parties: event.Parties{interpreter}}, "the held caller rings back"},
		{event.Status{Reached: now, ParkedSince: now, Parties: event.Parties{successor}}, "caller stays with ben"},
		{event.Status{Reached: now, Parties: event.Parties{anna}}, "the others stay on the line"},
	} {
		if got := locales[0].hangUpEffect(annasPage().Line("own", calls.Call{Status: c.status})); got != c.want {
			t.Errorf("%+v: got %q, want %q", c.status, got, c.want)
		}
	}
}

func TestShortcutsActOnlyOnADeskPhoneThatMayBeTheUsers(t *testing.T) {
	for _, c := range []struct {
		operator, answeredBy string
		want                 bool
	}{
		{"sip:desk@127.0.0.1", "", true},
		{"sip:desk@127.0.0.1", "ben", true},
		{"sip:desk@127.0.0.1", "anna", false},
		{"Ambulance", "", false},
		{event.Console, "ben", false},
	} {
		status := event.Status{State: event.StateConnected, Operator: c.operator, AnsweredBy: c.answeredBy}
		line := annasPage().Line("line", calls.Call{Status: status})
		line.CanAct = true
		if got := line.TakesShortcuts(); got != c.want {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}

func TestAnOfferSaysWhyAndByWhom(t *testing.T) {
	now := time.Now()
	added := event.Parties{{ID: "1", Callee: event.Callee{User: "anna"}, State: event.PartyIsRinging, By: "ben"}}
	for name, c := range map[string]struct {
		status event.Status
		cause  offerCause
		by     string
	}{
		"a new call":         {event.Status{MayPickUp: true, WaitingSince: now}, newCall, ""},
		"a pass by name":     {event.Status{RingsUser: "anna", AnsweredBy: "ben", PassedBy: "ben"}, passedCall, "ben"},
		"a pass by a phone":  {event.Status{MayPickUp: true, PassedBy: "sip:desk7@pbx.invalid"}, passedCall, "desk7"},
		"an added colleague": {event.Status{Parties: added, PassedBy: "carl"}, asParty, "ben"},
		"a long hold":        {event.Status{MayPickUp: true, AnsweredBy: "ben", ParkedSince: now, WaitingSince: now}, fromHold, "ben"},
		"a recall of a call that was once passed": {event.Status{RingsUser: "anna", AnsweredBy: "anna", PassedBy: "ben"}, fromHold, "anna"},
		"a doubt after a pass":                    {event.Status{State: event.StateConnected, WaitingSince: now, PassedBy: "ben"}, newCall, ""},
	} {
		if got := annasPage().Offer(calls.Call{Status: c.status}); got.Cause != c.cause || got.By != c.by {
			t.Errorf("%s: got %q by %q, want %q by %q", name, got.Cause, got.By, c.cause, c.by)
		}
	}
}

func TestATargetIsShownByAShortLabel(t *testing.T) {
	settings, err := config.Literal(`
operator:
  targets: [console, 'sip:144@a.invalid', 'sip:night@a.invalid', 'sip:desk@a.invalid', 'sip:desk@b.invalid',
    'sip:c.invalid', 'sip:q@a.invalid:5060', 'sip:q@a.invalid:5070']
contacts: [{name: Ambulance, uri: 'sip:144@a.invalid'}]`)
	testenv.Check(t, err)
	for name, want := range map[string]string{
		"sip:144@a.invalid":    "Ambulance",
		"sip:night@a.invalid":  "night",
		"sip:desk@b.invalid":   "desk (b.invalid)",
		"sip:c.invalid":        "c.invalid",
		"sip:q@a.invalid:5070": "q@a.invalid:5070",
		"Police: traffic":      "Police: traffic",
		"":                     "",
	} {
		if got := (targetLabels{settings}).of(name); got != want {
			t.Errorf("%q is shown as %q, want %q", name, got, want)
		}
	}
}

func TestThePageShowsEveryStateOfACallWithParties(t *testing.T) {
	now := time.Now()
	c := calls.Call{ID: "c1", Status: event.Status{
		State: event.StateConnected, Operator: event.Console, AnsweredBy: "anna", RingsUser: "anna", ParkedSince: now, WaitingSince: now,
		Parties: event.Parties{
			{ID: "1", Callee: event.Callee{Contact: "<b>Ambulance"}, State: event.PartyIsQueued},
			{ID: "2", Callee: event.Callee{Number: "+43133"}, State: event.PartyIsUnconfirmed},
			{ID: "3", Callee: event.Callee{User: "ben"}, State: event.PartyIsJoined, Silent: true},
		},
	}}
	page := annasPage()
	page.Who.Role = config.Act
	page.Live = []calls.Call{c}
	page.Offered = page.Live
	page.Call = locales[0].newCallView(&calls.Detail{Call: c}, mapOptions{}, now)
	var html strings.Builder
	testenv.Check(t, templates()[locales[0]].ExecuteTemplate(&html, "console.html", page))
	for _, want := range []string{"BACK FROM HOLD", "On hold too long", "&lt;b&gt;Ambulance", "in their queue", "A person has answered", "no sound"} {
		if !strings.Contains(html.String(), want) {
			t.Errorf("the page lacks %q", want)
		}
	}
	if strings.Contains(html.String(), "<b>") {
		t.Error("a contact's name has become markup")
	}
}
