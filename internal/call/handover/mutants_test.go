package handover_test

import (
	"encoding/json"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"example.com/psap-sip/internal/test/testenv"
)

var mutate = flag.Bool("mutate", false, "take out each rule in turn, and expect the simulation to notice")

// mutants are the rules, each with the change to the source that takes it out.
var mutants = []struct{ rule, file, old, new string }{
	{"attended only after 2 s", "bridge.go", "l.up < attendedAfter || ", ""},
	{"attended only after RTP", "bridge.go", " || !l.heard {", " {"},
	{"early media is not RTP of the answer", "leg.go", "l.watch = watch{held: l.held}", "l.revive()"},
	{"confirm needs a key", "bridge.go", "l.target.Confirm || l.up", "l.up"},
	{"a key confirms", "handover.go", "l.target.Confirm && l.unproven()", "false"},
	{"attend confirms", "handover.go", "case count == 1:", "case false:"},
	{"bridged from the 200", "bridge.go", "case bridged != nil || l.phase != answered:", "case true:"},
	{"unattended calls are flagged", "ending.go", "!hungUp || m.state != Attended || m.leg(m.bridged).unheard() || m.caller.undecodable", "!hungUp"},
	{"a caller who heard nobody is flagged", "ending.go", " || m.leg(m.bridged).unheard()", ""},
	{"music before a confirmation is nobody", "handover.go", "!l.mayBePerson() || l.held", "l.phase != answered || l.held"},
	{"music on hold is nobody", "handover.go", " || l.held || ", " || "},
	{"nor is early media", "handover.go", "!l.mayBePerson() || l.held", "l.target.Confirm && !l.attended || l.held"},
	{"a person is reached only once heard", "bridge.go", "!m.reached && !l.unheard()", "!m.reached"},
	{"the BYE of a leg that the caller has not heard is doubtful", "ending.go", " && !m.callerHasNotHeard(l):", ":"},
	{"a normal BYE of an attended leg ends the call", "ending.go", "case l.attended && normal &&", "case false &&"},
	{"another cause is doubtful", "ending.go", "normal := how.Reason.Normal()", "normal := true"},
	{"an attended leg's other cause counts", "ending.go", "\tcase l.attended:\n", "\tcase false:\n"},
	{"an unattended leg's normal BYE counts", "ending.go", "case normal && !l.target.Confirm:", "case false:"},
	{"but not with confirm", "ending.go", "normal && !l.target.Confirm", "normal"},
	{"nor with another cause", "ending.go", "normal && !l.target.Confirm", "!l.target.Confirm"},
	{"a timer, a 481 or a transport error is a refusal", "ending.go", "how.Cause != event.HungUp || l.phase", "l.phase"},
	{"the third doubtful end ends the call", "ending.go", "maxDoubtfulEnds = 3", "maxDoubtfulEnds = 4"},
	{"and flags it", "ending.go", "lastDoubt || inDoubt", "inDoubt"},
	{"a clear-down ends the call", "handover.go", "m.conclude(Outcome{Reason: reason})", ""},
	{"any BYE ends a test call", "ending.go", "case m.plan.Test:", "case false:"},
	{"acknowledgements finish first", "ending.go", "!e.acknowledging ||", "true ||"},
	{"but not for ever", "ending.go", " || e.waited >= closingLimit", ""},
	{"a leg in doubt stays bridged", "leg.go", "l.id == m.bridged || !l.lost()", "!l.lost()"},
	{"the first other leg to be attended takes over", "bridge.go", "case l.secure():", "case false:"},
	{"the search stops when the doubt passes", "bridge.go", "\tm.withdrawOthers()\n", ""},
	{"silence is a doubt", "watch.go", "w.silent = true", ""},
	{"so is RTP that gives no audio", "watch.go", "w.silent || w.undecodable", "w.silent"},
	{"comfort noise is no audio", "watch.go", "w.comfortNoise = true", "w.comfortNoise, w.heard = true, true"},
	{"but not on hold", "watch.go", "!w.held && !w.comfortNoise", "!w.comfortNoise"},
	{"nor after comfort noise", "watch.go", "!w.held && !w.comfortNoise", "!w.held"},
	{"a leg that says nothing is doubted", "leg.go", "\tm.awaitGreeting(l, elapsed)\n", ""},
	{"but not for the time in which its audio comes", "greeting.go", " && !l.speaks()", ""},
	{"in which comfort noise does not count", "greeting.go", " && !l.speaks()", " && !l.flowing()"},
	{"and the caller gets its late greeting", "bridge.go", " || l.mayYetGreet()", ""},
	{"which ends the doubt", "handover.go", "\tl.overdue = l.overdue && l.unheard()\n", ""},
	{"nor with a silence of 0", "watch.go", " && silence > 0", ""},
	{"a lost leg's own target is rung too", "search.go", "l.id == m.bridged || l.phase < answered", "l.phase < answered"},
	{"a leg that rings is probed", "leg.go", "case l.probeIsDue(probeRingingAfter):", "case false:"},
	{"if it is lost, its own target is rung too", "search.go", "l.id == m.bridged || l.phase < answered", "l.id == m.bridged"},
	{"nor hold up the queue", "leg.go", "\t\tl.place.yieldTurn()\n", ""},
	{"a 481 ends a leg that rings", "leg.go", "case believed:", "case believed && false:"},
	{"but only once for a target", "leg.go", "l.place.hasVanished = true", "l.place.hasVanished = false"},
	{"but lost legs do not pile up", "leg.go", "m.hasRungOut(l), m.hasLostTwin(l):", "m.hasRungOut(l):"},
	{"an unanswered probe is a doubt", "watch.go", "case 0, 404", "case 404"},
	{"so is a 503", "watch.go", " 503,", ""},
	{"a 405 is a sign of life", "watch.go", "case 0, 404", "case 0, 405, 404"},
	{"so is RTP", "watch.go", "\tw.unreachable = false\n\tw.probing = false\n", ""},
	{"a 182 keeps its place", "leg.go", "l.queued || l.said182 || ", "l.queued || "},
	{"so does early media", "leg.go", " || l.flowing()\n", "\n"},
	{"up to the queue timeout", "leg.go", " || l.ringing >= m.plan.QueueTimeout", ""},
	{"an unconfirmed 200 is queued", "leg.go", "(awaitsKey || awaitsAudio)", "(awaitsKey && false || awaitsAudio)"},
	{"dead air holds the search up for 30 s at most", "leg.go", "min(m.plan.RingTimeout, 30*second)", "m.plan.RingTimeout"},
	{"a queued leg lets the other targets be rung", "leg.go", "!l.attended && !l.queued &&", "!l.attended &&"},
	{"but not its own", "search.go", "replaceable := l.lost()", "replaceable := l.queued || l.lost()"},
	{"the longest waiting caller is first", "queue.go", "cmp.Compare(other.rank, r)", "cmp.Compare(r, other.rank)"},
	{"a new caller joins the queue", "queue.go", "if len(l.listed) == 0 {\n\t\tl.invited", "if !p.listed {\n\t\tl.invited"},
	{"test calls are last", "status.go", "m.arrival.OfTestCall()", "m.arrival"},
	{"after a 18x the next tries at once", "queue.go", "if len(l.listed) > 0 {\n\t\tl.invite()", "if false {\n\t\tl.invite()"},
	{"unless that target has just rung and then been busy", "ring.go", "l.ring.lasted >= l.ring.believedAfter", "true"},
	{"when a leg ends the head tries within 1 s", "queue.go", "case v == freed:", "case false:"},
	{"a caller who lost an operator keeps the age", "queue.go", "(v == busy || len(l.listed) > 0)", "v == busy"},
	{"a caller whom the target refuses holds up no other", "queue.go", "\t\tl.passOver(p)\n", "\t\tl.backOff()\n"},
	{"the next try is at most 5 s away", "search.go", "maxPause = 5 * second", "maxPause = 7 * second"},
	{"a waiting caller hears early media", "bridge.go", "l.phase != answered && l.speaks()", "false"},
	{"the wait for a first response doubles", "search.go", "2*p.patience", "p.patience"},
	{"up to 32 s", "search.go", "= 32 * second", "= 64 * second"},
	{"a BYE during a transfer keeps the caller", "transfer.go", " || m.transferOf(l.id) != nil }", " }"},
	{"so does one after it has failed", "transfer.go", "referrer.blindFor = blindTransfer", ""},
	{"a transfer's leg has its own target's settings", "transfer.go", "target: to,", "target: from.target,"},
	{"a transfer waits for the colleague's audio", "transfer.go", "l.heard && !l.target.Confirm", "!l.target.Confirm"},
	{"or for a key, with confirm", "transfer.go", "l.heard && !l.target.Confirm", "l.heard"},
	{"a transfer whose audio never comes fails", "leg.go", "keepsOperatorWaiting || ", "keepsOperatorWaiting && "},
	{"a transfer leaves no leg behind", "bridge.go", "\t\tm.hangUp(old)\n", "\t\tm.remove(old, 0)\n"},
	{"nor does the end of a call", "ending.go", "\t\t\tm.hangUp(l)\n", "\t\t\tm.remove(l, 0)\n"},
	{"a silent trunk is probed", "handover.go", "\t\tm.watchCaller(elapsed)\n", ""},
	{"a silent trunk's response to BYE is awaited", "ending.go", "case m.mayHaveLostTrunk():", "case false:"},
	{"a failure there flags the call", "ending.go", " && !saysGone(how.Status)", ""},
	{"and so does no response", "ending.go", "\t\te.outcome = lostTrunk(0)\n", ""},
	{"a trunk's failure is no hang-up", "ending.go", " && how.Reason.Normal()", ""},
	{"a vanished call is flagged", "ending.go", "!hungUp || m.state", "m.state"},
	{"an unanswered probe of the trunk is reported", "handover.go", "\tm.reportCaller()\n", ""},
}

