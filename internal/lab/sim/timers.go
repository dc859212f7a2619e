package sim

import "time"

// timers has the values of a vehicle's timers.
type timers struct {
	t3 time.Duration // how long INITIATION is sent
	t5 time.Duration // the timeout for START
	t6 time.Duration // the timeout for the application's ACK
	t7 time.Duration // how long the MSD is sent
}

// timersOf returns the values of EN 16062, as a fault changes them.
func timersOf(fault Fault) timers {
	t := timers{t3: 2 * time.Second, t5: 5 * time.Second, t6: 5 * time.Second, t7: 20 * time.Second}
	switch fault {
	case ShortT3:
		t.t3 = 800 * time.Millisecond
	case LongT3:
		t.t3 = 4 * time.Second
	case ShortT5:
		t.t5 = 3500 * time.Millisecond
	case LongT5:
		t.t5 = 8 * time.Second
	case ShortT6:
		t.t6 = 0
	case LongT6:
		t.t6 = 8 * time.Second
	case ShortT7:
		t.t7 = 8 * time.Second
	case SendsForEver:
		t.t7 = 24 * time.Hour
	default:
	}
	return t
}

// The delays of the faults that are late.
const (
	initiationDelay = 4900 * time.Millisecond
	voiceDelay      = 8 * time.Second
)

// alarm is something that a Unit does later.
type alarm struct {
	at   time.Duration
	fire func()
}
