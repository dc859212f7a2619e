package e2e

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/test/memnet"
	"example.com/psap-sip/internal/test/siptest"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/msd"
	"example.com/psap-sip/sip"
)

// The tests of package exchange cover the other forms in which an MSD part comes.
func TestThe200SaysWhetherTheMSDWasValid(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		good := encodedMSD()
		for part, story := range map[string]string{string(good): "msd:sip", "": "msd_invalid:sip fallback:sync_wait"} {
			e := start(t, "mode: pull\ntimers: {sync_wait: 200ms}")
			d, audio := e.scriptedCaller("sip:112@psap.invalid") // as after a proxy has rewritten the URN
			d.Invite(ngBody(audio.SDP("8"), part), siptest.Mixed).Has(t, fmt.Sprintf(`<ack received="%t" ref="m@v"/>`, part != ""), offersInfo)
			id := e.await(event.OperatorConnected).Call
			d.Request("BYE", "")
			e.expectStory("answered " + story + " operator_ringing operator_connected ended:caller_hung_up")
			if part != "" {
				same(t, "the record", string(e.detail(id).MSD.Octets), part)
			}
		}
	})
}

// FreeSWITCH copies the caller's parts, cuts each at its first zero octet, drops their Content-IDs, and adds its own SDP.
func TestAnECallThatAPBXHasCopied(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		whole := string(encodedMSD())
		for part, events := range map[string]string{whole: "msd:sip", whole[:len(whole)/2]: "msd_invalid:sip fallback:sync_wait"} {
			e := start(t, "mode: pull\ntimers: {sync_wait: 200ms}")
			d, pbx := e.scriptedCaller("sip:112@psap.invalid")
			vehicle := siptest.NewAudio(t, loopback)
			body := siptest.Multipart(
				siptest.Part("application/sdp", "", vehicle.SDP("8")),
				siptest.Part(siptest.MSDType, "", part),
				siptest.Part("application/sdp", "", pbx.SDP("8")),
			)
			same(t, "the 200's body", d.Invite(body, siptest.Mixed).Header("Content-Type"), "application/sdp")
			e.await(event.OperatorConnected)
			letTimePass(time.Second)
			above(t, "packets to the PBX", len(pbx.Inbox.All()), 0)
			same(t, "packets past the PBX", len(vehicle.Inbox.All()), 0)
			same(t, "the body of a re-INVITE's 200", d.Invite(body, siptest.Mixed).Header("Content-Type"), "application/sdp")
			contains(t, "the story", story(e.events.All()), "answered "+events+" operator_ringing operator_connected")
		}
	})
}

func TestAURNWithoutAnMSDIsAnsweredPlainly(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		e := start(t, "modem: {tables: none}")
		d, audio := e.scriptedCaller("urn:service:test.sos.ecall")
		d.Invite(audio.SDP("8")).Lacks(t, "<ack")
		id := e.await(event.OperatorConnected).Call
		same(t, "kind", e.detail(id).Kind, event.Test)
		contains(t, "the refusal", e.expect(http.StatusConflict, "POST /v1/calls/"+string(id)+"/request-msd"), "no in-band modem")
		d.Request("BYE", "").Expect("200 BYE")
	})
}

func TestAnMSDWithoutUsableAudioIsKept(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		e := start(t, "")
		d, audio := e.scriptedCaller("urn:service:sos.ecall.automatic")
		d.Request("INVITE", ngBody(audio.SDP("96", "a=rtpmap:96 EVS/16000"), string(encodedMSD())), siptest.Mixed).Expect("488 INVITE").Lacks(t, "<ack")
		e.expectStory("refused msd:sip ended:no_audio")
		c := e.detail(e.await(event.Ended).Call)
		same(t, "flagged", c.NeedsCallBack, true)
		same(t, "VIN", c.MSD.VIN, vin)
	})
}

