package config

import (
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"testing"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/sip"
)

const withContacts = `
operator: {targets: sip:desk@192.0.2.10}
trunks:
  - {name: incoming, addresses: 192.0.2.1}
  - {name: local, addresses: 192.0.2.2, uri: sip:192.0.2.2, dial: [0144, "01*"], caller_id: 112, username: psap, password: trunk-secret}
  - {name: abroad, addresses: 192.0.2.3, uri: sip:192.0.2.3, dial: +43 *, srtp: true}
contacts:
  - {name: Ambulance, uri: sip:dispatch@192.0.2.20, takes_calls: true, confirm: true, gateway: true, username: psap, password: contact-secret}
  - {name: Police, number: 0133, takes_calls: yes, confirm: true}
  - {name: Interpreter, number: +43 (0)1 234-567}
`

func mustParseURI(t *testing.T, text string) sip.URI {
	t.Helper()
	uri, err := sip.ParseURI(text)
	testenv.Check(t, err)
	return uri
}

func TestHowACalleeIsReached(t *testing.T) {
	c := mustParse(t, withContacts)
	trunkLogin := Login{"psap", "trunk-secret"}
	for callee, want := range map[event.Callee]Reach{
		{User: "anna"}: {Target: Target{Console: true}, TakesCalls: true},
		{Contact: "Ambulance"}: {
			Target:     Target{URI: mustParseURI(t, "sip:dispatch@192.0.2.20"), Confirm: true, Gateway: true, Login: Login{"psap", "contact-secret"}},
			TakesCalls: true,
		},
		{Contact: "Police"}: {
			Target:     Target{URI: mustParseURI(t, "sip:0133@192.0.2.2"), Confirm: true, Login: trunkLogin},
			TakesCalls: true,
			CallerID:   "112",
		},
		{Contact: "Interpreter"}: {Target: Target{URI: mustParseURI(t, "sip:+431234567@192.0.2.3"), SRTP: true}},
		{Number: "0144"}:         {Target: Target{URI: mustParseURI(t, "sip:0144@192.0.2.2"), Login: trunkLogin}, CallerID: "112"},
	} {
		got, err := c.Reach(callee)
		testenv.Check(t, err)
		equal(t, callee.Label(), fmt.Sprintf("%+v", got), fmt.Sprintf("%+v", want))
	}
	for callee, want := range map[event.Callee]error{
		{Contact: "Fire"}: UnknownContactError("Fire"),
		{Number: "0233"}:  ForbiddenNumberError("0233"),
	} {
		if _, err := c.Reach(callee); !errors.Is(err, want) {
			t.Errorf("%s: got %v, want %v", callee.Label(), err, want)
		}
	}
}

func TestAContactIsKnownButIsNoTarget(t *testing.T) {
	c := mustParse(t, withContacts)
	equal(t, "the targets", c.TargetNames(), []string{"sip:desk@192.0.2.10"})
	equal(t, "a call's targets", c.TargetsFor(RouteKey{}), c.Operator.Targets)
	_, isTarget := c.TargetNamed("sip:dispatch@192.0.2.20")
	equal(t, "a pass can name it as a target", isTarget, false)
	equal(t, "its server is known", c.Servers()[netip.MustParseAddr("192.0.2.20")], true)
}

func TestATransferToAContactsAddressGetsItsSettings(t *testing.T) {
	c := mustParse(t, withContacts)
	desk := c.Operator.Targets[0]
	ambulance := c.Contacts[0].Target
	equal(t, "a REFER", c.TransferTarget(desk, mustParseURI(t, "sip:dispatch@192.0.2.20:5060")), ambulance)
	equal(t, "a Replaces", c.ReplacingTarget(desk, ambulance.URI, mustParseURI(t, "sip:192.0.2.20")), ambulance)
	redirected, _ := c.FindTarget(desk, ambulance.URI)
	equal(t, "a redirection", redirected, ambulance)
	for address, needsConfirm := range map[string]bool{
		"sip:0133@192.0.2.2":          true,
		"sip:0133@192.0.2.10":         true,
		"tel:0133":                    true,
		"sip:dispatch@rescue.example": true,
		"tel:+431234567":              false,
		"sip:desk2@192.0.2.10":        false,
	} {
		equal(t, "confirm after a REFER to "+address, c.TransferTarget(desk, mustParseURI(t, address)).Confirm, needsConfirm)
	}
}

func TestPrintedContactsHaveNoSecretsAndReadBack(t *testing.T) {
	var first, second strings.Builder
	testenv.Check(t, mustParse(t, withContacts).Print(&first))
	testenv.Check(t, mustParse(t, first.String()).Print(&second))
	equal(t, "the settings that were read back", second.String(), first.String())
	if printed := first.String(); strings.Contains(printed, "-secret") || !strings.Contains(printed, "uri: sip:dispatch@192.0.2.20") {
		t.Errorf("want the contacts without their secrets, got:\n%s", printed)
	}
}

