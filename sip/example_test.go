package sip_test

import (
	"fmt"
	"log"
	"net/netip"

	"example.com/psap-sip/msd"
	"example.com/psap-sip/sip"
)

// A vehicle places a next-generation eCall, and the answering point acknowledges the MSD in its 200.
// A real program would open each RTP port with package media.
func Example() {
	loopback := []sip.Address{{Transport: sip.UDP, AddrPort: netip.MustParseAddrPort("127.0.0.1:0")}}

	hungUp := make(chan sip.Cause)
	psap, err := sip.Listen(sip.Config{Listen: loopback, Invite: func(call *sip.Session, in *sip.Incoming) func(sip.Event) {
		answer := sip.Answer{Port: 20000, TakesData: true}
		if part := in.Data.MSD; part != nil {
			m, err := msd.Decode(part.Octets)
			if err == nil {
				fmt.Println("PSAP: a call from", in.Caller.Number, "with the VIN", m.VIN)
			}
			answer.Data.Control = &sip.Control{Ack: &sip.Ack{Ref: part.ID, Received: err == nil}}
		}
		call.Answer(answer)
		return func(e sip.Event) {
			if ended, ok := e.(sip.Ended); ok {
				hungUp <- ended.Cause
			}
		}
	}})
	if err != nil {
		log.Fatal(err)
	}
	vehicle, err := sip.Listen(sip.Config{Listen: loopback})
	if err != nil {
		log.Fatal(err)
	}
	octets, err := msd.ParseText("0324101e03aa92d1ccb4614a2800000000289b4bb4e85c52c13e841c1b84816c00fb404fa010")
	if err != nil {
		log.Fatal(err)
	}
	defer psap.Close()
	defer vehicle.Close()

	acks := make(chan *sip.Ack)
	call := vehicle.Dial(sip.Invitation{
		Target: psap.Addresses()[0].URI("112"),
		Caller: sip.Identity{Number: "+436770000112"},
		Data:   sip.Data{MSD: &sip.MSD{ID: "msd1@vehicle.example", Octets: octets}},
		Port:   func(sip.Route) (uint16, error) { return 20002, nil },
	}, func(e sip.Event) {
		if answered, ok := e.(sip.Answered); ok {
			acks <- answered.Data.Control.Ack
		}
	})
	ack := <-acks
	fmt.Println("vehicle:", ack.Ref, "was received:", ack.Received)
	call.HangUp()
	fmt.Println("PSAP: the call has ended:", <-hungUp)
	// Output:
	// PSAP: a call from +436770000112 with the VIN WM9TESTCALL000001
	// vehicle: msd1@vehicle.example was received: true
	// PSAP: the call has ended: hung_up
}
