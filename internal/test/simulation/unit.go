package simulation

import (
	"time"

	"example.com/psap-sip/media"
	"example.com/psap-sip/modem"
)

// The vehicle's timers (EN 16062).
const (
	initiationLimit  = 2 * time.Second
	startLimit       = 5 * time.Second
	applicationLimit = 5 * time.Second // for the application's ACK
	sendingLimit     = 20 * time.Second
)

// unit is a vehicle's in-band modem in one call. While it is at work, the occupant neither hears nor is heard.
type unit struct {
	call *call
	ivs  *modem.IVS

	busyUntil time.Duration
	pushUntil time.Duration
	sending   bool  // the MSD
	loaded    uint8 // the message that the modem would send next
	inFlight  uint8

	// deafWhileSending makes it miss all that the node sends during a transfer, the ACKs too.
	deafWhileSending bool
	// missesApplicationACK makes it wait for its timer after each transfer.
	missesApplicationACK bool
}

func newUnit(c *call) *unit {
	u := &unit{call: c, ivs: modem.NewIVS(modem.Lab(), new(modem.Payload))}
	u.load()
	return u
}

// load gives the modem the vehicle's present MSD.
func (u *unit) load() {
	var payload modem.Payload
	copy(payload[:], u.call.vehicle.octets())
	u.ivs.SetPayload(&payload)
	u.loaded = u.call.vehicle.messageID
}

// busy reports whether the speaker and the microphone are off. A plain phone's nil unit never is.
func (u *unit) busy() bool { return u != nil && u.call.world.now < u.busyUntil }

func (u *unit) stayBusy(limit time.Duration) { u.busyUntil = u.call.world.now + limit }

// begin starts the exchange of a call that has just been answered.
func (u *unit) begin() {
	if u.call.vehicle.pushes {
		u.push()
	} else {
		u.stayBusy(startLimit)
	}
}

func (u *unit) push() {
	if u.busy() {
		return
	}
	u.ivs.SendStart()
	u.pushUntil = u.call.world.now + initiationLimit
	u.stayBusy(startLimit)
}

func (u *unit) hear(samples *media.Samples, lost modem.Loss) {
	if u.sending && u.deafWhileSending {
		return
	}
	u.ivs.Receive((*modem.Frame)(samples), lost)
	for _, n := range u.ivs.Notices() {
		u.notice(n)
	}
}

func (u *unit) notice(n modem.Notice) {
	_, isApplicationACK := n.Message.Hlack()
	switch {
	case n.Kind == modem.Synced && !u.sending:
		u.sending = true
		u.inFlight = u.loaded
		u.stayBusy(sendingLimit)
		u.call.books.offer(u.inFlight)
		u.call.note("the vehicle sends MSD %d in-band", u.inFlight)
	case n.Kind == modem.Failed:
		u.sending = false
		u.stayBusy(startLimit)
	case n.Message == modem.Ack && u.sending:
		u.sending = false
		u.stayBusy(applicationLimit)
		u.call.acknowledgedInBand(u.inFlight)
	case isApplicationACK && !u.missesApplicationACK:
		u.sending = false
		u.busyUntil = 0
	}
}

// say returns the modem's next frame, while it is busy.
func (u *unit) say() frame {
	if !u.sending && u.call.world.now >= u.pushUntil {
		u.ivs.Stop()
	}
	if !u.ivs.Sending() {
		return frame{sound: silence}
	}
	samples := new(media.Samples)
	u.ivs.Transmit((*modem.Frame)(samples))
	return frame{noise, samples}
}

// rest ends whatever a timer has given up.
func (u *unit) rest() {
	if u != nil && u.ivs.Sending() {
		u.sending = false
		u.ivs.Stop()
	}
}