func TestWrongContactsAndPatternsAreRefusedWithTheirRemedy(t *testing.T) {
	const trunk = "\ntrunks: {addresses: 192.0.2.1, uri: sip:192.0.2.1}"
	dial := func(patterns string) string {
		return "trunks: {addresses: 192.0.2.1, uri: sip:192.0.2.1, dial: " + patterns + "}"
	}
	tooMany := "contacts:\n"
	for i := range maxContacts + 1 {
		tooMany += fmt.Sprintf("- {name: c%d, uri: sip:a@b}\n", i)
	}
	for document, want := range map[string]string{
		"contacts: [sip:a@b]":                                                   "contacts[0]: expected keys and their values",
		"contacts: {Police: 133}":                                               "contacts[0].police: unknown key",
		"contacts: {uri: sip:a@b}":                                              "contacts[0].name: is missing",
		"contacts: {name: A}":                                                   "contacts[0]: needs either a uri or a number",
		"contacts: {name: A, uri: sip:a@b, number: 1}":                          "contacts[0]: needs either a uri or a number",
		"contacts: [{name: A, uri: sip:a@b}, {name: ' a', uri: sip:c@d}]":       `contacts[1].name: "a" names an earlier contact too`,
		"contacts: {name: Caller, uri: sip:a@b}":                                `"Caller" would be mistaken for the call's own caller`,
		"contacts: {name: Console, uri: sip:a@b}":                               `"Console" is the name of a target`,
		"contacts: {name: sip:a@b, uri: sip:c@d}\noperator: {targets: sip:a@b}": `"sip:a@b" is the name of a target`,
		"contacts: {uri: sip:a@b, name: " + strings.Repeat("ä", 65) + "}":       "has more than 64 characters",
		"contacts:\n- uri: sip:a@b\n  name: |\n    A\n    B":                    "has a line break",
		"contacts: {name: A, console: true}":                                    "contacts[0].console: is not for a contact",
		"contacts: {name: A, uri: tel:144}":                                     "contacts[0].via: is needed",
		"contacts: {name: A, number: 144}":                                      "contacts[0].number: needs a trunk",
		"contacts: {name: A, number: '144, 133'}" + trunk:                       `contacts[0].number: "144, 133" is not one phone number`,
		"contacts: {name: A, number: 144, via: sip:b}" + trunk:                  "contacts[0].via: does not go with a number",
		"contacts: {name: A, number: 144, password: x}" + trunk:                 "is dialled with the trunk's login",
		"contacts: {name: A, number: 144, silence: 1ms}" + trunk:                "contacts[0].silence: 1ms is out of range",
		tooMany: "has 1001 contacts; the most is 1000",
		"trunks: {addresses: 192.0.2.1, dial: 144}": "trunks[0].dial: needs the trunk's uri",
		dial("'*144'"):                "put a * only at the end",
		dial("'+*144'"):               "put a * only at the end",
		dial("100-199"):               "is not a number or a pattern",
		dial("'144|133'"):             "is not a number or a pattern",
		dial("'[!0]*'"):               "is not a number or a pattern",
		dial("'[+-9]*'"):              "is not a number or a pattern",
		dial("_0X."):                  "is not a number or a pattern",
		dial("''"):                    "is not a number or a pattern",
		dial("yes"):                   "is not a number or a pattern",
		"operator: {park_timeout: 0}": "operator.park_timeout: 0s is out of range",
	} {
		if _, err := Literal(document); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.100s: got %v, want %q", document, err, want)
		}
	}
}

func TestWhichNumbersAPatternAdmits(t *testing.T) {
	numbers := []string{"144", "0144", "01234", "00431", "+43", "+431", "+491", "14a", "144@b"}
	for pattern, want := range map[string]string{
		"0144":      "0144",
		"144":       "144",
		"+431":      "+431",
		"+43 *":     "+43 +431",
		"0043*":     "00431",
		"0*":        "0144 01234",
		"'???'":     "144",
		"'[^0]*'":   "144",
		"'1[2,4]?'": "144",
		"'[0-9]*'":  "144 0144 01234",
		"144, 0144": "144 0144",
		"'*'":       "144 0144 01234 00431 +43 +431 +491",
		"[]":        "",
	} {
		c := mustParse(t, "trunks:\n- addresses: 192.0.2.1\n  uri: sip:192.0.2.1\n  dial: "+pattern)
		var admitted []string
		for _, number := range numbers {
			if _, err := c.Reach(event.Callee{Number: number}); err == nil {
				admitted = append(admitted, number)
			}
		}
		equal(t, "the numbers of "+pattern, strings.Join(admitted, " "), want)
		equal(t, "may dial with "+pattern, c.MayDial(), want != "")
	}
}

func TestAContactIsFoundHoweverItsNameIsTyped(t *testing.T) {
	c := mustParse(t, "contacts: {name: Rettung Süd, uri: sip:a@b}")
	for typed, want := range map[string]string{
		"rettung  SÜD":      "Rettung Süd",
		"Rettung\u00a0Süd":  "Rettung Süd",
		"Rettung Su\u0308d": "Rettung Süd",
		"Rettung":           "",
		"":                  "",
	} {
		contact, _ := c.FindContact(typed)
		equal(t, typed, contact.Name, want)
	}
}
