package handover_test

import "testing"

// A mutant is the package with one of its rules taken out. The simulation must fail for every mutant.
//
// In the source, a comment "// Rule: …" at the end of a line marks the code that implements a rule.
// The table below says how to change that code. It names no identifier and no file, so the code can be
// renamed and moved freely. To add a rule, put its condition, operand or statement last on a line,
// mark the line, and add the comment's sentence here. The simulation must also cause
// the case (peers_test.go), and judge it (referee_test.go, invariants_test.go).
var mutants = []struct {
	rule   string
	mutate mutation
}{
	// Who has the caller.
	{"A leg is attended only after 2 s.", alwaysTrue},
	{"A leg is attended only after it has sent audio.", alwaysTrue},
	{"Early media proves nothing about whoever has answered.", deleted},
	{"A target with confirm needs a confirmation.", alwaysTrue},
	{"A key confirms a leg.", deleted},
	{"The attend action confirms a leg.", alwaysFalse},
	{"Audio is bridged from the 200.", alwaysFalse},
	{"A call that nobody attends is flagged.", alwaysFalse},
	{"A caller who has heard nobody is flagged.", alwaysTrue},
	{"Audio before a confirmation is no greeting.", alwaysTrue},
	{"Music on hold is no greeting.", alwaysTrue},
	{"Early media is no greeting.", alwaysTrue},
	{"A person is reached only once the caller has heard them.", alwaysTrue},

	// How a leg or the call ends.
	{"The BYE of a leg that the caller has not heard is doubtful.", alwaysTrue},
	{"A normal BYE of an attended leg ends the call.", alwaysFalse},
	{"Only a BYE with a normal cause can be a decision.", alwaysTrue},
	{"Any other BYE of an attended leg is doubtful.", alwaysFalse},
	{"A normal BYE of a leg that is not attended is doubtful.", rewritten("%s - 1")}, // a refusal
	{"A BYE before a confirmation is a refusal.", alwaysFalse},
	{"A BYE with another cause from a leg that is not attended is a refusal.", alwaysFalse},
	{"A timer, a 481 or a transport error is a refusal.", alwaysFalse},
	{"The third doubtful end ends the call.", rewritten("%s + 1")},
	{"The third doubtful end flags the call.", alwaysFalse},
	{"A clear-down ends the call.", deleted},
	{"Any BYE ends a test call.", alwaysFalse},
	{"Acknowledgements finish before the call ends.", alwaysTrue},
	{"The end does not wait for acknowledgements for ever.", alwaysFalse},

	// A leg in doubt.
	{"A leg in doubt stays bridged.", alwaysFalse},
	{"The first other leg to be attended takes the caller over.", alwaysFalse},
	{"The search stops when a person has the caller.", deleted},
	{"Silence is a doubt.", deleted},
	{"RTP that gives no audio is a doubt.", alwaysFalse},
	{"Comfort noise is not audio.", alwaysTrue},
	{"Silence on hold is no doubt.", alwaysTrue},
	{"Silence after comfort noise is no doubt.", alwaysTrue},
	{"A leg that says nothing comes into doubt.", deleted},
	{"Time with audio does not count towards the greeting limit.", alwaysTrue},
	{"Time in comfort noise counts towards the greeting limit.", alwaysFalse},
	{"The caller gets a late greeting.", alwaysFalse},
	{"A late greeting ends the doubt.", deleted},
	{"A silence setting of 0 turns the doubt off.", alwaysTrue},
	{"The target of a bridged leg that is in doubt is rung again.", alwaysFalse},
	{"A ringing leg is probed.", alwaysFalse},
	{"The target of a ringing leg that is in doubt is rung again.", alwaysFalse},
	{"A leg in doubt does not block its target's queue.", deleted},
	{"A 481 ends a ringing leg.", alwaysFalse},
	{"Only a target's first 481 ends a ringing leg.", deleted},
	{"Legs in doubt do not pile up at a target.", alwaysFalse},
	{"An unanswered probe is a doubt.", alwaysFalse},
	{"A 503 to a probe is a doubt.", alwaysFalse},
	{"A 405 to a probe is a sign of life.", alwaysTrue},
	{"RTP overrules a failed probe.", deleted},
	{"A leg that has sent 182 outlasts the ring timeout.", alwaysFalse},
	{"A leg that plays early media outlasts the ring timeout.", alwaysFalse},
	{"A queued leg rings until the queue timeout at most.", alwaysFalse},
	{"An unconfirmed 200 is queued.", alwaysFalse},
	{"Dead air delays the search for 30 s at most.", rewritten("%s * 100")},
	{"A queued leg lets the other targets be rung.", alwaysTrue},
	{"A leg that is queued at its own target keeps that target from being rung.", alwaysTrue},

	// The queue and the search.
	{"The caller who has waited longest is first.", rewritten("-%s")},
	{"A new caller queues behind those who wait.", alwaysTrue},
	{"Test calls are last in the queue.", alwaysFalse},
	{"After a 18x or a 200, the next caller tries at once.", deleted},
	{"A target that has just rung and then been busy is not believed at once.", alwaysTrue},
	{"When a leg ends, the head of the queue tries within 1 s.", alwaysFalse},
	{"A caller who has lost an operator keeps the rank of the call.", alwaysFalse},
	{"A caller whom the target rejects delays no other caller.", alwaysTrue},
	{"The next try is at most 5 s away.", rewritten("%s * 7 / 5")},
	{"A waiting caller hears early media.", alwaysFalse},
	{"The wait for a first response doubles with each try.", rewritten("%s / 2")},
	{"The wait for a first response is 32 s at most.", rewritten("%s * 2")},

	// Transfers.
	{"A BYE during a transfer keeps the caller.", alwaysFalse},
	{"A BYE just after a failed transfer keeps the caller.", deleted},
	{"A transfer's leg has its own target's settings.", deleted},
	{"A transfer waits for the colleague's audio.", alwaysTrue},
	{"A transfer to a target with confirm waits for the confirmation.", alwaysTrue},
	{"A transfer whose audio is lost fails at once.", alwaysFalse},
	{"A takeover or transfer leaves no leg behind.", deleted},
	{"The end of a call leaves no leg behind.", deleted},

	// The caller's side.
	{"A silent trunk is probed.", deleted},
	{"The end waits for a silent trunk's response to our BYE.", alwaysFalse},
	{"A failure in response to our BYE flags the call.", alwaysTrue},
	{"No response to our BYE flags the call.", deleted},
	{"A trunk's failure is no hang-up.", alwaysTrue},
	{"A call that is lost is flagged.", alwaysFalse},
	{"A failed probe of the trunk is reported.", deleted},
}

// Without -mutate, this test only checks that each mutation fits the line of its rule.
func TestTheSimulationFindsEachRuleThatIsTakenOut(t *testing.T) {
	marked := findRules(t)
	for _, m := range mutants {
		line, found := marked[m.rule]
		delete(marked, m.rule)
		t.Run(m.rule, func(t *testing.T) {
			if !found {
				t.Fatal("no line of the source is marked with this rule")
			}
			source := line.mutated(t, m.mutate)
			if !*runMutants {
				return
			}
			output := simulateWith(t, line.file, source)
			if !violation.MatchString(output) {
				t.Fatalf("the simulation found no violation; its peers must cause the case, and its referee must judge it:\n%s", output)
			}
			t.Log(violation.FindString(output))
		})
	}
	for rule, line := range marked {
		t.Errorf("%v: the rule %q has no mutant", line, rule)
	}
}
