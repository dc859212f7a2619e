package pushpull_test

import (
	"fmt"
	"time"

	"example.com/psap-sip/pushpull"
)

var timers = pushpull.Timers{
	T4:       pushpull.FramesIn(5 * time.Second),
	SyncWait: pushpull.FramesIn(5 * time.Second),
	T8:       pushpull.FramesIn(20 * time.Second),
}

// A vehicle pushes its MSD. Each event of the call is a method, and each step says what to do next.
func Example() {
	call := pushpull.New(pushpull.Push, timers)
	follow := func(event string, step pushpull.Step) {
		fmt.Printf("%s: now %s", event, call.State())
		if step.Modem != "" {
			fmt.Printf(", tell the modem to %s", step.Modem)
		}
		if step.Operator {
			fmt.Print(", ring the operator")
		}
		fmt.Println()
	}
	follow("answered", call.Answered())
	follow("INITIATION", call.Initiation())
	follow("uplink sync", call.UplinkSync())
	follow("valid MSD", call.MSD(true))
	follow("modem idle", call.ModemIdle())
	// Output:
	// answered: now waiting
	// INITIATION: now starting, tell the modem to start
	// uplink sync: now receiving
	// valid MSD: now acknowledging, tell the modem to confirm, ring the operator
	// modem idle: now voice
}

// A caller without a modem gets to the operator when T4 expires.
func ExampleMachine_Tick() {
	call := pushpull.New(pushpull.Push, timers)
	step := call.Answered()
	var waited time.Duration
	for !step.Operator {
		waited += 20 * time.Millisecond
		step = call.Tick()
	}
	fmt.Printf("ring the operator after %v, because of %s\n", waited, step.Fallback)
	// Output:
	// ring the operator after 5s, because of t4
}
