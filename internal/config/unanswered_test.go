package config

import (
	"strings"
	"testing"
)

func TestCallsThatNobodyWouldAnswerAreWarnedOf(t *testing.T) {
	const (
		pbx         = "trunks: [{name: pbx, addresses: 192.0.2.10}]\n"
		callingBack = "trunks: [{name: pbx, addresses: 192.0.2.10, uri: 'sip:192.0.2.10'}]\n"
		withProxy   = "trunks: [{name: pbx, addresses: 192.0.2.10}, {name: proxy, addresses: 192.0.2.5}]\n"
		handBack    = "routes: [{trunk: pbx, hand_back: true}]\n"
		phone       = "operator: {targets: 'sip:desk@x'}\n"
		console     = "operator: {targets: console}\n"
		viewer      = "http: {users: [{name: a, password_hash: '" + hash + "'}]}\n"
		operator    = "http: {users: [{name: a, role: act, password_hash: '" + hash + "'}]}\n"
		actingToken = "tokens: [{name: t, role: act, token: " + secret + "}]"
		singleLogin = "user_header: X-User, trusted_proxies: 127.0.0.1"
	)
	held := func(calls string) string {
		return "operator.targets: is empty, so " + calls + " that no route takes would be held with nobody rung; list a SIP address or console"
	}
	const noRole = " would never be answered, as no user has the role act to answer at the console; add a SIP target, or give a user in http.users that role"
	const (
		byDefault     = `operator.targets: calls from the trunk "pbx" that no route takes` + noRole
		bySecondRoute = `routes[1].targets: calls from the trunk "pbx" that take this route` + noRole
	)
	for name, c := range map[string]struct {
		settings string
		want     []string
	}{
		"the defaults":                    {"", []string{held("calls from this machine")}},
		"a trunk without targets":         {pbx, []string{held(`calls from the trunk "pbx"`)}},
		"operators whom nothing rings":    {pbx + operator, []string{held(`calls from the trunk "pbx"`)}},
		"two trunks without targets":      {withProxy, []string{held(`calls from the trunk "pbx"`), held(`calls from the trunk "proxy"`)}},
		"a phone":                         {pbx + phone + viewer, nil},
		"all calls are handed back":       {pbx + handBack + viewer, nil},
		"a proxy beside the hand-back":    {withProxy + handBack, []string{held(`calls from the trunk "proxy"`)}},
		"a proxy with the default target": {withProxy + handBack + phone, nil},
		"a proxy with a route":            {withProxy + "routes: [{trunk: pbx, hand_back: true}, {trunk: proxy, targets: 'sip:desk@x'}]", nil},
		"a route with only a mode":        {pbx + "routes: [{trunk: pbx, mode: pull}]", []string{held(`calls from the trunk "pbx"`)}},

		"one number is handed back":   {pbx + "routes: [{trunk: pbx, dialled: 112, hand_back: true}]", []string{held(`calls from the trunk "pbx"`)}},
		"short numbers have a target": {pbx + "routes: [{dialled: ['?', '??', '???'], targets: 'sip:desk@x'}]", []string{held(`calls from the trunk "pbx"`)}},
		"every number is handed back": {pbx + "routes: [{trunk: pbx, dialled: '*', hand_back: true}]", nil},
		"only eCalls are handed back": {
			pbx + "routes: [{trunk: pbx, kind: [automatic, manual], hand_back: true}]",
			[]string{held(`test and voice calls from the trunk "pbx"`)},
		},
		"each kind has a route": {pbx + "routes: [{kind: test, targets: 'sip:lab@x'}, {trunk: pbx, kind: [automatic, manual, voice], hand_back: true}]", nil},

		"call-backs are not handed back": {callingBack + handBack, []string{held(`call-backs through the trunk "pbx"`)}},
		"call-backs have a target":       {callingBack + handBack + phone, nil},
		"one warning covers call-backs":  {callingBack, []string{held(`calls from the trunk "pbx"`)}},

		"an open console":                  {pbx + console, nil},
		"a console with an operator":       {pbx + console + operator, nil},
		"a console with only a viewer":     {pbx + console + viewer, []string{byDefault}},
		"a phone after that console":       {pbx + viewer + "operator: {targets: [console, 'sip:desk@x']}", nil},
		"a program that answers":           {pbx + console + "http: {" + actingToken + "}", nil},
		"a program that only views":        {pbx + console + "http: {tokens: [{name: t, token: " + secret + "}]}", []string{byDefault}},
		"viewers beside a program":         {pbx + console + "http: {users: [{name: a, password_hash: '" + hash + "'}], " + actingToken + "}", []string{byDefault}},
		"single sign-on for everybody":     {pbx + console + "http: {" + singleLogin + ", tokens: [{name: t, token: " + secret + "}]}", nil},
		"single sign-on for only a viewer": {pbx + console + "http: {" + singleLogin + ", users: [{name: a}]}", []string{byDefault}},

		"a route for picking up": {pbx + phone + operator + "routes: [{kind: test, targets: []}]", nil},
		"a route that nobody may pick up": {
			pbx + phone + viewer + "routes: [{kind: test, targets: []}]",
			[]string{`routes[0].targets: test calls from the trunk "pbx" that take this route` + noRole},
		},
		"a number that nobody may answer": {pbx + phone + viewer + "routes: [{dialled: 1, mode: pull}, {dialled: '+43 800', targets: console}]", []string{bySecondRoute}},
		"a class of numbers":              {pbx + phone + viewer + "routes: [{dialled: 1, mode: pull}, {dialled: '11[2-4]', targets: []}]", []string{bySecondRoute}},
		"a route that is partly hidden":   {pbx + phone + viewer + "routes: [{dialled: '11?', targets: 'sip:a@x'}, {dialled: '11*', targets: []}]", []string{bySecondRoute}},
		"a route that is wholly hidden":   {pbx + phone + viewer + "routes: [{dialled: '11*', targets: 'sip:a@x'}, {dialled: '11?', targets: []}]", nil},
		"a route after the hand-back":     {pbx + viewer + "routes: [{trunk: pbx, hand_back: true}, {kind: test, targets: []}]", nil},
	} {
		equal(t, name, strings.Join(mustParse(t, c.settings).Warnings, "\n"), strings.Join(c.want, "\n"))
	}
}
