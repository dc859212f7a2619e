package modem_test

import (
	"fmt"

	"example.com/psap-sip/modem"
)

// The PSAP pulls a payload from a vehicle, one 20 ms frame at a time.
func Example() {
	tables := modem.Lab()
	var payload modem.Payload
	copy(payload[:], "hello")
	psap, vehicle := modem.NewPSAP(tables), modem.NewIVS(tables, &payload)

	var uplink, downlink modem.Frame
	for psap.SendStart(); psap.Sending(); {
		for _, notice := range psap.Process(&uplink, &downlink) {
			if notice.Kind == modem.Received {
				fmt.Printf("PSAP received %q\n", notice.Payload[:5])
				psap.SendHlack(0)
			}
		}
		for _, notice := range vehicle.Process(&downlink, &uplink) {
			if notice.Kind == modem.Heard && notice.Message != modem.Nack {
				fmt.Println("vehicle heard", notice.Message)
			}
		}
	}
	// Output:
	// vehicle heard START
	// PSAP received "hello"
	// vehicle heard ACK
	// vehicle heard HLACK 0000
}
