package e2e

import (
	"fmt"
	"net/http"
	"slices"
	"testing"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/media"
)

// queueingCentres are the two ways in which another centre keeps a call waiting until a person is free.
var queueingCentres = map[string]struct {
	scenario, settings string
	waits              event.PartyState
	music              []sim.Sound // What the caller and the operator hear of the centre while they wait.
}{
	"with 182":           {scenario: "pbx/queued", waits: event.PartyIsQueued},
	"with 200 and music": {scenario: "pbx/answered-queue", settings: "confirm: true", waits: event.PartyIsUnconfirmed, music: []sim.Sound{sim.Music}},
}

// addSIPp starts a call, and adds SIPp to it as the ambulance.
func addSIPp(t *testing.T, scenario, operatorSettings, contactSettings string) (*talkersCall, event.PartyID, *testenv.Process) {
	t.Helper()
	block := freePortBlock(t)
	centre := playSteps(t, scenario, block, peerAddresses{})
	c := startCallForOutsideParty(t, block, operatorSettings, contactSettings)
	return c, c.add("Ambulance"), centre
}

func TestAnAnnouncedTransferToSIPpThatQueues(t *testing.T) {
	t.Parallel()
	for name, queue := range queueingCentres {
		t.Run(name, func(t *testing.T) {
			sippLane.join(t)
			c, _, centre := addSIPp(t, queue.scenario, "ring_timeout: 2s", queue.settings) // Both queues take longer than that.
			c.awaitParty(queue.waits, false)
			c.caller.awaitTones(append(queue.music, deskTone)...)

			c.awaitParty(event.PartyIsJoined, true)
			c.caller.awaitTones(deskTone, sim.OperatorVoice)
			c.operator.awaitTones(sim.CallerVoice, sim.OperatorVoice)

			c.operator.hangUp()
			c.caller.awaitTones(sim.OperatorVoice)
			c.caller.listensUntilAttended()
			c.caller.hangUp()
			c.expectEnd("party_ringing party_joined operator_left:transferred operator_connected ended:caller_hung_up", false)
			same(t, "SIPp's exit status", centre.Wait(t), 0)
		})
	}
}

func TestTheOperatorLeavesWhileSIPpQueues(t *testing.T) {
	t.Parallel()
	for name, queue := range queueingCentres {
		t.Run(name, func(t *testing.T) {
			sippLane.join(t)
			c, party, centre := addSIPp(t, queue.scenario, "", queue.settings)
			c.awaitParty(queue.waits, false)
			c.operator.hangUp()
			c.colleague.Reply(c.colleague.Expect("INVITE"), 180, "")
			c.caller.awaitTones(queue.music...)
			same(t, "the state while the centre queues", c.detail(c.id).State, event.StateRinging)

			same(t, "the party that gets the caller", c.awaitNth(event.OperatorConnected, 2).Party, party)
			c.colleague.Expect("CANCEL")
			c.caller.awaitTones(sim.OperatorVoice)
			c.caller.listensUntilAttended()
			c.caller.hangUp()
			same(t, "flagged", c.await(event.Ended).Unattended, false)
			same(t, "SIPp's exit status", centre.Wait(t), 0)
		})
	}
}

func TestDroppingSIPpWhileItQueuesCancelsIt(t *testing.T) {
	sippLane.join(t)
	c, party, centre := addSIPp(t, "centre/cancelled", "", "")
	c.awaitParty(event.PartyIsQueued, false)
	c.operator.awaitTones(sim.CallerVoice, sim.Music)

	c.postAction(http.StatusAccepted, c.id, "drop", fmt.Sprintf(`{"party": %q}`, party))
	same(t, "SIPp's exit status", centre.Wait(t), 0)
	c.operator.awaitTones(sim.CallerVoice)
	c.caller.awaitTones(deskTone)
	for heard := range slices.Chunk(c.caller.samplesFrom(0), media.SampleRate/5) {
		if slices.Contains(tonesIn(heard), sim.Music) {
			t.Fatal("the caller has heard the centre's music")
		}
	}
	c.operator.hangUp()
	c.expectEnd("party_ringing party_left:dropped ended:operator_hung_up", false)
}
