package e2e

import (
	"cmp"
	"fmt"
	"path/filepath"
	"strings"
	"testing"
	"text/template"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/sip"
)

// callers are the two ways in which an MSD comes, with the events up to the first ring.
var callers = map[string]struct {
	profile sim.Profile
	story   string
}{
	"in-band": {inBandVehicle(), "answered initiation uplink_sync msd:inband"},
	"NG":      {ngVehicle(), "answered msd:sip"},
}

const (
	// replacedAfter is when the voice of the scenario "replaces" has certainly stopped.
	replacedAfter = 5 * time.Second

	callerEnds = " ended:caller_hung_up"
	takenOver  = " operator_ringing operator_left:replaced operator_connected"
)

// pbxCases are the scenarios of testdata/sipp/pbx. In the settings, PBX is SIPp, and MUTE is a phone that nobody picks up.
var pbxCases = map[string]struct {
	operator string // the settings of operator; by default the PBX, and then a simulated operator
	story    string // after the first ring
	cause    string
	music    bool   // the caller hears the PBX's music
	queue    string // the scenario that a second SIPp plays, as QUEUE
	pauses   bool   // the operator's voice stops, and comes back without an event
}{
	"hang-up":   {story: "operator_connected ended:operator_hung_up", cause: "Q.850;cause=16"},
	"stopped":   {story: "operator_connected operator_left:hung_up" + thenConnected + callerEnds, cause: "Q.850;cause=16"},
	"no-bearer": {story: "operator_connected operator_left:hung_up" + thenConnected + callerEnds, cause: "Q.850;cause=58"},
	"answered-queue-timeout": {
		story: "operator_connected operator_left:hung_up" + thenConnected + callerEnds, cause: "Q.850;cause=0",
	},
	"answered-queue": {
		operator: "{ring_timeout: 4s, targets: [{uri: 'PBX', confirm: true}, 'MUTE']}",
		story:    "operator_connected operator_queued operator_ringing operator_confirmed operator_failed:withdrawn" + callerEnds,
	},
	"queue-timeout":    {story: "operator_failed:rejected" + thenConnected + callerEnds, cause: "Q.850;cause=0"},
	"queued":           {operator: "{ring_timeout: 1s, targets: 'PBX'}", story: "operator_queued operator_connected" + callerEnds},
	"music":            {operator: "{ring_timeout: 1s, targets: 'PBX'}", story: "operator_queued operator_connected" + callerEnds, music: true},
	"transfer-busy":    {story: "operator_connected operator_left:hung_up" + thenConnected + callerEnds, cause: "Q.850;cause=17"},
	"transfer-nowhere": {story: "operator_connected operator_left:hung_up" + thenConnected + callerEnds, cause: "Q.850;cause=3"},
	"refer": {
		story: "operator_connected operator_ringing operator_failed:rejected operator_left:hung_up" + thenConnected + callerEnds, cause: "Q.850;cause=16",
	},
	"dead-phone":  {story: "operator_connected audio_lost:silence" + takenOver + callerEnds},
	"rtp-timeout": {story: "operator_connected operator_left:hung_up" + thenConnected + callerEnds, cause: "Q.850;cause=44"},
	"probe-503":   {story: "operator_connected audio_lost:probe_failed" + takenOver + callerEnds},
	"killed":      {story: "operator_connected audio_lost:probe_failed" + takenOver + callerEnds},
	"silent-operator": {
		operator: "{targets: ['PBX', 'MUTE']}",
		story:    "operator_connected audio_lost:probe_failed operator_ringing operator_failed:withdrawn audio_restored" + callerEnds,
	},
	"hang-up-unheard": {story: "operator_connected operator_left:hung_up" + thenConnected + callerEnds, cause: "Q.850;cause=16"},
	"wrong-codec":     {story: "operator_connected audio_lost:undecodable" + takenOver + callerEnds},
	"restarted":       {operator: "{ring_timeout: 10m, targets: ['PBX', 'OPERATOR']}", story: "operator_failed:vanished" + thenConnected + callerEnds},
	"ignores-probes": {
		operator: "{ring_timeout: 10m, targets: ['PBX', 'OPERATOR']}",
		story:    "operator_ringing operator_connected operator_failed:withdrawn" + callerEnds,
	},
	"rings-then-busy": {story: "operator_failed:rejected" + thenConnected + callerEnds},
	"transfer-to-queue": {
		operator: "{targets: ['PBX', {uri: 'QUEUE', confirm: true}]}",
		queue:    "answered-queue-timeout",
		story:    "operator_connected operator_ringing operator_failed:hung_up" + callerEnds,
		cause:    "Q.850;cause=0",
	},
	"refer-mistyped": {
		story: "operator_connected operator_failed:refused operator_left:hung_up" + thenConnected + callerEnds,
		cause: "Q.850;cause=16",
	},
	"replaced-by-queue": {
		operator: "{targets: ['PBX', 'OPERATOR', {uri: 'sip:queue@127.0.0.1', confirm: true}]}",
		story:    "operator_connected operator_left:hung_up" + thenConnected + callerEnds,
		cause:    "Q.850;cause=16",
	},
	"replaces":         {story: "operator_connected" + callerEnds, pauses: true},
	"forwarded":        {operator: "{targets: 'PBX'}", story: "operator_connected" + callerEnds},
	"session-interval": {operator: "{targets: 'PBX'}", story: "operator_connected" + callerEnds},
}

