package e2e

import (
	"encoding/json"
	"fmt"
	"net/http"
	"testing"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/test/memnet"
	"example.com/psap-sip/internal/test/siptest"
	"example.com/psap-sip/internal/test/testenv"
)

func TestTargetsAreTriedInTurnAgainAndAgain(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		dead, busy, slow := siptest.UDP(t, loopback), siptest.UDP(t, loopback), siptest.UDP(t, loopback)
		e := start(t, "operator: {ring_timeout: 2500ms, targets: ['%s', '%s', '%s']}", dead.URI("a"), busy.URI("b"), slow.URI("c"))
		caller := e.call(ngVehicle())
		busy.Reply(busy.Expect("INVITE"), 486, "")
		invite := slow.Expect("INVITE")
		slow.Reply(invite, 180, "")
		slow.Reply(slow.Expect("CANCEL"), 200, "")
		slow.Reply(invite, 487, "")
		caller.hears(sim.Ringback)
		voice := siptest.NewAudio(t, loopback)
		operator, invite := busy.Accept(voice.SDP("8"))
		speakUntilAttended(voice, invite)
		operator.Request("BYE", "")
		caller.await(sim.Ended)
		e.expectStory("answered msd:sip operator_ringing operator_failed:failed operator_ringing operator_failed:rejected operator_ringing operator_failed:no_answer " +
			"operator_ringing operator_failed:failed operator_ringing operator_connected ended:operator_hung_up")
	})
}

func TestADroppedCallIsFlaggedAndCalledBack(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		pbx := siptest.UDP(t, loopback)
		const trunk = "trunks: [{name: carrier, addresses: 127.0.0.1, uri: 'TRUNK', caller_id: 112}]\n"
		e := start(t, trunk+"operator: {targets: '%s'}", pbx.URI("desk"))
		caller, invite := e.call(ngVehicle()), pbx.Expect("INVITE")
		pbx.Reply(invite, 180, "")
		first := e.await(event.Answered).Call
		e.expect(http.StatusConflict, "POST /v1/calls/"+string(first)+"/call-back")
		caller.await(sim.Answered)
		caller.HangUp()
		pbx.Reply(pbx.Expect("CANCEL"), 200, "")
		pbx.Reply(invite, 487, "")
		e.await(event.Ended)
		same(t, "flagged", e.detail(first).NeedsCallBack, true)
		e.awaitMetric("psap_rtp_ports_in_use", 0)

		testenv.Check(t, e.Reload(e.settings(trunk)))
		var second struct{ Call event.CallID }
		res := e.do("POST", "/v1/calls/"+string(first)+"/call-back?number=1900", `{"number": "1900"}`)
		testenv.Check(t, json.Unmarshal([]byte(res.body), &second))
		e.expect(http.StatusConflict, "POST /v1/calls/"+string(first)+"/call-back")
		vehicle := nthCalled(t, e.vehicles, 1)
		same(t, "the number that is called back", vehicle.Invite.Dialled.User(), number)
		same(t, "our number", vehicle.Invite.Caller.Number, "112")
		same(t, "Priority", vehicle.Invite.Header("Priority"), "psap-callback")
		same(t, "the new MSD", e.awaitNth(event.MSDReceived, 2).Call, second.Call)
		vehicle.hears(sim.OperatorVoice)
		e.operator().hears(sim.CallerVoice)
		e.await(event.Handled)
		e.operator().neverHeardTheModem()
		e.awaitStored()
		same(t, "the first call is flagged", e.detail(first).NeedsCallBack, false)
		same(t, "who handled the first call", e.detail(first).HandledBy, "local")
		same(t, "incident", e.detail(second.Call).Incident, first)
	})
}

