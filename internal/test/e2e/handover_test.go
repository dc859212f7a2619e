package e2e

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/support/audio"
	"example.com/psap-sip/internal/test/memnet"
	"example.com/psap-sip/internal/test/siptest"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/media"
	"example.com/psap-sip/msd"
)

// attendedAfter is the 2 s after which a leg is attended, plus a margin for a busy machine.
const attendedAfter = 2500 * time.Millisecond

func TestTheThirdDoubtfulHangUpEndsTheCall(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		pbx, voice := siptest.UDP(t, loopback), siptest.NewAudio(t, loopback)
		e := start(t, "operator: {targets: '%s'}", pbx.URI("desk"))
		e.call(ngVehicle())
		for range 3 {
			operator, _ := pbx.Accept(voice.SDP("8"))
			operator.Request("BYE", "")
		}
		e.expectStory("answered msd:sip" + strings.Repeat(thenConnected+" operator_left:hung_up", 2) + thenConnected + operatorEnds)
		same(t, "flagged", e.detail(e.await(event.Ended).Call).NeedsCallBack, true)
	})
}

func TestACallerWhoHeardOnlyTheModemIsFlagged(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		pbx, voice := siptest.UDP(t, loopback), siptest.NewAudio(t, loopback)
		e := start(t, "mode: manual\noperator: {targets: '%s'}", pbx.URI("desk"))
		caller := e.call(voiceCaller())
		same(t, "START", e.modemCommand(e.await(event.OperatorRinging).Call, "start"), http.StatusAccepted)
		_, invite := pbx.Accept(voice.SDP("8"))
		e.await(event.OperatorConnected)
		speakUntilAttended(voice, invite)
		caller.HangUp()
		ended := e.await(event.Ended)
		same(t, "flagged", ended.Unattended, true)
		same(t, "the time at which a person was reached", ended.CallStatus.Reached, time.Time{})
	})
}

func TestCallersAreServedInTheirOrder(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		pbx, voice := siptest.UDP(t, loopback), siptest.NewAudio(t, loopback)
		e := start(t, "operator: {targets: '%s', display: '{name} {vin} {place}'}", pbx.URI("desk"))
		for i, test := range []bool{true, false, false, false} {
			profile := ngVehicle(func(m *msd.MSD) { m.TestCall = test })
			profile.Identity.Name = fmt.Sprint("car", i)
			e.call(profile)
			if i == 0 {
				pbx.Reply(pbx.Expect("INVITE"), 486, "")
				e.await(event.OperatorFailed)
			} else {
				e.awaitNth(event.Waiting, i)
			}
		}
		same(t, "waiting", e.metric("psap_calls_waiting"), 4)
		above(t, "the oldest wait", e.metric("psap_oldest_wait_seconds"), 0)
		for _, name := range []string{"car1", "car2", "car3", "car0"} {
			_, invite := pbx.Accept(voice.SDP("8"))
			invite.Has(t, `From: "`+name+" "+vin+` 48.2082,16.3738" <`, `P-Asserted-Identity: "`+name)
		}
	})
}

func TestAWaitingCallerHearsTheAnnouncement(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		speech := audio.PCM(tone(sim.Music, time.Second))
		file := testenv.WriteFile(t, t.TempDir(), "wait.wav", string(audio.Header(1, int64(len(speech))))+string(speech))
		e := start(t, "operator: {targets: [], announcement: '%s'}", file)
		e.call(ngVehicle()).hears(sim.Music)
	})
}

func TestAnAnnouncementMustBeAWAVFile(t *testing.T) {
	callLane.join(t)

	folder := t.TempDir()
	settings := testenv.WriteFile(t, folder, "psap.yaml", "operator: {announcement: psap.yaml}")
	expectCommand(t, folder, "", "config check -c "+settings, 1, "operator.announcement: psap.yaml: it is not a WAV file")
}

func TestTheOperatorHearsTicksWhileTheModemIsActive(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		pbx, voice := siptest.UDP(t, loopback), siptest.NewAudio(t, loopback)
		e := start(t, "operator: {targets: '%s'}", pbx.URI("desk"))
		vehicle := e.call(inBandVehicle())
		pbx.Accept(voice.SDP("8"))
		vehicle.await(sim.Acknowledged)
		var at []uint32
		for _, p := range voice.Inbox.All() {
			var frame media.Samples
			media.PCMA.Decode(frame[:], p.Payload)
			if sim.Classify(&frame) == sim.Tick {
				at = append(at, p.Timestamp)
			}
		}
		if len(at) < 2 || at[1]-at[0] != media.SampleRate {
			t.Errorf("ticks at the timestamps %v, want at least two, a second apart", at)
		}
	})
}

func TestSIPpAsATrunkThatVanishesInAnInBandCall(t *testing.T) { trunkVanishes(t, "vehicle-push") }
func TestSIPpAsATrunkThatVanishesInAnNGCall(t *testing.T)     { trunkVanishes(t, "ng-automatic") }

func trunkVanishes(t *testing.T, scenario string) {
	e := start(t, "")
	e.playTrunk(scenario, "112", `<recv request="BYE"/>`, `<recv request="OPTIONS"/>`, "SIP/2.0 200 OK", "SIP/2.0 481 No Such Call")
	// The probe comes 30 s after the last RTP, which is longer than the timeout of a wait. Other tests run meanwhile.
	nearlyDue := time.After(28 * time.Second)
	t.Parallel()
	e.awaitAttended()
	<-nearlyDue
	ended := e.await(event.Ended)
	same(t, "reason", ended.Reason, "vanished")
	same(t, "flagged", e.detail(ended.Call).NeedsCallBack, true)
	e.operator().await(sim.Ended)
}
