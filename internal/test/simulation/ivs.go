package simulation

import (
	"math/bits"
	"time"

	"example.com/psap-sip/media"
	"example.com/psap-sip/modem"
)

// The vehicle's timers (EN 16062).
const (
	t3InitiationTimeout  = 2 * time.Second
	t5StartTimeout       = 5 * time.Second
	t6ApplicationTimeout = 5 * time.Second // for the application's ACK
	t7SendingTimeout     = 20 * time.Second
)

// ivs is a vehicle's in-vehicle system with its in-band modem, in one call. While it is busy, the occupant neither hears nor is heard.
type ivs struct {
	call  *call
	modem *modem.IVS

	busyUntil time.Duration
	pushUntil time.Duration
	sending   bool  // it is sending an MSD
	loaded    uint8 // the number of the MSD that the modem would send next
	inFlight  uint8 // the number of the MSD that it is sending, or has sent last

	// deafWhileSending makes the modem miss all that the node sends during a transfer, including the ACKs.
	deafWhileSending bool
	// missesApplicationACK makes it wait for its timer after each transfer.
	missesApplicationACK bool
}

func newIVS(c *call) *ivs {
	u := &ivs{call: c, modem: modem.NewIVS(modem.Lab().WithPush(c.world.settings.dialect.push), new(modem.Payload))}
	u.load()
	return u
}

// load gives the modem the vehicle's current MSD.
func (u *ivs) load() {
	var payload modem.Payload
	copy(payload[:], u.call.vehicle.octets())
	if u.call.world.settings.dialect.lowBitFirst {
		for i, octet := range payload {
			payload[i] = bits.Reverse8(octet)
		}
	}
	u.modem.SetPayload(&payload)
	u.loaded = u.call.vehicle.messageID
}

// busy reports whether the speaker and the microphone are off. It returns false for the nil ivs of a plain phone.
func (u *ivs) busy() bool { return u != nil && u.call.world.now < u.busyUntil }

func (u *ivs) stayBusy(limit time.Duration) { u.busyUntil = u.call.world.now + limit }

// begin starts the exchange of a call that has just been answered.
func (u *ivs) begin() {
	if u.call.vehicle.pushes {
		u.push()
	} else {
		u.stayBusy(t5StartTimeout)
	}
}

func (u *ivs) push() {
	if u.busy() {
		return
	}
	u.modem.SendStart()
	u.pushUntil = u.call.world.now + t3InitiationTimeout
	u.stayBusy(t5StartTimeout)
}

func (u *ivs) receive(samples *media.Samples, lost modem.Loss) {
	if u.sending && u.deafWhileSending {
		return
	}
	u.modem.Receive((*modem.Frame)(samples), lost)
	for _, n := range u.modem.Notices() {
		u.notice(n)
	}
}

func (u *ivs) notice(n modem.Notice) {
	_, isApplicationACK := n.Message.Hlack()
	switch {
	case n.Kind == modem.Synced && !u.sending:
		u.sending = true
		u.inFlight = u.loaded
		u.stayBusy(t7SendingTimeout)
		u.call.books.offer(u.inFlight)
		u.call.note("the vehicle sends MSD %d in-band", u.inFlight)
	case n.Kind == modem.Failed:
		u.sending = false
		u.stayBusy(t5StartTimeout)
	case n.Message == modem.Ack && u.sending:
		u.sending = false
		u.stayBusy(t6ApplicationTimeout)
		u.call.acknowledgedInBand(u.inFlight)
	case isApplicationACK && !u.missesApplicationACK:
		u.sending = false
		u.busyUntil = 0
	}
}

// nextFrame returns the modem's next frame. It is called only while the system is busy.
func (u *ivs) nextFrame() frame {
	if !u.sending && u.call.world.now >= u.pushUntil {
		u.modem.Stop()
	}
	if !u.modem.Sending() {
		return frame{sound: silence}
	}
	samples := new(media.Samples)
	u.modem.Transmit((*modem.Frame)(samples))
	return frame{sound: noise, samples: samples}
}

// stopSending stops a modem that is still sending when its timer has expired.
func (u *ivs) stopSending() {
	if u != nil && u.modem.Sending() {
		u.sending = false
		u.modem.Stop()
	}
}