func TestRoutesByKind(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		others := station(t, sim.Answering(sim.Profile{}))
		e := start(t, "routes: [{kind: test, targets: '%v'}, {kind: manual, targets: '%v'}]", others.URI("lab"), others.URI("triage"))
		flagged := ngVehicle(func(m *msd.MSD) { m.TestCall = true })
		flagged.Vehicle.KeepURI = true
		e.call(flagged)
		same(t, "test", nthCalled(t, others, 1).Invite.Dialled.User(), "lab")
		e.call(ngVehicle(func(m *msd.MSD) { m.Automatic = false }))
		same(t, "manual", nthCalled(t, others, 2).Invite.Dialled.User(), "triage")
		e.call(ngVehicle())
		same(t, "automatic", e.operator().Invite.Header("X-eCall-Kind"), "automatic")
	})
}

func TestWhatWasDialledMayStandOnlyInTheCallsHistory(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		for header, kind := range map[string]event.Kind{
			"History-Info: <urn:service:sos.ecall.automatic>;index=1, <sip:900@a>;index=1.1": event.Automatic,
			"Diversion: <sip:0112@a>;reason=unconditional":                                   event.Voice,
		} {
			pbx := siptest.UDP(t, loopback)
			e := start(t, "modem: {tables: none}\nroutes: [{dialled: ['0112', 'urn:service:sos.*'], targets: '%s'}]", pbx.URI("ecall"))
			d, audio := e.scriptedCaller("sip:900@psap.invalid")
			d.Invite(audio.SDP("8"), header)
			pbx.Expect("INVITE").Has(t, "INVITE sip:ecall@")
			same(t, header, e.await(event.Answered).Kind, kind)
		}
	})
}

func TestATestURNInTheHistoryDoesNotHideARealCall(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		for _, c := range []struct {
			uri    string
			hasMSD bool
			want   event.Kind
		}{
			{"sip:112@psap.invalid", false, event.Test},
			{"sip:112@psap.invalid", true, event.Automatic},
			{"urn:service:sos.ecall.manual", false, event.Manual},
			{"urn:service:sos", false, event.Voice},
		} {
			e := start(t, "modem: {tables: none}")
			d, audio := e.scriptedCaller(c.uri)
			const history = "History-Info: <urn:service:test.sos.ecall>;index=1"
			if c.hasMSD {
				d.Invite(ngBody(audio.SDP("8"), string(encodedMSD())), siptest.Mixed, history)
			} else {
				d.Invite(audio.SDP("8"), history)
			}
			same(t, fmt.Sprint(c.uri, " with an MSD: ", c.hasMSD), e.detail(e.await(event.OperatorConnected).Call).Kind, c.want)
			d.Request("BYE", "").Expect("200 BYE")
		}
	})
}

func TestATestURNInToDoesNotHideARealCall(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		e := start(t, "")
		d, audio := e.scriptedCaller("urn:service:sos.ecall.manual")
		d.Invite(audio.SDP("8"), "To: <urn:service:test.sos.ecall>")
		same(t, "kind", e.await(event.Answered).Kind, event.Manual)
		d.Request("BYE", "").Expect("200 BYE")
	})
}

const circle = `<presence><Circle srsName="urn:ogc:def:crs:EPSG::4326"><pos>48.21 16.37</pos><radius>400</radius></Circle><method>Cell</method></presence>`

