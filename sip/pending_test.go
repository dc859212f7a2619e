package sip

import (
	"net/netip"
	"testing"
	"time"

	"example.com/psap-sip/internal/test/memnet"
	"example.com/psap-sip/internal/test/siptest"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/sip/internal/pidf"
)

func TestWhatBelongsToADialogEndsWithIt(t *testing.T) {
	for method, begin := range map[string]func(*Session){
		"OPTIONS": func(s *Session) { s.Ping(time.Minute) },
		"INFO":    func(s *Session) { s.SendData(Data{Control: &Control{RequestMSD: true}}) },
		"INVITE":  func(s *Session) { s.OfferText(func(Route) (uint16, error) { return 5008, nil }) },
		"UPDATE":  func(s *Session) { s.do(func() { s.dialog.timer.useUpdate = true; s.refresh() }) },
	} {
		runSimulated(t, method, func(t *testing.T) {
			r := newRig(t, Config{})
			pbx := siptest.UDP(t, loopback)
			s := r.dial(pbx.URI("operator"))
			old, _ := pbx.Accept(offer)
			next[Answered](r)
			begin(s)
			underWay := pbx.Expect(method)

			colleague := pbx.Dialog(r.at(0), "sip:psap@x")
			colleague.Invite(offer, replaces(old))
			equal(t, "the colleague's host", next[Replaced](r).Contact.Host(), loopback)
			pbx.Reply(pbx.Expect("BYE").Has(t, old.ID), 200, "")
			pbx.Reply(underWay, 481, "")

			s.Ping(time.Minute)
			pbx.Reply(pbx.Expect("OPTIONS").Has(t, colleague.ID), 405, "")
			equal(t, "the first result of a probe", next[Pinged](r).Status, 405)
			outlastTransactions()
			colleague.Request("BYE", "").Expect("200 BYE")
			equal(t, "the end", next[Ended](r).Cause, HungUp)
			for _, e := range r.events.All() {
				if _, failed := e.(InfoFailed); failed {
					t.Errorf("the owner was told of the old dialog: %+v", e)
				}
			}
		})
	}
}

func TestAnOfferThatHasBeenOvertakenChangesNothing(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		r := newRig(t, Config{})
		trunk := r.trunk("sip:112@psap.invalid")
		trunk.Invite(offer)
		hold := trunk.Compose("INVITE", offer+"a=sendonly\r\n")
		trunk.Invite(offer)
		trunk.Send(trunk.Server, hold)
		trunk.Expect("500 INVITE")
		outlastTransactions()
		for _, e := range r.events.All() {
			if changed, ok := e.(MediaChanged); ok && !changed.Media.Send {
				t.Errorf("the call was put on hold: %+v", changed.Media)
			}
		}
	})
}

func TestAnOfferWaitsForTheACKThatItHasOvertaken(t *testing.T) {
	moved := siptest.SDP(netip.MustParseAddrPort("127.0.0.1:4100"), "8")
	for _, method := range []string{"INVITE", "UPDATE"} {
		begin := func(t *testing.T) (r *rig, trunk *siptest.Dialog, ack string) {
			r = newRig(t, Config{})
			trunk = r.trunk("sip:112@psap.invalid")
			trunk.Request("INVITE", "").Answered()
			ack = trunk.Compose("ACK", offer)
			trunk.Request(method, moved)
			time.Sleep(700 * time.Millisecond)
			return r, trunk, ack
		}
		runSimulated(t, method+", and the ACK comes", func(t *testing.T) {
			r, trunk, ack := begin(t)
			trunk.Send(trunk.Server, ack)
			equal(t, "the answer's port", next[MediaChanged](r).Media.Remote.Port(), 4000)
			equal(t, "the new offer's port", next[MediaChanged](r).Media.Remote.Port(), 4100)
			trunk.NeverWithin(time.Second, "491 "+method)
		})
		runSimulated(t, method+", and it does not", func(t *testing.T) {
			_, trunk, _ := begin(t)
			trunk.Expect("491 " + method)
		})
		runSimulated(t, method+", and the call ends", func(t *testing.T) {
			r, trunk, _ := begin(t)
			r.call().HangUp()
			trunk.Expect("487 " + method)
		})
	}
}

func TestALocationThatHasBeenOvertakenIsMarked(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		r := newRig(t, Config{})
		trunk := r.trunk("sip:112@psap.invalid")
		trunk.Invite(offer)
		at := func(latitude float64) string {
			return trunk.Compose("INFO", string((&pidf.Circle{Latitude: latitude}).Marshal()), "Content-Type: "+pidfType)
		}
		older, newer := at(47), at(48)
		for _, request := range []string{newer, older} {
			trunk.Send(trunk.Server, request)
			trunk.Expect("200 INFO")
		}
		overtaken := map[float64]bool{}
		testenv.AwaitValue(t, "the number of locations", 2, func() int {
			for _, e := range r.events.All() {
				if info, ok := e.(Info); ok {
					overtaken[info.Data.Location.Latitude] = info.Data.LocationOvertaken
				}
			}
			return len(overtaken)
		})
		equal(t, "the older is overtaken", overtaken[47], true)
		equal(t, "the newer is overtaken", overtaken[48], false)
	})
}

func TestAnMSDThatHasBeenOvertakenIsMarked(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		r, _, vehicle, _ := calledVehicle(t)
		older := vehicle.Compose("INFO", msdBody(), siptest.Mixed)
		vehicle.Request("INFO", msdBody(), siptest.Mixed)
		equal(t, "the newer is overtaken", next[Info](r).Data.MSDOvertaken, false)
		vehicle.Send(vehicle.Server, older)
		equal(t, "the older is overtaken", next[Info](r).Data.MSDOvertaken, true)
	})
}

func TestAnMSDOfAnEarlierDialogOrOfALateACKIsOvertaken(t *testing.T) {
	runSimulated(t, "a dialog that has been replaced", func(t *testing.T) {
		r, _, old, _ := calledVehicle(t)
		delayed := old.Compose("INFO", msdBody(), siptest.Mixed)
		present := old.Dialog(r.at(0), "sip:psap@x")
		present.Invite(offer, replaces(old))
		bye := old.Expect("BYE")
		present.Request("INFO", msdBody(), siptest.Mixed)
		next[Info](r)
		old.Send(old.Server, delayed)
		equal(t, "a request's is overtaken", next[Info](r).Data.MSDOvertaken, true)
		old.Reply(bye, 200, msdBody(), siptest.Mixed)
		equal(t, "a response's is overtaken", next[Info](r).Data.MSDOvertaken, true)
	})
	runSimulated(t, "an ACK", func(t *testing.T) {
		r, _, vehicle, _ := calledVehicle(t)
		vehicle.Request("INVITE", offer).Answered()
		delayed := vehicle.Compose("ACK", msdBody(), siptest.Mixed)
		vehicle.Request("INFO", msdBody(), siptest.Mixed)
		next[Info](r)
		vehicle.Send(vehicle.Server, delayed)
		equal(t, "it is overtaken", next[Info](r).Data.MSDOvertaken, true)
	})
}