var violation = regexp.MustCompile(`seed \d+: .*`)

// Without -mutate this only checks that each change still fits the source.
func TestTheSimulationFindsEachRuleThatIsTakenOut(t *testing.T) {
	for _, m := range mutants {
		t.Run(m.rule, func(t *testing.T) {
			source, err := os.ReadFile(m.file)
			testenv.Check(t, err)
			if n := strings.Count(string(source), m.old); n != 1 {
				t.Fatalf("%s has %q %d times", m.file, m.old, n)
			}
			if !*mutate {
				return
			}
			output := simulateWith(t, m.file, strings.Replace(string(source), m.old, m.new, 1))
			if !violation.MatchString(output) {
				t.Fatalf("it was not found:\n%s", output)
			}
			t.Log(violation.FindString(output))
		})
	}
}

// simulateWith runs the simulation with other text in place of a source file, and returns its output.
func simulateWith(t *testing.T, file, text string) string {
	original, err := filepath.Abs(file)
	testenv.Check(t, err)
	folder := t.TempDir()
	overlay, err := json.Marshal(map[string]map[string]string{"Replace": {original: testenv.WriteFile(t, folder, file, text)}})
	testenv.Check(t, err)
	cmd := exec.Command("go", "test", "-vet=off", "-overlay", testenv.WriteFile(t, folder, "overlay.json", string(overlay)), "-run", "^TestSimulation$")
	output, _ := cmd.CombinedOutput() // it is meant to fail
	return string(output)
}
