package e2e

import (
	"bytes"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/lab/decode"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/tables"
	"example.com/psap-sip/internal/test/memnet"
	"example.com/psap-sip/internal/test/siptest"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/modem"
	"example.com/psap-sip/sip"
)

func TestPushCall(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		e := start(t, "store: {url: FOLDER/psap.db, recordings: FOLDER}")
		profile := inBandVehicle()
		profile.Codec, profile.Identity.Name = sip.PCMU, "Car 1"
		vehicle := e.call(profile)
		received, operator := e.await(event.MSDReceived), e.operator()
		same(t, "MSD", fmt.Sprintf("%x", received.MSD.Octets), fmt.Sprintf("%x", profile.Vehicle.MSD))
		same(t, "caller", operator.Invite.Caller, sip.Identity{Number: number, Name: "eCall automatic"})
		for name, want := range map[string]string{"Id": string(received.Call), "VIN": vin, "Position": "48.2082,16.3738", "Position-Trusted": "true", "Kind": "automatic"} {
			same(t, name, operator.Invite.Header("X-eCall-"+name), want)
		}
		acknowledged := vehicle.await(sim.Acknowledged)
		inOrder(t, "the ring and the end of the acknowledgements", e.await(event.OperatorRinging).Time, acknowledged.At)
		vehicle.hears(sim.OperatorVoice)
		operator.hears(sim.CallerVoice)
		e.expectConversation(vehicle)
		vehicle.HangUp()
		operator.await(sim.Ended)
		operator.neverHeardTheModem()
		e.expectStory("answered initiation uplink_sync msd:inband operator_ringing operator_connected ended:caller_hung_up")
		ended := e.await(event.Ended)
		same(t, "unattended", ended.Unattended, false)
		above(t, "milliseconds without voice", ended.VoiceBlocked, 5000)
		above(t, "packets received", ended.Packets.Received, 300)
		lacks(t, "the log", e.log.String(), vin, "48.208", number, "Car 1")

		recordedTimeline := func() (timeline []string) {
			d := decode.Decoder{Tables: tables.Lab(), Report: func(e decode.Entry) { timeline = append(timeline, e.Source+" "+e.Text) }}
			testenv.Check(t, d.Read(strings.NewReader(e.expect(http.StatusOK, "GET /v1/calls/"+string(received.Call)+"/recording"))))
			return timeline
		}
		testenv.AwaitMatch(t, "a recording with the MSD and its acknowledgement", recordedTimeline, func(timeline []string) bool {
			return slices.Contains(timeline, "left CRC good") && slices.Contains(timeline, "right HLACK 0000")
		})
	})
}

func TestPullCallAndNewMSDs(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		e := start(t, "routes: [{dialled: 112, mode: pull}]")
		vehicle, operator := e.call(pullVehicle()), e.operator()
		id := e.await(event.Answered).Call
		operator.hears(sim.CallerVoice)
		for i, ask := range []func(){func() { e.act(id, "request-msd") }, func() { operator.Press("9*1") }, vehicle.Push} {
			ask()
			same(t, "message id", int(e.awaitNth(event.MSDReceived, i+2).MSD.MessageID), i+2)
			operator.hears(sim.CallerVoice, vehicle.awaitNth(sim.Acknowledged, i+2).At)
		}
		same(t, "who asked first", e.await(event.Acted).By, "local")
		same(t, "who asked second", e.awaitNth(event.Acted, 2).By, e.operators.URI("desk").String())
		e.act(id, "clear-down")
		e.expect(http.StatusConflict, "POST /v1/calls/"+string(id)+"/request-msd")
		inOrder(t, "the clear-down and the BYE", vehicle.await(sim.ClearedDown).At, vehicle.await(sim.Ended).At)
		operator.await(sim.Ended)
		operator.neverHeardTheModem()
		same(t, "reason", e.await(event.Ended).Reason, event.ClearedDown)
		same(t, "MSDs kept", len(e.detail(id).MSDs), 4)
	})
}

