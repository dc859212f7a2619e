package e2e

import (
	"encoding/hex"
	"fmt"
	"regexp"
	"testing"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/test/memnet"
	"example.com/psap-sip/internal/test/siptest"
	"example.com/psap-sip/internal/test/testenv"
)

func TestARefusedCallIsFlaggedUntilAnyNodeAnswersIt(t *testing.T) {
	callLane.join(t)
	settings := "store: {url: '" + testenv.NewPostgres(t).URL + "', spool: FOLDER}\nlimits: {calls: 1}"
	full, other := start(t, "%s", settings), start(t, "%s", settings)
	full.call(voiceCaller())
	full.await(event.Answered)
	flagged := func() int { return len(other.list("only=needs_call_back").Calls) }
	var d *siptest.Dialog
	var body string
	for range 3 {
		var voice *siptest.Audio
		d, voice = full.scriptedCaller("urn:service:sos.ecall.automatic")
		body = ngBody(voice.SDP("8"), string(encodedMSD()))
		d.Request("INVITE", body, siptest.Mixed).Expect("503 INVITE")
	}
	refused := full.awaitNth(event.Refused, 3)
	full.awaitStored()
	same(t, "status", refused.Status, 503)
	same(t, "caller", refused.Caller, "+43677000111")
	same(t, "VIN", other.detail(refused.Call).MSD.VIN, vin)
	testenv.AwaitValue(t, "flagged calls", 1, flagged)

	d.Server = other.address()
	d.Invite(body, siptest.Mixed)
	testenv.AwaitValue(t, "flagged calls", 0, flagged)
	d.Request("BYE", "").Expect("200 BYE")
}

func TestAnInviteThatCannotBeReadIsRecordedOnce(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		e := start(t, "")
		d, voice := e.scriptedCaller("urn:service:sos:ecall:automatic")
		invite := d.Compose("INVITE", ngBody(voice.SDP("8"), string(encodedMSD())), siptest.Mixed, "CSeq: one INVITE")
		for range 3 {
			d.Send(d.Server, invite)
		}
		d.Expect("400 INVITE")
		e.awaitMetric("psap_sip_unreadable_total", 3)
		e.expectStory("refused msd:sip ended:refused")
		refused := e.await(event.Refused)
		same(t, "status", refused.Status, 400)
		same(t, "caller", refused.Caller, "+43677000111")
		same(t, "kind", refused.Kind, event.Automatic)
		same(t, "flagged", e.detail(refused.Call).NeedsCallBack, true)
		contains(t, "the log", e.log.String(), "its CSeq header cannot be read")
	})
}

func TestWhatGoesFromTheTrunkToTheOperator(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		pbx, trunk := siptest.UDP(t, loopback), siptest.UDP(t, loopback)
		e := start(t, "trunks: [{addresses: 127.0.0.1, uri: '%s'}]\noperator: {targets: '%s', pass_headers: [p-access-network-info, Geolocation]}", trunk.URI("gw"), pbx.URI("desk"))
		d, voice := e.scriptedCaller("sip:112@psap.invalid")
		const incident = "<urn:emergency:uid:incidentid:a1:esrp.example>;purpose=emergency-IncidentId"
		sent := encodedMSD()
		d.Invite(ngBody(voice.SDP("8"), string(sent)), siptest.Mixed, "From: <tel:7042;phone-context=+4930>;tag=peer", "Require: precondition",
			"Max-Forwards: 9", "P-Access-Network-Info: a", "P-Access-Network-Info: b", "Geolocation: <cid:x>, <https://lis.invalid/1>",
			"X-Other: 1", "X-eCall-VIN: FORGED", "Call-Info: "+incident)
		invite := pbx.Expect("INVITE").Lacks(t, "X-Other", "FORGED", "cid:x")
		for name, want := range map[string]string{
			"P-Access-Network-Info": "a, b", "Geolocation": "<https://lis.invalid/1>", "Call-Info": incident, "Max-Forwards": "8", "X-eCall-MSD": hex.EncodeToString(sent),
		} {
			same(t, name, invite.Header(name), want)
		}
		data := e.await(event.Data)
		contains(t, "the stored blocks and warnings", fmt.Sprint(data.Blocks, data.Warnings), "incidentid:a1")
		contains(t, "the warnings", fmt.Sprint(data.Warnings), "precondition")

		d.Request("BYE", "").Expect("200 BYE")
		e.await(event.Ended)
		e.act(data.Call, "call-back")
		trunk.Reply(trunk.Expect("INVITE").Has(t, "INVITE sip:7042;phone-context=+4930@"+trunk.Addr.String()+";user=phone "), 486, "")
	})
}

func TestATargetThatLeadsBackToUs(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		pbx := siptest.UDP(t, loopback)
		e := start(t, "operator: {targets: ['%s', 'OPERATOR']}", pbx.URI("loop"))
		caller := e.call(ngVehicle())
		invite := pbx.Expect("INVITE")
		pbx.Dialog(e.address(), "sip:112@psap.invalid").Request("INVITE", invite.Body, "X-eCall-Id: "+invite.Header("X-eCall-Id")).Expect("482 INVITE")
		pbx.Reply(invite, 482, "")
		caller.hears(sim.OperatorVoice)
		same(t, "calls", len(e.list("").Calls), 1)
	})
}

func TestAnOperatorBehindNAT(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		pbx, named, actual := siptest.UDP(t, "127.0.10.1"), siptest.NewAudio(t, "127.0.11.1"), siptest.NewAudio(t, "127.0.10.1")
		e := start(t, "operator: {targets: '%s'}", pbx.URI("desk"))
		caller := e.call(ngVehicle())
		_, invite := pbx.Accept(named.SDP("8"))
		actual.Play(invite.Media(), siptest.Packetize(tone(sim.OperatorVoice, time.Second), 1440))
		caller.hears(sim.OperatorVoice)
		above(t, "packets to the operator's actual address", len(actual.Inbox.All()), 0)
	})
}

func TestDroppedRTPIsLoggedOnce(t *testing.T) {
	for name, c := range map[string]struct {
		host        string
		payloadType uint8
		want        string
	}{
		"another host":  {"127.0.12.1", 8, `RTP from 127.0.12.1:\d+, which the SDP does not name; .* the trunk's latch`},
		"another codec": {loopback, 18, "RTP in G.729"},
	} {
		t.Run(name, func(t *testing.T) {
			memnet.Simulate(t, func(t *testing.T) {
				e := start(t, "")
				d, named := e.scriptedCaller("sip:112@psap.invalid")
				to := d.Invite(named.SDP("8")).Media()
				packets := siptest.Packetize(tone(sim.CallerVoice, 2*time.Second), 160)
				for i := range packets {
					packets[i].PayloadType = c.payloadType
				}
				siptest.NewAudio(t, c.host).Play(to, packets)
				lines := regexp.MustCompile(`WARN msg="audio is being dropped" .* side=caller .*`+c.want).FindAllString(e.log.String(), -1)
				same(t, "lines in the log", len(lines), 1)
			})
		})
	}
}

func TestStrayRTPBesideTheCallersAudioIsNotLogged(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		e := start(t, "")
		d, named := e.scriptedCaller("sip:112@psap.invalid")
		to := d.Invite(named.SDP("8")).Media()
		packets := siptest.Packetize(tone(sim.CallerVoice, 200*time.Millisecond), 160)
		named.Play(to, packets)
		siptest.NewAudio(t, "127.0.12.1").Play(to, packets[:1])
		letTimePass(time.Second)
		lacks(t, "the log", e.log.String(), "dropped")
	})
}
