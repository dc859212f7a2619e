package e2e

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/test/memnet"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/sip"
)

// postAction posts an action with a body to a call, checks the status, and returns the body of the response.
func (c *client) postAction(status int, id event.CallID, action, body string) string {
	c.tb.Helper()
	res := c.do("POST", "/v1/calls/"+string(id)+"/"+action, body)
	if res.status != status {
		c.tb.Errorf("%s %.100s: got %d %.300s, want %d", action, body, res.status, res.body, status)
	}
	return res.body
}

// addParty adds the callee that a body names, and returns the new party's id.
func (c *client) addParty(id event.CallID, body string) event.PartyID {
	c.tb.Helper()
	var added struct{ Party event.PartyID }
	testenv.Check(c.tb, json.Unmarshal([]byte(c.postAction(http.StatusAccepted, id, "add", body)), &added))
	return added.Party
}

// awaitParties waits until a call's record has the wanted parties, such as "Ambulance joined, 0144 ringing".
func (c *client) awaitParties(id event.CallID, want string) {
	c.tb.Helper()
	testenv.AwaitValue(c.tb, "the parties", want, func() string {
		var words []string
		for _, p := range c.list("q=" + string(id)).Calls[0].Parties.List() {
			words = append(words, p.Label()+" "+string(p.State))
		}
		return strings.Join(words, ", ")
	})
}

// directorySettings is a format for the URIs of a trunk and of the contact Ambulance.
const directorySettings = `
trunks: {addresses: 127.0.0.1, uri: '%v', dial: ["01*", "+43*"]}
contacts:
  - {name: Ambulance, uri: '%v', takes_calls: true, confirm: true, password: secret}
  - {name: Interpreter, number: 02 34}
`

// startWithDirectory returns an endpoint with directorySettings, the station of all callees, and a call that an operator has.
func startWithDirectory(t *testing.T) (*endpoint, *sim.Station, event.CallID) {
	callees := station(t, sim.Answering(sim.Profile{Voice: sim.Music}))
	e := start(t, directorySettings, callees.URI(""), callees.URI("ambulance"))
	e.call(ngVehicle()).hears(sim.OperatorVoice)
	e.awaitAttended()
	return e, callees, e.await(event.Answered).Call
}

func TestTheDirectoryFollowsTheRosterAndAReload(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		e, _, id := startWithDirectory(t)
		directory := func() string { return strings.TrimSpace(e.expect(http.StatusOK, "GET /v1/contacts")) }
		e.do("POST", "/v1/availability", `{"available": true}`)
		same(t, "the directory", directory(),
			`{"contacts":[{"name":"Ambulance","takes_calls":true},{"name":"Interpreter","takes_calls":false,"number":"0234"}],"colleagues":["local"],"may_dial":true}`)
		e.addParty(id, `{"contact": " interpreter"}`)
		e.awaitParties(id, "Interpreter joined")

		testenv.Check(t, e.Reload(e.settings("")))
		letTimePass(7 * time.Second) // longer than a report of availability holds
		same(t, "the directory after a reload", directory(), `{"contacts":[],"colleagues":[],"may_dial":false}`)
		e.postAction(http.StatusNotFound, id, "add", `{"contact": "Ambulance"}`)
		e.awaitParties(id, "Interpreter joined")
	})
}

func TestARefusedOrderChangesNothingAndIsAudited(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		e, callees, id := startWithDirectory(t)
		before := story(e.events.All())
		for _, c := range []struct {
			action, body string
			status       int
			audited      string
		}{
			{"add", ``, 400, "refused: the body must be one of"},
			{"add", `{"contact": "Ambulance", "number": "0144"}`, 400, "refused: the body must be one of"},
			{"add", `{"contact": "Ambulance",}`, 400, "it is not valid JSON at byte 25"},
			{"add", `{"contact": ["Ambulance"]}`, 400, "refused: the body must be one of"},
			{"add", `{"number": 1.44}`, 400, "refused: the body must be one of"},
			{"add", `{"number": "0144@pbx.example"}`, 400, "is not one phone number"},
			{"add", `{"number": "0144\r\n0133"}`, 400, "must be one line"},
			{"add", `{"user": "` + strings.Repeat("a", 257) + `"}`, 400, "up to 256 characters"},
			{"add", `{"contact": "Fire"}`, 404, "contact Fire; refused: there is no contact"},
			{"add", `{"number": "0900 / 123"}`, 403, "number 0900123; refused: no trunk may dial"},
			{"add", `{"number": 144}`, 403, "number 144; refused: no trunk may dial"},
			{"add", `{"user": "anna"}`, 409, "user anna, party "},
			{"drop", `{}`, 400, "refused: the body must be"},
			{"drop", `{"party": "none"}`, 409, "party none; refused: "},
			{"keys", `{"party": "none", "keys": "4711x"}`, 400, "party none; refused: keys: must be 1 to 64"},
			{"keys", `{"party": "none", "keys": "` + strings.Repeat("4711", 17) + `"}`, 400, "refused: keys: must be 1 to 64"},
			{"keys", `{"party": "none", "keys": "4711#"}`, 409, "party none; refused: "},
			{"attend", `{"party": ""}`, 400, "refused: the body must be"},
			{"attend", `{"party": null}`, 400, "refused: the body must be"},
			{"attend", `{"party": "none"}`, 409, "party none; refused: "},
			{"unpark", ``, 409, "refused: "},
		} {
			e.postAction(c.status, id, c.action, c.body)
			entry := e.auditTrail("limit=1&call=" + string(id))
			contains(t, "the audit entry of "+c.body, entry, "local "+c.action+" ", c.audited)
			lacks(t, "the audit entry of "+c.body, entry, "4711")
		}
		letTimePass(time.Second)
		same(t, "the events", story(e.events.All()), before)
		same(t, "the callees that were rung", len(callees.Called.All()), 0)

		e.postAction(http.StatusNotFound, event.CallID(strings.Repeat("x", 9000)), "park", "")
		contains(t, "the audit entry of an unknown call", e.auditTrail("call="+strings.Repeat("x", 64)), "local park refused: ")
	})
}

