package e2e

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/test/memnet"
	"example.com/psap-sip/internal/test/siptest"
	"example.com/psap-sip/internal/test/testenv"
)

const handBack = "trunks: [{name: pbx, addresses: 127.0.0.1}]\nroutes: [{dialled: 0112, mode: pull}, {trunk: pbx, hand_back: true}]\n"

// playTrunk starts SIPp on one of the vehicles' scenarios, with changes to its text.
func (e *endpoint) playTrunk(scenario, dials string, changes ...string) *testenv.Process {
	text := strings.NewReplacer(changes...).Replace(read(e.t, root, "testdata/sipp", scenario+".xml"))
	return startSIPp(e.t, text, loopback, freePortBlock(e.t), "-s", dials, e.address().String())
}

func TestSIPpAsAPBXThatKeepsTheCaller(t *testing.T) {
	t.Parallel()
	for scenario, want := range map[string]struct{ dials, story, header string }{
		"vehicle-push":  {"112", "answered initiation uplink_sync msd:inband", "X-eCall-MSD: " + recordedMSD},
		"vehicle-pull":  {"0112", "answered uplink_sync msd:inband", "X-eCall-MSD: " + recordedMSD},
		"ng-automatic":  {"112", "answered msd:sip", "X-eCall-MSD: 0324101a" + scriptedMSDTail},
		"vehicle-voice": {"112", "answered fallback:t4", "X-eCall-Kind: voice"},
	} {
		t.Run(scenario, func(t *testing.T) {
			callLane.join(t)
			e := start(t, handBack)
			pbx := e.playTrunk(scenario, want.dials, "CSeq: 1 INVITE", "CSeq: 1 INVITE\n    X-eCall-Ref: 1797.42",
				`<recv request="BYE"/>`, `<recv request="BYE"><action><ereg regexp="`+want.header+`" search_in="msg" check_it="true" assign_to="bye"/></action></recv><Reference variables="bye"/>`)
			same(t, "SIPp's exit code", pbx.Wait(t), 0)
			e.expectStory(want.story + " ended:handed_back")
			c := e.list("ref=1797.42").Calls[0]
			same(t, "flagged", c.NeedsCallBack, false)
			if wantsMSD := scenario != "vehicle-voice"; (c.MSD != nil) != wantsMSD {
				t.Errorf("the record has the MSD %+v; an MSD is wanted: %t", c.MSD, wantsMSD)
			}
			same(t, "operators rung", len(e.operators.Called.All()), 0)
		})
	}
}

func TestTheHandBackWaitsForTheAcknowledgementsAndNoLonger(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		e := start(t, handBack+"timers: {t4: 2s}")
		d, voice := e.scriptedCaller("sip:112@psap.invalid")
		ok := d.Invite(voice.SDP("8"))
		bye := d.Expect("BYE").Has(t, "X-eCall-Id: "+ok.Header("X-eCall-Id")+"\r\n")
		d.Reply(bye, 200, "")
		same(t, "the id in the 200", ok.Header("X-eCall-Id"), string(e.await(event.Answered).Call))
		if took := e.await(event.Ended).Time.Sub(e.await(event.Answered).Time); (took - 2*time.Second).Abs() > 200*time.Millisecond {
			t.Errorf("a voice caller was handed back after %v", took)
		}

		vehicle := e.call(inBandVehicle())
		inOrder(t, "the acknowledgement and the BYE", vehicle.await(sim.Acknowledged).At, vehicle.await(sim.Ended).At)

		leaves := e.call(inBandVehicle())
		e.awaitNth(event.MSDReceived, 2)
		leaves.HangUp()
		same(t, "a caller who hangs up first is flagged", e.awaitNth(event.Ended, 3).Unattended, true)
	})
}

func TestAPBXReadsTheMSDByItsRef(t *testing.T) {
	callLane.join(t)
	postgres := testenv.NewPostgres(t)
	settings := handBack + "store: {url: '" + postgres.URL + "', spool: FOLDER}"
	e, other := start(t, "%s", settings), start(t, "%s", settings)
	e.awaitStored()
	call := func(ref string, headers ...string) {
		d, voice := e.scriptedCaller("urn:service:sos.ecall.automatic")
		d.ID += strings.Repeat("&", 200*len(headers))
		d.Invite(ngBody(voice.SDP("8"), string(encodedMSD())), append(headers, siptest.Mixed, "X-eCall-Ref: "+ref)...)
		d.Reply(d.Expect("BYE"), 200, "")
	}
	for range 6 {
		call("a")
	}
	const asteriskLimit = 4000 // Asterisk cannot read a longer response
	body := e.expect(http.StatusOK, "GET /v1/calls?ref=a")
	below(t, "the size of a page", len(body), asteriskLimit)
	contains(t, "the page", body, `"next"`)
	other.awaitCalls("ref=a&limit=9", 6)

	long := strings.Repeat("<", 300)
	call("b", `From: "`+long+`" <sip:`+strings.Repeat("&", 300)+"@a>;tag=peer")
	body = e.expect(http.StatusOK, "GET /v1/calls?ref=b")
	below(t, "the size of a page with one large call", len(body), asteriskLimit)
	contains(t, "the page with one large call", body, vin)
	e.expect(http.StatusBadRequest, "GET /v1/calls?ref=")

	postgres.Stop()
	call("c")
	for _, ref := range []string{"b", "c"} {
		same(t, "without the database", e.list("ref=" + ref).Calls[0].MSD.VIN, vin)
	}
}

func TestARefThatIsTooLongIsIgnoredWithAWarning(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		e := start(t, handBack)
		d, voice := e.scriptedCaller("sip:112@psap.invalid")
		id := d.Invite(voice.SDP("8"), "X-eCall-Ref: "+strings.Repeat("r", 257)).Header("X-eCall-Id")
		same(t, "ref", e.await(event.Answered).Ref, "")
		testenv.AwaitText(t, "the record", "the X-eCall-Ref has more than 256 octets", func() string {
			return e.expect(http.StatusOK, "GET /v1/calls/"+id)
		})
	})
}
