package cases

import (
	"testing"
	"time"

	"example.com/psap-sip/internal/lab/bench"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/test/channel"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/modem"
	"example.com/psap-sip/sip"
)

func runOnPSAP(t *testing.T, c Case, b behaviour, l line, seed uint64) *bench.Result {
	t.Helper()
	o := Defaults()
	o.Target, _ = sip.ParseURI("sip:112@psap.invalid")
	o.PullTarget, _ = sip.ParseURI("sip:" + pullNumber + "@psap.invalid")
	w := psapWorld{newWorld(sim.Vehicle{}, l, seed), b}
	w.noTester = true
	result, err := c.Run(t.Context(), &bench.Bench{Network: w, Tester: w, Tables: lab, Wait: time.Minute}, o)
	testenv.Check(t, err)
	return result
}

func TestAGoodAnsweringPointPassesOnEveryLine(t *testing.T) {
	t.Parallel()
	for _, l := range append([]line{cleanLine}, hardLines...) {
		t.Run(l.name, func(t *testing.T) {
			t.Parallel()
			for _, c := range For(PSAP) {
				if result := runOnPSAP(t, c, goodBehaviour(), l, 0); result.Verdict != bench.Pass {
					t.Errorf("%s: %+v", c.Name, unpassed(result))
				}
			}
		})
	}
}

func TestLossNeverFailsAGoodAnsweringPoint(t *testing.T) {
	t.Parallel()
	verdicts := map[bench.Verdict]int{}
	for seed := range *lossSeeds {
		for _, c := range For(PSAP) {
			result := runOnPSAP(t, c, goodBehaviour(), randomLine(seed), seed)
			verdicts[result.Verdict]++
			if result.Verdict == bench.Fail {
				t.Errorf("seed %d, %s: %+v", seed, c.Name, unpassed(result))
			}
		}
	}
	expectFewInconclusive(t, verdicts)
}

func editingResponse(old, replacement string) func(*behaviour) {
	return func(b *behaviour) { b.editResponse = replacing("SIP/2.0", old, replacement) }
}