func TestPartiesAndHoldInTheRecordsTheMetricsAndTheLog(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		e, callees, id := startWithDirectory(t)
		next := e.feed()
		const pin = "4711*0815#"
		dialled := e.addParty(id, `{"number": "+43\u00a0(0)1 / 987-654"}`)
		callee := nthCalled(t, callees, 1)
		same(t, "the number in the INVITE", callee.Invite.Dialled.User(), "+431987654")
		interpreter := e.addParty(id, `{"contact": "Interpreter"}`)
		e.awaitParties(id, "+431987654 joined, Interpreter joined")
		e.postAction(http.StatusAccepted, id, "keys", fmt.Sprintf(`{"party": %q, "keys": %q}`, dialled, pin))
		callee.awaitNth(sim.Pressed, len(pin))
		same(t, "the parties", e.metric("psap_parties_active"), 2)
		e.postAction(http.StatusAccepted, id, "drop", fmt.Sprintf(`{"party": %q}`, dialled))
		e.awaitMetric("psap_parties_active", 1)

		e.act(id, "park")
		e.awaitMetric("psap_calls_parked", 1)
		same(t, "the audit trail", e.auditTrail("call="+string(id)), fmt.Sprintf(
			"local add number +431987654, party %s; local add contact Interpreter, number 0234, party %s; local keys party %[1]s; local drop party %[1]s; local park",
			dialled, interpreter))
		same(t, "the operator", e.detail(id).Operator, e.operators.URI("desk").String())

		e.act(id, "clear-down")
		for happened, _ := next(); happened.Type != event.Ended; { // The feed checks each event against the OpenAPI document.
			happened, _ = next()
		}
		same(t, "the parties after the end", e.metric("psap_parties_active"), 0)
		same(t, "the callers on hold after the end", e.metric("psap_calls_parked"), 0)
		e.awaitStored()
		same(t, "the parties in the record", len(e.detail(id).Parties.List()), 0)
		e.await(event.Ended)
		contains(t, "the log", e.log.String(), "contact=Interpreter", "number=***654")
		lacks(t, "the log", e.log.String(), "987654", pin)
		sameItems(t, "the files with the keys", filesWith(t, e.folder, pin))
	})
}

func TestACallerOnHoldWaitsAfterTheTimeout(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		desks := station(t, sim.Options{Answer: firstCallOnly()})
		e := start(t, "operator: {targets: '%v', park_timeout: 5s}", desks.URI("desk"))
		e.call(ngVehicle()).hears(sim.OperatorVoice)
		e.awaitAttended()
		id := e.await(event.Answered).Call
		const flaggedClearDowns = `psap_calls_ended_total{reason="cleared_down",unattended="true"}`
		same(t, flaggedClearDowns, e.metric(flaggedClearDowns), 0)
		e.act(id, "park")
		letTimePass(4 * time.Second)
		same(t, "the callers who wait before the timeout", e.metric("psap_calls_waiting"), 0)
		letTimePass(2 * time.Second)
		same(t, "the callers who wait after the timeout", e.metric("psap_calls_waiting"), 1)
		same(t, "the callers on hold", e.metric("psap_calls_parked"), 1)
		e.act(id, "clear-down")
		e.awaitMetric(flaggedClearDowns, 1)
		e.awaitCalls("only=needs_call_back", 1)
	})
}

// firstCallOnly returns a station's Answer that answers the first call, and lets the others ring.
func firstCallOnly() func(*sip.Incoming) sim.Profile {
	var calls atomic.Int32
	return func(*sip.Incoming) sim.Profile {
		if calls.Add(1) == 1 {
			return sim.Profile{Voice: sim.OperatorVoice}
		}
		return sim.Profile{Ring: time.Hour}
	}
}