func TestTransfer(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		pbx, audio := siptest.UDP(t, loopback), siptest.NewAudio(t, loopback)
		e := start(t, "operator: {targets: '%s'}", pbx.URI("first"))
		caller := e.call(ngVehicle())
		operator, _ := pbx.Accept(audio.SDP("0"))
		notified := func(status string) { pbx.Reply(pbx.Expect("NOTIFY").Has(t, "\r\n\r\nSIP/2.0 "+status), 200, "") }

		operator.Request("REFER", "", "Refer-To: <tel:200>").Expect("202 REFER")
		notified("100")
		pbx.Reply(pbx.Expect("INVITE").Has(t, "INVITE tel:200 "), 486, "")
		notified("486")
		letTimePass(time.Second)
		pbx.Never("BYE")

		operator.Request("REFER", "", "Refer-To: <"+e.operators.URI("colleague").String()+">").Expect("202 REFER")
		notified("100")
		notified("200")
		pbx.Reply(pbx.Expect("BYE"), 200, "")
		same(t, "VIN", e.operator().Invite.Header("X-eCall-VIN"), vin)
		caller.hears(sim.OperatorVoice)
		e.operator().hears(sim.CallerVoice)
		caller.HangUp()
		e.expectStory("answered msd:sip operator_ringing operator_connected operator_ringing operator_failed:rejected operator_ringing operator_left:transferred operator_connected ended:caller_hung_up")
	})
}

func TestAFailedBlindTransferRingsAgain(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		for _, failsFirst := range []bool{false, true} {
			pbx, audio := siptest.UDP(t, loopback), siptest.NewAudio(t, loopback)
			e := start(t, "operator: {targets: '%s'}", pbx.URI("first"))
			e.call(ngVehicle())
			operator, _ := pbx.Accept(audio.SDP("8"))
			operator.Request("REFER", "", "Refer-To: <"+pbx.URI("absent")+">")
			invite := pbx.Expect("INVITE")
			if failsFirst {
				pbx.Reply(invite, 404, "")
				e.await(event.OperatorFailed)
			}
			operator.Request("BYE", "").Expect("200 BYE")
			e.await(event.OperatorLeft)
			pbx.Reply(invite, 404, "")
			operator, invite = pbx.Accept(audio.SDP("8"))
			speakUntilAttended(audio, invite.Has(t, "INVITE sip:first@"))
			operator.Request("BYE", "")
			same(t, "reason", e.await(event.Ended).Reason, event.OperatorHungUp)
		}
	})
}

func TestAFailedTransferInACallBackLeavesNoLegBehind(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		pbx, voice := siptest.UDP(t, loopback), siptest.NewAudio(t, loopback)
		const trunk = "trunks: [{addresses: 127.0.0.1, uri: 'TRUNK'}]\n"
		e := start(t, trunk+"operator: {targets: []}")
		e.call(ngVehicle()).await(sim.Acknowledged)
		first := e.await(event.NoTarget).Call
		e.act(first, "clear-down")
		testenv.Check(t, e.Reload(e.settings(trunk+"operator: {targets: ['%s', 'OPERATOR']}", pbx.URI("first"))))
		e.act(first, "call-back")
		operator, _ := pbx.Accept(voice.SDP("8"))
		operator.Request("REFER", "", "Refer-To: <"+pbx.URI("absent")+">")
		transfer := pbx.Expect("INVITE")
		operator.Request("BYE", "").Expect("200 BYE")
		pbx.Reply(transfer, 404, "")
		vehicle := nthCalled(t, e.vehicles, 1)
		vehicle.hears(sim.OperatorVoice)
		vehicle.HangUp()
		e.operator().await(sim.Ended)
		e.awaitMetric("psap_rtp_ports_in_use", 0)
	})
}

func TestACallBackThatNoOperatorTakesIsFlagged(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		e := start(t, "trunks: [{addresses: 127.0.0.1, uri: 'TRUNK'}]\noperator: {targets: []}")
		e.call(ngVehicle()).await(sim.Acknowledged)
		first := e.await(event.NoTarget).Call
		e.act(first, "clear-down")
		e.act(first, "call-back")
		e.awaitNth(event.Answered, 2)
		nthCalled(t, e.vehicles, 1).HangUp()
		second := e.awaitNth(event.Ended, 2).Call
		same(t, "the first call is flagged", e.detail(first).NeedsCallBack, false)
		same(t, "the call-back is flagged", e.detail(second).NeedsCallBack, true)
	})
}

func TestAnOperatorWhoseLegDiesIsReplaced(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		pbx, audio := siptest.UDP(t, loopback), siptest.NewAudio(t, loopback)
		e := start(t, "operator: {targets: ['%s', 'OPERATOR']}", pbx.URI("first"))
		caller := e.call(ngVehicle())
		_, invite := pbx.Accept(audio.SDP("8"))
		audio.Play(invite.Media(), siptest.Packetize(make([]int16, 1600), 160))
		lost := e.await(event.AudioLost)
		same(t, "side", lost.Side, event.OperatorSide)
		caller.hears(sim.Ringback, lost.Time)
		pbx.Reply(pbx.Expect("BYE"), 200, "")
		same(t, "reason", e.await(event.OperatorLeft).Reason, event.Replaced)
		caller.hears(sim.OperatorVoice, lost.Time)
	})
}

