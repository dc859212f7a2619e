package conference

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"testing"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/support/telephony"
)

// newParty returns a party whose id is its name.
func newParty(name event.PartyID, takesCalls, confirm bool) Party {
	return Party{
		ID:           name,
		Callee:       event.Callee{Contact: string(name)},
		TakesCalls:   takesCalls,
		Settings:     Settings{Confirm: confirm, Silence: 10 * second},
		RingTimeout:  30 * second,
		QueueTimeout: 120 * second,
	}
}

var (
	ambulance   = newParty("ambulance", true, false)
	centre      = newParty("centre", true, true)
	interpreter = newParty("interpreter", false, false)
	police      = newParty("police", true, false)
)

// move is an input or a wait, and what follows.
type move struct {
	do   func(*Machine) string
	want string
}

// describe puts a step, or the refusal in its place, into one line.
func describe(step Step, refusal error) string {
	if refusal != nil {
		return refusal.Error()
	}
	var actions []string
	for _, a := range step {
		words := []string{string(a.Verb), string(a.Party)}
		switch a.Verb {
		case Report:
			words = []string{string(a.Event.Type), string(a.Event.Party), cmp.Or(string(a.Event.Reason), string(a.Event.Action))}
		case SendKey:
			words = append(words, string(rune(a.Key)))
		default:
		}
		actions = append(actions, strings.Join(strings.Fields(strings.Join(words, " ")), " "))
	}
	return strings.Join(actions, ", ")
}

func requests(request func(*Machine) (Step, error), want string) move {
	return move{func(m *Machine) string { return describe(request(m)) }, want}
}

// reports is an input that causes no action.
func reports(input func(*Machine)) move {
	return move{func(m *Machine) string {
		input(m)
		return ""
	}, ""}
}

func adds(p Party) move {
	return requests(func(m *Machine) (Step, error) { return m.Add(p) }, fmt.Sprintf("ring %s, party_ringing %[1]s", p.ID))
}

func cannotAdd(p Party, why error) move {
	return requests(func(m *Machine) (Step, error) { return m.Add(p) }, why.Error())
}

func answers(p Party) move {
	return requests(func(m *Machine) (Step, error) { return m.Answered(p.ID), nil }, "party_joined "+string(p.ID))
}

func ends(p Party, reason event.Reason) move {
	want := fmt.Sprintf("party_left %s %s", p.ID, reason)
	return requests(func(m *Machine) (Step, error) { return m.Ended(p.ID, Ending{Reason: reason}), nil }, want)
}

func drops(p Party, want string) move {
	return requests(func(m *Machine) (Step, error) { return m.Drop(p.ID, "anna") }, want)
}

func sendsKeys(p Party, keys, want string) move {
	return requests(func(m *Machine) (Step, error) { return m.SendKeys(p.ID, keys, "anna") }, want)
}

func attends(p Party, want string) move {
	return requests(func(m *Machine) (Step, error) { return m.Attend(p.ID, "anna") }, want)
}

func pressesKey(p Party) move { return reports(func(m *Machine) { m.KeyPressed(p.ID) }) }

func holds(p Party, onHold bool) move {
	return reports(func(m *Machine) { m.HoldChanged(p.ID, onHold) })
}

// wait lets time pass, in which the given parties speak to the caller.
func wait(time Frames, want string, talking ...Party) move {
	return move{func(m *Machine) string {
		var all Step
		for range time {
			for _, p := range talking {
				m.ReceivedAudio(p.ID)
				m.PlayedToCaller(p.ID, 1)
			}
			all = append(all, m.Tick(1)...)
		}
		return describe(all, nil)
	}, want}
}

func successorIs(want Successor) move {
	return move{func(m *Machine) string { return fmt.Sprintf("%+v", m.Successor()) }, fmt.Sprintf("%+v", want)}
}

var (
	noSuccessor       = successorIs(Successor{})
	expectedSuccessor = successorIs(Successor{Expected: true})
)