// peerAddresses are the addresses to which a scenario may send a call.
type peerAddresses struct {
	Desk, Busy sip.URI
	Queue      string
}

// playPBX starts SIPp on a scenario of testdata/sipp/pbx, at the first port of a block.
func playPBX(t *testing.T, scenario string, block int, addresses peerAddresses) *testenv.Process {
	return playSteps(t, "pbx/"+scenario, block, addresses)
}

// playSteps starts SIPp on a scenario that is made of the steps in steps.tmpl. The scenario is a path below testdata/sipp, without ".xml".
func playSteps(t *testing.T, scenario string, block int, addresses peerAddresses) *testenv.Process {
	folder := filepath.Join(root, "testdata/sipp")
	steps, err := template.ParseFiles(filepath.Join(folder, scenario+".xml"), filepath.Join(folder, "pbx/steps.tmpl"))
	testenv.Check(t, err)
	var text strings.Builder
	testenv.Check(t, steps.Execute(&text, addresses))
	return startSIPp(t, text.String(), loopback, block)
}

func TestSIPpAsAPBX(t *testing.T) {
	t.Parallel()
	scenarios, _ := filepath.Glob(filepath.Join(root, "testdata/sipp/pbx/*.xml"))
	same(t, "scenarios", len(scenarios), len(pbxCases))
	for scenario, want := range pbxCases {
		for kind, caller := range callers {
			t.Run(scenario+" "+kind, func(t *testing.T) {
				sippLane.join(t)
				block := freePortBlock(t)
				mute, busy := station(t, sim.Answering(sim.Profile{Ring: time.Hour})), station(t, sim.Answering(sim.Profile{Reject: sip.BusyHere}))
				var queue string
				if want.queue != "" {
					queueBlock := freePortBlock(t)
					queue = fmt.Sprint("sip:queue@127.0.0.1:", queueBlock)
					playPBX(t, want.queue, queueBlock, peerAddresses{})
				}
				names := strings.NewReplacer("PBX", fmt.Sprint("sip:112@127.0.0.1:", block), "MUTE", mute.URI("mute").String(), "QUEUE", queue)
				e := start(t, "operator: %s", names.Replace(cmp.Or(want.operator, "{targets: ['PBX', 'OPERATOR']}")))
				pbx := playPBX(t, scenario, block, peerAddresses{e.operators.URI("desk"), busy.URI("colleague"), queue})

				vehicle := e.call(caller.profile)
				same(t, "VIN", e.await(event.MSDReceived).MSD.VIN, vin)
				vehicle.await(sim.Acknowledged)
				story := caller.story + " operator_ringing " + want.story
				if want.music {
					vehicle.hears(sim.Music)
				}
				if want.pauses {
					vehicle.hears(sim.OperatorVoice, e.await(event.OperatorConnected).Time.Add(replacedAfter))
				}
				if before, ok := strings.CutSuffix(story, callerEnds); ok {
					e.awaitStory(before)
					e.expectConversation(vehicle)
					vehicle.HangUp()
				}
				e.expectStory(story)
				same(t, "cause", e.lastCause(), want.cause)
				same(t, "flagged", e.await(event.Ended).Unattended, false)
				same(t, "SIPp's exit code", pbx.Wait(t), 0)
			})
		}
	}
}

// expectConversation checks that a caller hears an operator, and waits until the call is attended.
// The wait begins with the operator's voice, because an in-band caller first hears the acknowledgements.
func (e *endpoint) expectConversation(caller party) {
	e.t.Helper()
	testenv.AwaitValue(e.t, "the sound that the caller hears", sim.OperatorVoice, caller.sound)
	const stall = time.Second // a busy machine may stop the node for this long
	time.Sleep(attendedAfter + stall)
	testenv.AwaitValue(e.t, "the sound that the caller goes on hearing", sim.OperatorVoice, caller.sound)
}
