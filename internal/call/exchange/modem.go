package exchange

import (
	"example.com/psap-sip/internal/tables"
	"example.com/psap-sip/media"
	"example.com/psap-sip/modem"
	"example.com/psap-sip/pushpull"
)

// The application's acknowledgements, as a higher-layer ACK's bits (EN 16062).
const (
	positiveAck  = 0b0000
	clearDownAck = 0b0010
)

// vehicleRunOn is how many frames a vehicle goes on sending after the downlink falls
// silent: it gives up after 8 missing messages, and one more may be under way.
const vehicleRunOn Frames = 9 * 20

// inband is the call's modem. The zero value is none.
type inband struct {
	modem           *modem.PSAP
	vehicleHasModem bool // the vehicle has used its modem
	vehicleSending  bool // and is now
	mutedFor        Frames
	recorded        *modem.Payload // the latest MSD since we last asked for one
	notices         []modem.Notice
}

// attach makes a modem if there is none, and there are tables for one.
func (b *inband) attach(set *tables.Set) {
	if b.modem == nil && set != nil {
		b.modem = modem.NewPSAP(set.Tables)
	}
}

func (b *inband) receive(f *media.Frame) {
	if b.modem != nil {
		b.modem.Receive((*modem.Frame)(&f.Samples), modem.Loss(f.Lost))
	}
}

// copyNotices returns a copy, as acting on one notice calls the modem again.
func (b *inband) copyNotices() []modem.Notice {
	b.notices = append(b.notices[:0], b.modem.Notices()...)
	return b.notices
}

// command steers the modem. Confirm is withheld until the MSD is stored.
func (b *inband) command(command pushpull.Command) {
	switch {
	case b.modem == nil:
	case command == pushpull.SendStart:
		b.recorded = nil
		b.modem.SendStart()
	case command == pushpull.Stop:
		b.modem.Stop()
		b.abandon()
	}
}

// repeats reports whether a vehicle that missed our ACKs has sent the same MSD again.
func (b *inband) repeats(p *modem.Payload) bool { return b.recorded != nil && *b.recorded == *p }

// abandon keeps a transfer that we no longer follow from the operator.
func (b *inband) abandon() {
	if b.vehicleSending {
		b.vehicleSending = false
		b.mutedFor = vehicleRunOn
	}
}

// detach drops a modem that has failed.
func (b *inband) detach() {
	b.modem = nil
	b.vehicleHasModem = false
	b.abandon()
}

// blocksVoice reports whether the line is the modems', in either direction.
func (b *inband) blocksVoice() bool {
	return b.mutedFor > 0 || b.modem != nil && (b.modem.Sending() || b.modem.Hearing())
}

func (b *inband) transmitting() bool { return b.modem != nil && b.modem.Sending() }

// transmit writes the modem's next frame, and reports whether it is more than silence.
func (b *inband) transmit(out *media.Samples) bool {
	b.mutedFor = max(b.mutedFor-1, 0)
	if b.modem == nil {
		return false
	}
	sending := b.modem.Sending()
	b.modem.Transmit((*modem.Frame)(out))
	return sending
}