func shows(want string) move {
	return move{func(m *Machine) string {
		var parties []string
		for _, p := range m.Parties().List() {
			words := fmt.Sprint(p.Label(), " ", p.State)
			if p.Successor {
				words += " successor"
			}
			if p.Silent {
				words += " silent"
			}
			parties = append(parties, words)
		}
		return strings.Join(parties, ", ")
	}, want}
}

func play(t *testing.T, stories map[string][]move) {
	t.Helper()
	for name, moves := range stories {
		t.Run(name, func(t *testing.T) {
			var m Machine
			for i, move := range moves {
				if got := move.do(&m); got != move.want {
					t.Fatalf("move %d:\n got %s\nwant %s", i, got, move.want)
				}
			}
		})
	}
}

func TestAParty(t *testing.T) {
	const ringsOut = "hang up centre, party_left centre no_answer"
	play(t, map[string][]move{
		"rings out": {adds(centre), wait(30*second-1, ""), shows("centre ringing"), wait(1, ringsOut), shows("")},
		"rings out together with another": {
			adds(centre),
			adds(police),
			wait(30*second, "hang up police, party_left police no_answer, "+ringsOut),
		},
		"waits in a queue": {
			adds(centre),
			reports(func(m *Machine) { m.Progress(centre.ID, telephony.Queued) }),
			wait(120*second-1, ""),
			shows("centre queued"),
			wait(1, ringsOut),
		},
		"plays music while it rings": {adds(centre), wait(120*second-1, "", centre), wait(1, ringsOut, centre)},
		"stops its music":            {adds(centre), wait(40*second, "", centre), wait(31*second, ringsOut)},
		"is cancelled": {
			adds(centre),
			drops(centre, "hang up centre, party_left centre dropped"),
			drops(centre, ErrNoSuchParty.Error()),
		},
		"is the fourth": {
			adds(ambulance),
			adds(centre),
			adds(interpreter),
			cannotAdd(police, ErrFull),
			ends(centre, event.Rejected),
			adds(police),
			shows("ambulance ringing, interpreter ringing, police ringing"),
		},
		"is added twice": {adds(ambulance), cannotAdd(ambulance, ErrAlreadyAdded)},
		"goes silent, and is probed but not dropped": {
			adds(interpreter),
			answers(interpreter),
			wait(20*second, "probe interpreter, probe interpreter"),
			shows("interpreter joined silent"),
			wait(1, "", interpreter),
			shows("interpreter joined"),
		},
		"ends with the call": {
			adds(police),
			adds(centre),
			requests(func(m *Machine) (Step, error) { return m.DropAll(event.CallEnded), nil },
				"hang up police, party_left police call_ended, hang up centre, party_left centre call_ended"),
		},
		"gets keys one after the other": {
			adds(centre),
			sendsKeys(centre, "1", ErrNotJoined.Error()),
			answers(centre),
			sendsKeys(centre, "1#", "action centre keys"),
			sendsKeys(centre, strings.Repeat("2", event.MaxKeys-1), ErrTooManyKeys.Error()),
			wait(keyInterval, "send key centre 1"),
			wait(second, "send key centre #"),
		},
	})
}

