package sip

import (
	"fmt"
	"strings"
	"testing"

	"example.com/psap-sip/internal/support/serial"
	"example.com/psap-sip/internal/test/memnet"
	"example.com/psap-sip/internal/test/siptest"
	"example.com/psap-sip/internal/test/testenv"
)

// msdBody returns a multipart body with an MSD whose Content-ID is m, after any other parts.
func msdBody(parts ...string) string {
	return siptest.Multipart(append(parts, siptest.Part(siptest.MSDType, "m", "octets"))...)
}

// calledVehicle returns a call whose owner accepts late data, and acknowledges MSDs.
func calledVehicle(t *testing.T) (*rig, *Session, *siptest.Dialog, *serial.Log[Data]) {
	r := newRig(t, Config{})
	vehicle := siptest.UDP(t, loopback)
	late := new(serial.Log[Data])
	s := r.dial(vehicle.URI("car"), func(i *Invitation) {
		i.Late = late.Add
		i.Acknowledges = true
	})
	d, _ := vehicle.Accept(offer)
	next[Answered](r)
	return r, s, d, late
}

func TestAnMSDIsTakenFromAnyMessageInADialog(t *testing.T) {
	for name, send := range map[string]func(*Session, *siptest.Dialog){
		"INFO": func(_ *Session, d *siptest.Dialog) { d.Request("INFO", msdBody(), siptest.Mixed) },
		"INFO of another package": func(_ *Session, d *siptest.Dialog) {
			d.Request("INFO", msdBody(), siptest.Mixed, "Info-Package: other").Expect("469 INFO")
		},
		"MESSAGE": func(_ *Session, d *siptest.Dialog) { d.Request("MESSAGE", msdBody(), siptest.Mixed) },
		"BYE":     func(_ *Session, d *siptest.Dialog) { d.Request("BYE", msdBody(), siptest.Mixed) },
		"the 200 for our request": func(s *Session, d *siptest.Dialog) {
			s.SendData(Data{Control: &Control{RequestMSD: true}})
			d.Reply(d.Expect("INFO"), 200, msdBody(), siptest.Mixed)
		},
	} {
		runSimulated(t, name, func(t *testing.T) {
			r, s, d, _ := calledVehicle(t)
			send(s, d)
			equal(t, "the MSD", string(next[Info](r).Data.MSD.Octets), "octets")
		})
	}
}

func TestTheMSDOfAnUpdateIsAcknowledgedInIts200(t *testing.T) {
	sdp := siptest.Part("application/sdp", "", offer)
	for _, method := range []string{"INVITE", "UPDATE"} {
		runSimulated(t, method, func(t *testing.T) {
			r, s, d, _ := calledVehicle(t)
			d.Request(method, msdBody(sdp), siptest.Mixed)
			s.Acknowledge(Ack{Ref: next[Updated](r).Data.MSD.ID, Received: true})
			d.Expect("200 "+method).Has(t, `<ack received="true" ref="m"/>`, "m=audio 5006")
		})
	}
	runSimulated(t, "an owner that never does", func(t *testing.T) {
		_, _, d, _ := calledVehicle(t)
		d.Request("INVITE", msdBody(sdp), siptest.Mixed).Expect("200 INVITE").Lacks(t, "received=\"")
	})
	runSimulated(t, "a call that ends meanwhile", func(t *testing.T) {
		r, s, d, _ := calledVehicle(t)
		d.Request("INVITE", msdBody(sdp), siptest.Mixed)
		next[Updated](r)
		s.HangUp()
		d.Expect("487 INVITE")
		d.Reply(d.Expect("BYE"), 200, "")
	})
}

func TestAnMSDThatCrossesOurBYEIsNotLost(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		for _, method := range []string{"INFO", "INVITE"} {
			r, s, d, late := calledVehicle(t)
			s.HangUp()
			d.Reply(d.Expect("BYE"), 200, "")
			next[Ended](r)
			d.Request(method, msdBody(), siptest.Mixed).Expect("481 " + method)
			data, err := late.Await(siptest.Context(t), func(Data) bool { return true })
			testenv.Check(t, err)
			equal(t, "the MSD", string(data.MSD.Octets), "octets")
		}
	})
}

func TestAnMSDIsTakenFromAnyResponseToOurInvite(t *testing.T) {
	// The 200 has no SDP, and so it ends the call too.
	for _, statuses := range [][]int{{183, 183, 486}, {486}, {200}} {
		runSimulated(t, fmt.Sprint(statuses), func(t *testing.T) {
			r := newRig(t, Config{})
			vehicle := siptest.UDP(t, loopback)
			r.dial(vehicle.URI("car"))
			invite := vehicle.Expect("INVITE")
			for _, status := range statuses {
				vehicle.Reply(invite, status, msdBody(), siptest.Mixed)
			}
			if statuses[0] == 200 {
				vehicle.Reply(vehicle.Expect("BYE"), 200, "")
			}
			next[Ended](r)
			var taken []string
			for _, e := range r.events.All() {
				if info, ok := e.(Info); ok {
					taken = append(taken, string(info.Data.MSD.Octets))
				}
			}
			equalSlices(t, "the MSDs", taken, "octets")
		})
	}
}

func TestAnMSDInADialogThatWeNeverHadIsReportedAsRefused(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		refused := new(serial.Log[*Incoming])
		r := newRig(t, Config{Refused: func(in *Incoming, _ Status, _ error) { refused.Add(in) }})
		trunk := r.trunk("sip:112@psap.invalid")
		info := strings.Replace(trunk.Compose("INFO", msdBody(), siptest.Mixed), "To: <sip:112@psap.invalid>", "To: <sip:112@psap.invalid>;tag=lost", 1)
		trunk.Send(trunk.Server, info)
		trunk.Expect("481 INFO")
		in, err := refused.Await(siptest.Context(t), func(*Incoming) bool { return true })
		testenv.Check(t, err)
		equal(t, "the MSD", string(in.Data.MSD.Octets), "octets")
	})
}

func TestAnMSDJustAfterARefusalOfOurCallIsNotLost(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		r := newRig(t, Config{})
		vehicle := siptest.UDP(t, loopback)
		late := new(serial.Log[Data])
		r.dial(vehicle.URI("car"), func(i *Invitation) { i.Late = late.Add })
		invite := vehicle.Expect("INVITE")
		vehicle.Reply(invite, 486, "")
		next[Ended](r)
		vehicle.Early(invite).Request("INFO", msdBody(), siptest.Mixed).Expect("481 INFO")
		data, err := late.Await(siptest.Context(t), func(Data) bool { return true })
		testenv.Check(t, err)
		equal(t, "the MSD", string(data.MSD.Octets), "octets")
	})
}