// Each row is a duty of an answering point, and an answering point that neglects it.
func TestEachDutyOfAnAnsweringPointIsChecked(t *testing.T) {
	t.Parallel()
	const never = time.Hour
	for _, row := range []struct {
		duty, name, check string
		neglect           func(*behaviour)
	}{
		{"it answers", "voice", "answered", func(b *behaviour) { b.status = sip.Forbidden }},
		{"in push mode it listens in silence", "voice", "listens", func(b *behaviour) { b.pullsAlways = true }},
		{"INITIATION gets START", "push", "start", func(b *behaviour) { b.startAfter = never }},
		{"START comes in time for T5", "push", "start", func(b *behaviour) { b.startAfter = 4 * time.Second }},
		{"in pull mode it asks at once", "pull", "start", func(b *behaviour) { b.startAfter = 3 * time.Second }},
		{"it takes a push later in the call", "update", "start", func(b *behaviour) { b.takesOneMSD = true }},
		{"after T4 the call goes to a person", "voice", "person", func(b *behaviour) { b.t4 = never }},
		{"the ringing tone is no person", "voice", "person", func(b *behaviour) { b.person = sim.Ringback }},
		{"our own echo is no person", "no-uplink", "person", func(b *behaviour) { b.person = sim.Silence }},
		{"it keeps a caller without a modem", "voice", "no_hang_up", func(b *behaviour) { b.hangsUp = true }},
		{"without an uplink the call goes to a person", "no-uplink", "person", func(b *behaviour) { b.syncWait = never }},
		{"the modem stops after T8", "t8", "t8", func(b *behaviour) { b.t8 = never }},
		{"the modem does not give up before T8", "t8", "t8", func(b *behaviour) { b.t8 = 10 * time.Second }},
		{"after T8 the call goes to a person", "t8", "person", func(b *behaviour) { b.person = sim.Silence }},
		{"a good CRC gets link-layer ACKs", "push", "link_ack", func(b *behaviour) { b.acksOfAKind = map[modem.Message]int{modem.Ack: 0} }},
		{"it sends two link-layer ACKs", "push", "link_ack", func(b *behaviour) { b.acksOfAKind = map[modem.Message]int{modem.Ack: 1} }},
		{"a valid MSD gets the application ACK", "push", "application_ack", func(b *behaviour) { b.validACK = 0 }},
		{"it sends two application ACKs", "push", "application_ack", func(b *behaviour) { b.acksOfAKind = map[modem.Message]int{lab.Assumed().Positive(): 1} }},
		{"a clear-down is not a positive ACK", "push", "application_ack", func(b *behaviour) { b.validACK = lab.Assumed().ClearDown() }},
		{"the modem stops after its ACKs", "push", "modem_stops", func(b *behaviour) { b.repeatsACK = true }},
		{"a broken MSD gets no positive ACK", "inband-broken", "no_positive_ack", func(b *behaviour) { b.brokenACK = lab.Assumed().Positive() }},
		{"a broken MSD gets no clear-down", "inband-broken", "no_positive_ack", func(b *behaviour) { b.brokenACK = lab.Assumed().ClearDown() }},
		{"it keeps a caller with a broken MSD", "inband-broken", "no_hang_up", func(b *behaviour) { b.hangsUp = true }},
		{"the final response has an ack", "ng", "sip_ack", editingResponse("<ack ", "<other ")},
		{"the ack says whether the MSD was received", "ng", "sip_ack", editingResponse(`received="true"`, "")},
		{"the ref has no cid:", "ng", "sip_ack", editingResponse(`ref="`, `ref="cid:`)},
		{"a broken MSD gets an ack too", "ng-broken", "sip_ack", editingResponse("<ack ", "<other ")},
		{"a broken MSD is not called received", "ng-broken", "no_positive_ack", func(b *behaviour) { b.acceptsBroken = true }},
		{"capabilities get no ack", "ng", "response", editingResponse("<ack ", `<ack received="true" ref="capabilities@psap-sip.invalid"/><ack `)},
		{"Call-Info names the ack", "ng", "response", editingResponse("Call-Info", "Subject")},
		{"the 200 has Recv-Info", "ng", "response", editingResponse("Recv-Info", "Subject")},
		{"the multipart is closed", "ng", "response", editingResponse("--boundary--", "")},
		{"the block has its namespace", "ng", "response", editingResponse(":control", ":Control")},
		{"only 486, 600 and 603 refuse with an ack", "ng", "response", func(b *behaviour) { b.status = sip.Unavailable }},
	} {
		t.Run(row.duty, func(t *testing.T) {
			t.Parallel()
			selected, err := Select(PSAP, []string{row.name})
			testenv.Check(t, err)
			b := goodBehaviour()
			row.neglect(&b)
			for _, l := range []line{cleanLine, hardestLine} {
				expectVerdict(t, runOnPSAP(t, selected[0], b, l, 0), row.check, "fail")
			}
		})
	}
}

func TestABusyAnsweringPointMayAcknowledgeTheMSD(t *testing.T) {
	t.Parallel()
	selected, err := Select(PSAP, []string{"psap-ng"})
	testenv.Check(t, err)
	b := goodBehaviour()
	b.status = sip.BusyEverywhere
	if result := runOnPSAP(t, selected[0], b, cleanLine, 0); result.Verdict != bench.Pass {
		t.Errorf("got %+v, want a pass", result.Checks)
	}
}

func TestALineThatMayHaveLostOurInitiationFailsNoAnsweringPoint(t *testing.T) {
	t.Parallel()
	selected, err := Select(PSAP, []string{"push"})
	testenv.Check(t, err)
	b := goodBehaviour()
	b.startAfter = time.Hour
	expectVerdict(t, runOnPSAP(t, selected[0], b, line{impairment: channel.PacketLoss(0.05)}, 0), start.Name, "inconclusive: none; but the line loses audio")
}

func TestWhatATestOfAnAnsweringPointCannotDecide(t *testing.T) {
	t.Parallel()
	for _, row := range []struct {
		name, check, want string
		change            func(*behaviour)
	}{
		{"ng-broken", "answered", "inconclusive: rejected with 486", func(b *behaviour) { b.status = sip.BusyHere }},
		{"push", "no_hang_up", "skipped: it hung up", func(b *behaviour) { b.hangsUp = true }},
		{"voice", "person", "inconclusive", func(b *behaviour) { b.greeting, b.person = 2*time.Second, sim.Silence }},
		{"voice", "person_confirmed", "skipped", func(*behaviour) {}},
	} {
		selected, err := Select(PSAP, []string{row.name})
		testenv.Check(t, err)
		b := goodBehaviour()
		row.change(&b)
		expectVerdict(t, runOnPSAP(t, selected[0], b, cleanLine, 0), row.check, row.want)
	}
}