func TestAVoiceCallerHearsNoModem(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		operators := station(t, sim.Answering(sim.Profile{Voice: sim.OperatorVoice, Ring: time.Second}))
		e := start(t, "operator: {targets: '%v'}", operators.URI("desk"))
		caller := e.call(voiceCaller())
		if wait := e.await(event.OperatorRinging).Time.Sub(e.await(event.Answered).Time); (wait - 5*time.Second).Abs() > 200*time.Millisecond {
			t.Errorf("the operator was rung after %v", wait)
		}
		caller.hears(sim.Ringback)
		caller.hears(sim.OperatorVoice)
		caller.Press("5")
		same(t, "key", nthCalled(t, operators, 1).await(sim.Pressed).Text, "5")
		nthCalled(t, operators, 1).Press("#")
		same(t, "key", caller.await(sim.Pressed).Text, "#")
		e.awaitAttended()
		nthCalled(t, operators, 1).HangUp()
		caller.await(sim.Ended)
		caller.neverHeardTheModem()
		e.expectStory("answered fallback:t4 operator_ringing operator_connected ended:operator_hung_up")
	})
}

func TestWithoutAnMSDTheCallerStillReachesAnOperator(t *testing.T) {
	stranger, broken := inBandVehicle(), inBandVehicle()
	params := modem.LabParams()
	slices.Reverse(params.Scrambling[:])
	stranger.Vehicle.Tables, _ = modem.NewTables(params)
	broken.Vehicle.MSD = bytes.Repeat([]byte{9}, 40)
	for name, c := range map[string]struct {
		settings string
		caller   sim.Profile
		want     string
	}{
		"a person on a pull line": {"mode: pull\ntimers: {sync_wait: 1s}", voiceCaller(), "answered fallback:sync_wait"},
		"other tables":            {"timers: {t8: 2s}", stranger, "answered initiation uplink_sync fallback:t8"},
		"a good CRC on nonsense":  {"", broken, "answered initiation uplink_sync msd_invalid:inband fallback:invalid_msd"},
		"no modem":                {"modem: {tables: none}", voiceCaller(), "answered fallback:no_modem"},
	} {
		t.Run(name, func(t *testing.T) {
			memnet.Simulate(t, func(t *testing.T) {
				e := start(t, "%s", c.settings)
				caller, operator := e.call(c.caller), e.operator()
				caller.hears(sim.OperatorVoice)
				operator.hears(sim.CallerVoice)
				same(t, "VIN", operator.Invite.Header("X-eCall-VIN"), "")
				e.awaitAttended()
				operator.HangUp()
				e.expectStory(c.want + " operator_ringing operator_connected ended:operator_hung_up")
				operator.neverHeardTheModem()
				same(t, "acknowledgements", caller.count(sim.Acknowledged), 0)
			})
		})
	}
}

func TestEmulatorCommands(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		e := start(t, "mode: manual\noperator: {targets: []}")
		vehicle, id := e.call(pullVehicle()), e.await(event.NoTarget).Call
		for _, c := range []struct {
			command string
			status  int
		}{{"deactivate", 202}, {"start", 409}, {"dance", 400}, {"activate", 202}, {"start", 202}, {"stop", 202}, {"start", 202}} {
			same(t, c.command, e.modemCommand(id, c.command), c.status)
		}
		e.await(event.UplinkStopped)
		vehicle.await(sim.Acknowledged)
		vehicle.HangUp()
		e.expectStory("answered held action:deactivate action:activate action:start action:stop fallback:stopped action:start uplink_sync msd:inband ended:caller_hung_up")
	})
}

// The caller sends only one redundancy version, and each fault strikes within it. So if a fault spoils that version, no MSD arrives.
func TestRTPFaultsInMidTransfer(t *testing.T) {
	var payload modem.Payload
	copy(payload[:], encodedMSD())
	samples := append(make([]int16, 1000), labTables.Uplink(&payload, modem.Fast, 1)...)
	faults := map[string][]siptest.Packet{"lost packets": slices.Delete(siptest.Packetize(samples, 160), 45, 48)}
	for name, fault := range siptest.Faults {
		faults[name] = fault(samples)
	}
	for name, packets := range faults {
		t.Run(name, func(t *testing.T) {
			memnet.Simulate(t, func(t *testing.T) {
				e := start(t, "mode: pull")
				d, audio := e.scriptedCaller("sip:112@psap.invalid")
				to, intruder := d.Invite(audio.SDP("8 0")).Media(), siptest.NewAudio(t, loopback)
				go intruder.Play(to, siptest.Packetize(slices.Repeat([]int16{9000, -9000}, 6000), 160)[30:])
				audio.Play(to, packets)
				same(t, "VIN", e.await(event.MSDReceived).MSD.VIN, vin)
				letTimePass(time.Second)
				same(t, "packets to the second sender", len(intruder.Inbox.All()), 0)
				d.Request("BYE", "").Expect("200 BYE")
			})
		})
	}
}
