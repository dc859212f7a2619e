package exchange

import (
	"example.com/psap-sip/internal/tables"
	"example.com/psap-sip/media"
	"example.com/psap-sip/modem"
	"example.com/psap-sip/pushpull"
)

// vehicleRunOn is for how many frames a vehicle goes on sending after the downlink falls silent.
// The vehicle gives up after 8 missing messages of 20 frames each, and one more message may be under way.
const vehicleRunOn Frames = 9 * 20

// inband is the call's modem and its state. The zero value has no modem.
type inband struct {
	modem           *modem.PSAP
	vehicleHasModem bool           // the vehicle has used its modem in this call
	vehicleSending  bool           // the vehicle is sending an MSD now
	runOnLeft       Frames         // for how much longer a vehicle may be sending a transfer that we have abandoned
	lastPayload     *modem.Payload // the latest MSD since we last sent START, or nil
	notices         []modem.Notice // the buffer of copyNotices
}

// attach makes a modem, unless there is one already or the set of tables is nil.
func (b *inband) attach(set *tables.Set) {
	if b.modem == nil && set != nil {
		b.modem = set.NewPSAP()
	}
}

func (b *inband) receive(f *media.Frame) {
	if b.modem != nil {
		b.modem.Receive((*modem.Frame)(&f.Samples), modem.Loss(f.Lost))
	}
}

// copyNotices returns the modem's new notices. It copies them, as acting on one notice calls the modem again.
func (b *inband) copyNotices() []modem.Notice {
	b.notices = append(b.notices[:0], b.modem.Notices()...)
	return b.notices
}

// command passes a command of the pushpull.Machine to the modem. It ignores Confirm, as that ACK is withheld until the MSD is stored.
func (b *inband) command(command pushpull.Command) {
	switch {
	case b.modem == nil:
	case command == pushpull.SendStart:
		b.lastPayload = nil
		b.modem.SendStart()
	case command == pushpull.Stop:
		b.modem.Stop()
		b.abandon()
	}
}

// repeats reports whether a vehicle that missed our ACKs has sent the same MSD again.
func (b *inband) repeats(p *modem.Payload) bool { return b.lastPayload != nil && *b.lastPayload == *p }

// abandon stops following the vehicle's transfer. The voice stays blocked while the vehicle runs on, so that the operator does not hear it.
func (b *inband) abandon() {
	if b.vehicleSending {
		b.vehicleSending = false
		b.runOnLeft = vehicleRunOn
	}
}

// detach drops a modem that has failed.
func (b *inband) detach() {
	b.modem = nil
	b.vehicleHasModem = false
	b.abandon()
}

// blocksVoice reports whether a modem may be sending in either direction.
func (b *inband) blocksVoice() bool {
	return b.runOnLeft > 0 || b.modem != nil && (b.modem.Sending() || b.modem.Hearing())
}

func (b *inband) transmitting() bool { return b.modem != nil && b.modem.Sending() }

// transmit writes the modem's next frame, and reports whether it is more than silence.
func (b *inband) transmit(out *media.Samples) bool {
	b.runOnLeft = max(b.runOnLeft-1, 0)
	if b.modem == nil {
		return false
	}
	sending := b.modem.Sending()
	b.modem.Transmit((*modem.Frame)(out))
	return sending
}