func TestAudioFollowsReInvitesOnOneClock(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		e := start(t, "mode: pull\ntimers: {sync_wait: 500ms}")
		d, first := e.scriptedCaller("sip:112@psap.invalid")
		d.Request("INVITE", "").Answered()
		d.Request("ACK", first.SDP("8"))
		e.await(event.OperatorConnected)
		testenv.AwaitAtLeast(t, "the packets to a caller who sends none", 101, func() int { return len(first.Inbox.All()) })
		d.Invite(first.SDP("8", "a=sendonly"))
		second := siptest.NewAudio(t, loopback)
		to := d.Invite(second.SDP("0")).Media()
		testenv.AwaitAtLeast(t, "the packets on the new port", 6, func() int { return len(second.Inbox.All()) })
		all := append(first.Inbox.All(), second.Inbox.All()...)
		for i, p := range all[1:] {
			previous := all[i]
			sameStream := p.SSRC == all[0].SSRC && p.SequenceNumber == previous.SequenceNumber+1
			sameClock := p.Timestamp-previous.Timestamp == 160 || p.Marker
			if !sameStream || !sameClock || len(p.Payload) != 160 {
				t.Fatalf("%v follows %v", p, previous)
			}
		}
		same(t, "the first payload type", all[0].PayloadType, 8)
		same(t, "the last payload type", all[len(all)-1].PayloadType, 0)
		go second.Play(to, siptest.Packetize(tone(sim.CallerVoice, time.Second), 240))
		e.operator().hears(sim.CallerVoice)
		d.Request("INFO", "Signal=7\r\n", "Content-Type: application/dtmf-relay")
		same(t, "key", e.operator().await(sim.Pressed).Text, "7")
		d.Request("BYE", "").Expect("200 BYE")
	})
}

func TestLatching(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		e := start(t, "modem: {tables: none}\ntrunks: [{addresses: 127.0.0.1, latch: 127.0.2.0/24}]")
		d, named := e.scriptedCaller("sip:112@psap.invalid")
		to := d.Invite(named.SDP("8")).Media()
		stranger, behindNAT := siptest.NewAudio(t, "127.0.3.1"), siptest.NewAudio(t, "127.0.2.1")
		e.await(event.OperatorConnected)
		stranger.Play(to, siptest.Packetize(tone(sim.Ringback, time.Second/2), 160))
		behindNAT.Play(to, siptest.Packetize(tone(sim.CallerVoice, time.Second/2), 160))
		e.operator().hears(sim.CallerVoice)
		letTimePass(time.Second)
		lacks(t, "what the operator heard", fmt.Sprint(e.operator().Reports.All()), "ringing") // the stranger's sound
		same(t, "packets to the stranger", len(stranger.Inbox.All()), 0)
		above(t, "packets to the caller behind NAT", len(behindNAT.Inbox.All()), 0)
		d.Request("BYE", "").Expect("200 BYE")
	})
}

func TestOnlyACallWithNeitherACKNorAudioIsReleased(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		e := start(t, "modem: {tables: none}")
		silent, audio := e.scriptedCaller("sip:112@psap.invalid")
		silent.Invite(audio.SDP("8"))
		unconfirmed, audio := e.scriptedCaller("sip:112@psap.invalid")
		audio.Play(unconfirmed.Request("INVITE", audio.SDP("8")).Answered().Media(), siptest.Packetize(make([]int16, 8000), 160))
		gone, audio := e.scriptedCaller("sip:112@psap.invalid")
		gone.Request("INVITE", audio.SDP("8")).Answered()
		time.Sleep(10 * time.Second) // the node waits 32 s for an ACK, which is longer than the timeout of Expect
		gone.Reply(gone.Expect("BYE"), 200, "")
		same(t, "reason", e.await(event.Ended).Reason, "vanished")
		silent.Request("BYE", "").Expect("200 BYE")
		unconfirmed.Request("BYE", "").Expect("200 BYE")
	})
}
