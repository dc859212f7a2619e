package msd_test

import (
	"fmt"
	"log"

	"example.com/psap-sip/msd"
)

func ExampleDecode() {
	octets, err := msd.ParseText("0324101a03aa92d1ccb4614a2800000000289b4bb4e85c52c13e841c1b84816c00fb404fa010")
	if err != nil {
		log.Fatal(err)
	}
	m, err := msd.Decode(octets)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(m.VIN, m.Position, m.Propulsion.Names())
	// Output: WM9TESTCALL000001 48.2082,16.3738 [gasoline electric]
}

func ExampleMSD_Encode() {
	m := msd.MSD{
		Version: msd.V2, MessageID: 1, VehicleType: "M1", VIN: "WM9TESTCALL000001",
		Position:  msd.Position{Latitude: 48 * msd.Degree, Longitude: 16 * msd.Degree},
		Direction: msd.UnknownDirection, Occupants: msd.UnknownOccupants,
	}
	octets, err := m.Encode()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(len(octets), "octets")
	// Output: 32 octets
}
