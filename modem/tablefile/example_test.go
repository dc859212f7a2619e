package tablefile_test

import (
	"encoding/hex"
	"fmt"
	"log"

	"example.com/psap-sip/modem"
	"example.com/psap-sip/modem/tablefile"
)

// tablesPath names a file that `psap-sip tables import` has written. This one is from a made-up archive.
const tablesPath = "../../internal/tables/testdata/v1.json"

// A PSAP with imported tables receives an MSD from a vehicle that sends the lowest bit of each octet first.
func Example() {
	file, err := tablefile.Open(tablesPath)
	if err != nil {
		log.Fatal(err)
	}
	octets, _ := hex.DecodeString("0324101a03aa92d1ccb4614a2800000000289b4bb4e85c52c13e841c1b84816c00fb404fa010")
	vehicle := modem.NewIVS(file.Tables, tablefile.LowFirst.Payload(octets))
	psap := modem.NewPSAP(file.Tables)

	var uplink, downlink modem.Frame
	for psap.SendStart(); psap.Sending(); {
		for _, notice := range psap.Process(&uplink, &downlink) {
			if notice.Kind != modem.Received {
				continue
			}
			m, order, err := tablefile.Decode(notice.Payload)
			if err != nil {
				log.Fatal(err)
			}
			fmt.Println(m.VIN, order)
			psap.SendHlack(0)
		}
		vehicle.Process(&downlink, &uplink)
	}
	// Output: WM9TESTCALL000001 lsb_first
}