func TestRequestsByINFOAndTheNetworksData(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		e := start(t, "timers: {request: 2s}\noperator: {targets: {uri: 'OPERATOR', gateway: true}}")
		d, audio := e.scriptedCaller("urn:service:sos.ecall.automatic")
		untrusted := string(encodedMSD(func(m *msd.MSD) { m.PositionTrusted = false }))
		d.Request("INVITE", ngBody(audio.SDP("8"), untrusted, siptest.Part("application/pidf+xml", "l", circle)), siptest.Mixed, offersInfo,
			"Call-Info: <"+e.URL()+"/never>;purpose=EmergencyCallData.ProviderInfo").Answered()
		same(t, "the gateway's location", *e.operator().Invite.Data.Location, sip.Location{Latitude: 48.21, Longitude: 16.37, Radius: 400, Method: "Cell"})
		id := e.await(event.OperatorConnected).Call
		send := func(kind, content string) {
			d.Request("INFO", siptest.Multipart(siptest.Part(kind, "x@v", content)), siptest.Mixed, "Info-Package: EmergencyCallData.eCall.MSD").Expect("200 INFO").Lacks(t, "<ack")
		}
		send(siptest.MSDType, string(encodedMSD(func(m *msd.MSD) { m.MessageID = 2 }))) // before the ACK
		if forwarded := e.operator().await(sim.Received).Data; forwarded.MSD == nil {
			t.Errorf("the gateway got %+v, want an MSD", forwarded)
		}
		d.Request("ACK", "")
		for i, c := range []struct {
			answer func(*siptest.Message)
			reason event.Reason
			status int
			detail string
		}{
			{func(m *siptest.Message) { d.Reply(m, 469, "") }, "rejected", 469, ""},
			{func(*siptest.Message) {}, "no_answer", 0, ""},
			{func(*siptest.Message) { send(siptest.MSDType, "\x07") }, "invalid_msd", 0, ""},
			{func(*siptest.Message) {
				send(siptest.ControlType, siptest.Control(`<ack ref="r"><actionResult action="send-data" success="false" reason="damaged" details="no GNSS"/></ack>`))
			}, "refused", 0, "damaged: no GNSS"},
		} {
			e.act(id, "request-msd")
			c.answer(d.Expect("INFO"))
			failed := e.awaitNth(event.RequestFailed, i+1)
			same(t, "reason", failed.Reason, c.reason)
			same(t, "status", int(failed.Status), c.status)
			same(t, "error", failed.Error, c.detail)
		}
		c := e.detail(id)
		same(t, "state", c.State, "connected")
		same(t, "MSDs", len(c.MSDs), 2)
		same(t, "location", *c.Location, event.Location{Latitude: 48.21, Longitude: 16.37, Radius: 400, Method: "Cell"})
		same(t, "the block's URL", c.Events[1].Blocks[0].URL, e.URL()+"/never")
		d.Request("BYE", "").Expect("200 BYE")
	})
}

func TestGatewayForAnInBandVehicle(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		e := start(t, "mode: pull\noperator: {targets: {uri: 'urn:service:sos.ecall', via: 'OPERATOR', gateway: true}}")
		profile := pullVehicle()
		e.call(profile)
		system := e.operator()
		data := system.Invite.Data
		sameItems(t, "MSD", data.MSD.Octets, profile.Vehicle.MSD...)
		same(t, "location", *data.Location, sip.Location{Latitude: 48.2082, Longitude: 16.3738, Method: "GPS"})
		system.hears(sim.CallerVoice)
		system.SendData(sip.Data{Control: &sip.Control{RequestMSD: true}})
		m, err := msd.Decode(system.await(sim.Received).Data.MSD.Octets)
		testenv.Check(t, err)
		same(t, "the new MSD's message id", m.MessageID, 2)
	})
}

func TestAVehicleThatMissedOur200GetsItBeforeTheBYE(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		e := start(t, "")
		d, audio := e.scriptedCaller("urn:service:sos.ecall.automatic")
		d.Request("INVITE", ngBody(audio.SDP("8"), string(encodedMSD())), siptest.Mixed, offersInfo)
		e.act(e.await(event.MSDReceived).Call, "clear-down")
		e.await(event.Ended)
		letTimePass(10 * time.Second) // well within the 32 s for which the node waits for an ACK
		above(t, "copies of the 200", strings.Count(fmt.Sprint(d.Names()), "200 INVITE"), 1)
		d.Never("BYE")
		d.Answered().Has(t, `received="true"`)
		d.Request("ACK", "")
		d.Reply(d.Expect("BYE"), 200, "")
	})
}
