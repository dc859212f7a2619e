package e2e

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/test/testenv"
)

func TestPartiesAndHoldThroughAnotherNode(t *testing.T) {
	callLane.join(t)
	callees := station(t, sim.Answering(sim.Profile{Voice: sim.Music}))
	settings := fmt.Sprintf(directorySettings+everyRole+"store: {url: '%s', spool: FOLDER}", callees.URI(""), callees.URI("ambulance"), testenv.NewPostgres(t).URL)
	holder, other := start(t, "%s", settings), start(t, "%s", settings)
	holder.token = strings.TrimPrefix(asActor, "Authorization: Bearer ")
	other.token = holder.token
	holder.call(ngVehicle()).hears(sim.OperatorVoice)
	holder.awaitAttended()
	id := holder.await(event.Answered).Call
	other.awaitCalls("only=live", 1)

	ambulance := other.addParty(id, `{"contact": "Ambulance"}`)
	other.awaitParties(id, "Ambulance unconfirmed")
	other.postAction(http.StatusAccepted, id, "attend", fmt.Sprintf(`{"party": %q}`, ambulance))
	other.postAction(http.StatusAccepted, id, "keys", fmt.Sprintf(`{"party": %q, "keys": "5"}`, ambulance))
	nthCalled(t, callees, 1).await(sim.Pressed)
	other.act(id, "park")
	other.postAction(http.StatusConflict, id, "park", "")
	other.act(id, "unpark")

	other.postAction(http.StatusConflict, id, "add", `{"user": "officer"}`)
	testenv.AwaitText(t, "the holder's directory", `"colleagues":["officer"]`, func() string {
		other.do("POST", "/v1/availability", `{"available": true}`, asAdmin)
		return holder.expect(http.StatusOK, "GET /v1/contacts")
	})
	other.addParty(id, `{"user": "officer"}`)
	other.awaitParties(id, "Ambulance joined, officer ringing")
	other.postAction(http.StatusAccepted, id, "drop", fmt.Sprintf(`{"party": %q}`, ambulance))
	nthCalled(t, callees, 1).await(sim.Ended)
}

// partyNumber is the number whose calls reach an operator in settingsWithParties.
const partyNumber = "113"

// settingsWithParties returns the settings with which an upgraded node can add a party that needs a confirmation.
func settingsWithParties(t *testing.T) string {
	phones := station(t, sim.Answering(sim.Profile{Voice: sim.OperatorVoice}))
	return fmt.Sprintf("\nroutes: {dialled: %s, mode: manual, targets: '%v'}\ncontacts: {name: Ambulance, uri: '%v', takes_calls: true, confirm: true}",
		partyNumber, phones.URI("desk"), phones.URI("ambulance"))
}

// checkPartiesBesideAnOldNode checks that a node of the last release neither ignores nor misreads an order about a party.
// The old node must have one live call, and the upgraded node must have settingsWithParties and no live call.
func checkPartiesBesideAnOldNode(t *testing.T, old, upgraded *node, vehicles *sim.Station) {
	upgraded.awaitCalls("only=live", 1)
	onOld := upgraded.list("only=live").Calls[0].ID
	for action, body := range map[string]string{"add": `{"contact": "Ambulance"}`, "park": "", "attend": `{"party": "a"}`} {
		contains(t, "the refusal of "+action, upgraded.postAction(http.StatusConflict, onOld, action, body), "older release")
	}
	lacks(t, "the story of the old node's call", story(upgraded.detail(onOld).Events), "action")

	caller := party{vehicles.Call(upgraded.sip.URI(partyNumber), voiceCaller()), t}
	upgraded.awaitAttended()
	upgraded.awaitCalls("only=live", 2)
	id := upgraded.list("only=live").Calls[0].ID
	ambulance := upgraded.addParty(id, `{"contact": "Ambulance"}`)
	upgraded.awaitParties(id, "Ambulance unconfirmed")
	upgraded.awaitStored()
	contains(t, "the old node's attend", old.postAction(http.StatusConflict, id, "attend", fmt.Sprintf(`{"party": %q}`, ambulance)), "older release")
	same(t, "the state of the call on the old node", old.detail(id).State, event.StateConnected)
	caller.HangUp()
}