func TestWhoIsTheSuccessor(t *testing.T) {
	ready := successorIs(Successor{Party: ambulance.ID, Played: 2 * second})
	attended := []move{adds(ambulance), answers(ambulance), wait(2*second, "", ambulance), ready}
	then := func(moves ...move) []move { return slices.Concat(attended, moves) }
	play(t, map[string][]move{
		"never an interpreter": {
			adds(interpreter),
			noSuccessor,
			answers(interpreter),
			attends(interpreter, "action interpreter attend"),
			wait(5*second, "", interpreter),
			noSuccessor,
			ends(interpreter, event.Failed),
			noSuccessor,
		},
		"not before 2 s": {adds(ambulance), expectedSuccessor, answers(ambulance), wait(2*second-1, "", ambulance), expectedSuccessor},
		"not by its early media": {
			adds(ambulance),
			wait(5*second, "", ambulance),
			answers(ambulance),
			wait(5*second, ""),
			expectedSuccessor,
		},
		"a queue, once a key confirms it": {
			adds(centre),
			pressesKey(centre),
			answers(centre),
			wait(60*second, "", centre),
			shows("centre unconfirmed"),
			pressesKey(centre),
			successorIs(Successor{Party: centre.ID}),
		},
		"a queue, once a user confirms it": {
			adds(centre),
			attends(centre, ErrNotJoined.Error()),
			answers(centre),
			attends(centre, "action centre attend"),
			shows("centre joined successor"),
		},
		"a colleague at once": {
			adds(police),
			reports(func(m *Machine) { m.PickedUp(police.ID) }),
			wait(31*second, ""),
			answers(police),
			successorIs(Successor{Party: police.ID}),
		},
		"not after a redirection to a queue": {
			adds(ambulance),
			reports(func(m *Machine) { m.Redirected(ambulance.ID, centre.Settings) }),
			answers(ambulance),
			wait(5*second, "", ambulance),
			expectedSuccessor,
		},
		"not after a queue has replaced it": then(
			reports(func(m *Machine) { m.Replaced(ambulance.ID, centre.Settings) }),
			wait(5*second, "", ambulance),
			expectedSuccessor,
		),
		"not while it holds":      then(holds(ambulance, true), expectedSuccessor, holds(ambulance, false), ready),
		"not while its RTP stops": then(wait(2*second, ""), expectedSuccessor, wait(1, "", ambulance), ready),
		"also in a pause":         then(reports(func(m *Machine) { m.ReceivedComfortNoise(ambulance.ID) }), wait(10*second, "probe ambulance"), ready),
		"the first of two":        then(adds(police), answers(police), wait(2*second, "", ambulance, police), ready),
		"nobody, once its hang-up could be noticed": then(
			ends(ambulance, event.HungUp),
			wait(noticeOfHangUp-1, ""),
			expectedSuccessor,
			wait(1, ""),
			noSuccessor,
		),
		"nobody, once it is dropped": then(drops(ambulance, "hang up ambulance, party_left ambulance dropped"), noSuccessor),
		"nobody, once it is adopted": then(reports(func(m *Machine) { m.Adopted(ambulance.ID) }), noSuccessor, shows("")),
		"nobody, once its failure could be noticed": then(
			ends(ambulance, event.Vanished),
			wait(noticeOfFailure-1, ""),
			expectedSuccessor,
			wait(1, ""),
			noSuccessor,
		),
	})
}

func TestParking(t *testing.T) {
	parks := func(want string) move {
		return requests(func(m *Machine) (Step, error) { return m.Park(60*second, "anna") }, want)
	}
	unparks := func(want string) move {
		return requests(func(m *Machine) (Step, error) { return m.Unpark("anna") }, want)
	}
	operatorLeaves := func(want string) move {
		return requests(func(m *Machine) (Step, error) { return m.OperatorLeft(event.Vanished), nil }, want)
	}
	parked := parks("park, parked")
	unparked := unparks("unpark, unparked")
	play(t, map[string][]move{
		"twice":                   {unparks(ErrNotParked.Error()), parked, parks(ErrParked.Error()), unparked},
		"for too long":            {parked, wait(60*second-1, ""), wait(1, "recall"), wait(120*second, ""), unparked},
		"again, with a new timer": {parked, wait(50*second, ""), unparked, parked, wait(50*second, "")},
		"until the operator goes": {operatorLeaves(""), parked, operatorLeaves("unparked vanished"), wait(120*second, "")},
	})
}

func TestATickAllocatesNothing(t *testing.T) {
	var m Machine
	for _, move := range []move{adds(ambulance), answers(ambulance), adds(interpreter), answers(interpreter)} {
		move.do(&m)
	}
	allocations := testing.AllocsPerRun(2000, func() {
		m.ReceivedAudio(ambulance.ID)
		m.Tick(1)
		m.Successor()
		m.Parties()
	})
	if allocations != 0 {
		t.Errorf("a tick makes %v allocations", allocations)
	}
}
