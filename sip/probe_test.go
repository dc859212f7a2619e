package sip

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"example.com/psap-sip/internal/test/memnet"
	"example.com/psap-sip/internal/test/siptest"
)

func TestPingingACallThatRings(t *testing.T) {
	// ringing returns a call that has got a provisional response with each of the tags.
	ringing := func(t *testing.T, status int, tags ...string) (*rig, *siptest.Peer, *Session, *siptest.Message) {
		r := newRig(t, Config{})
		pbx := siptest.UDP(t, loopback)
		s := r.dial(pbx.URI("operator"), func(i *Invitation) { i.EarlyMedia = true })
		invite := pbx.Expect("INVITE")
		for _, tag := range tags {
			pbx.Reply(invite, status, "", strings.TrimSuffix("To: "+invite.Header("To")+";tag="+tag, ";tag="))
			next[Progress](r)
		}
		return r, pbx, s, invite
	}
	runSimulated(t, "a PBX that knows it", func(t *testing.T) {
		r, pbx, s, invite := ringing(t, 180, "peer")
		s.Ping(time.Minute)
		pbx.Reply(pbx.Expect("OPTIONS").Has(t, ";tag=peer", "CSeq: 2 OPTIONS"), 200, "")
		equal(t, "status", next[Pinged](r).Status, OK)
		pbx.Reply(invite, 200, offer)
		next[Answered](r)
		s.HangUp()
		pbx.Reply(pbx.Expect("BYE").Has(t, "CSeq: 3 BYE"), 200, "")
	})
	runSimulated(t, "a PBX that has only tried", func(t *testing.T) {
		r, pbx, s, _ := ringing(t, 100, "")
		s.Ping(time.Minute)
		equal(t, "status", next[Pinged](r).Status, 0)
		pbx.NeverWithin(time.Minute, "OPTIONS")
	})
	runSimulated(t, "a fork whose branches have all gone", func(t *testing.T) {
		r, pbx, s, invite := ringing(t, 180, "first", "second")
		s.Ping(time.Minute)
		pbx.Reply(pbx.Expect("OPTIONS").Has(t, ";tag=second"), 481, "")
		pbx.Reply(pbx.Expect("OPTIONS").Has(t, ";tag=first"), 481, "")
		equal(t, "status", next[Pinged](r).Status, noSuchDialog)
		s.HangUp()
		pbx.Reply(pbx.Expect("CANCEL"), 200, "")
		pbx.Reply(invite, 487, "")
	})
	runSimulated(t, "a branch that goes as another answers", func(t *testing.T) {
		r, pbx, s, invite := ringing(t, 180, "loser")
		s.Ping(time.Minute)
		probe := pbx.Expect("OPTIONS")
		pbx.Reply(invite, 200, offer)
		next[Answered](r)
		pbx.Reply(probe, 481, "")
		s.Ping(time.Minute)
		pbx.Reply(pbx.Expect("OPTIONS").Has(t, ";tag=peer"), 405, "")
		equal(t, "status", next[Pinged](r).Status, 405)
	})
}

func TestPartEndsWithTheResponseToItsBYE(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		for _, status := range []Status{OK, noSuchDialog} {
			r, s, vehicle, _ := calledVehicle(t)
			s.Part()
			vehicle.Reply(vehicle.Expect("BYE"), int(status), "")
			equal(t, "the end", next[Ended](r), Ended{Cause: Closed, Status: status})
		}
	})
}

func TestA481ToAnINFOIsCheckedByAProbe(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		r, s, vehicle, _ := calledVehicle(t)
		for _, toProbe := range []int{200, 481} {
			synctest.Wait() // The previous probe has ended.
			s.SendData(Data{Control: &Control{RequestMSD: true}})
			vehicle.Reply(vehicle.Expect("INFO"), 481, "")
			vehicle.Reply(vehicle.Expect("OPTIONS"), toProbe, "")
		}
		vehicle.Reply(vehicle.Expect("BYE"), 481, "")
		equal(t, "the end", next[Ended](r).Cause, Vanished)
	})
}
