package call

import (
	"encoding/hex"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/media"
	"example.com/psap-sip/modem"
	"example.com/psap-sip/pushpull"
)

// The application's acknowledgements, as a higher-layer ACK's bits (EN 16062).
const (
	positiveAck  = 0b0000
	clearDownAck = 0b0010
)

// runOn is how many frames a vehicle goes on sending after the downlink falls
// silent: it gives up after 8 missing messages, and one more may be under way.
const runOn = 9 * 20

// inband is the call's modem. The zero value is none.
type inband struct {
	modem    *modem.PSAP
	spoken   bool // the vehicle has used its modem
	sending  bool // and is now
	mutedFor int  // frames
}

// plugModem gives the call a modem if it has none, and reports whether there are tables for one.
func (c *call) plugModem() bool {
	if c.inband.modem == nil && c.board.Tables != nil {
		c.inband.modem = modem.NewPSAP(c.board.Tables.Tables)
	}
	return c.inband.modem != nil
}

// command steers the modem. Confirm is left to received, which first stores the MSD.
func (b *inband) command(command pushpull.Command) {
	switch {
	case b.modem == nil:
	case command == pushpull.SendStart:
		b.modem.SendStart()
	case command == pushpull.Stop:
		b.modem.Stop()
		b.abandon()
	}
}

// abandon keeps a transfer that we no longer follow from the operator.
func (b *inband) abandon() {
	if b.sending {
		b.sending, b.mutedFor = false, runOn
	}
}

// unplug drops a modem that has failed.
func (b *inband) unplug() {
	b.modem, b.spoken = nil, false
	b.abandon()
}

// busy reports whether the line is the modems', in either direction.
func (b *inband) busy() bool {
	return b.mutedFor > 0 || b.modem != nil && (b.modem.Sending() || b.modem.Hearing())
}

func (b *inband) transmitting() bool { return b.modem != nil && b.modem.Sending() }

// transmit writes the modem's next frame, and reports whether it is more than silence.
func (b *inband) transmit(out *media.Samples) bool {
	if b.mutedFor = max(b.mutedFor-1, 0); b.modem == nil {
		return false
	}
	sending := b.modem.Sending()
	b.modem.Transmit((*modem.Frame)(out))
	return sending
}

func (c *call) hear(f *media.Frame) {
	if c.inband.modem != nil {
		c.inband.modem.Receive((*modem.Frame)(&f.Samples), modem.Loss(f.Lost))
	}
}

// serveModem acts on what the modem has noticed, and starts any decoding that is due.
func (c *call) serveModem() {
	psap := c.inband.modem
	if psap == nil {
		return
	}
	// A copy, as acting on one notice calls the modem again.
	c.audio.notices = append(c.audio.notices[:0], psap.Notices()...)
	for _, n := range c.audio.notices {
		c.noticed(n)
	}
	if attempt := psap.Attempt(); attempt != nil {
		go c.decode(psap, attempt)
	}
}

// decode runs beside the call's loop, so that it never holds up a frame.
func (c *call) decode(psap *modem.PSAP, attempt *modem.Attempt) {
	select {
	case c.board.decoders <- struct{}{}:
		defer func() { <-c.board.decoders }()
	case <-c.loop.Done():
		return
	}
	defer c.survive()
	attempt.Run()
	c.loop.Post(func() {
		if c.inband.modem == psap {
			psap.Finish(attempt)
			c.serveModem()
		}
	})
}

func (c *call) noticed(n modem.Notice) {
	if c.course.State() == pushpull.Inactive && n.Kind != modem.Finished {
		return
	}
	switch n.Kind {
	case modem.Initiated:
		c.inband.spoken = true
		if c.emit(event.Event{Type: event.Initiation}); c.clearing {
			return
		}
		if c.course.State() == pushpull.Voice && c.data.latest != nil {
			c.data.since = time.Now()
		}
		c.follow(c.course.Initiation())
	case modem.Synced:
		c.inband.spoken, c.inband.sending = true, true
		c.emit(event.Event{Type: event.UplinkSync, Modulation: n.Mode.String(), Inverted: n.Inverted})
		c.follow(c.course.UplinkSync())
	case modem.Received:
		c.received(n.Payload)
	case modem.UplinkStopped:
		c.inband.sending = false
		c.emit(event.Event{Type: event.UplinkStopped})
	case modem.Failed:
		c.emit(event.Event{Type: event.ModemError, Error: string(n.Fault)})
	case modem.Finished:
		c.follow(c.course.ModemIdle())
	case modem.Heard, modem.Sending:
	}
}

// received takes a payload that passed the modem's checks.
func (c *call) received(payload *modem.Payload) {
	m, order, err := c.board.Tables.Decode(payload)
	if err != nil {
		c.emit(event.Event{Type: event.MSDInvalid, Via: event.InBand, Hex: hex.EncodeToString(payload[:]), Error: err.Error()})
	} else {
		c.takeMSD(event.Event{MSD: &event.MSD{MSD: *m}, Via: event.InBand, BitOrder: string(order)}, func() {
			if c.course.State() == pushpull.Acknowledging && !c.clearing {
				c.inband.modem.SendHlack(positiveAck)
			}
		})
	}
	c.follow(c.course.MSD(err == nil))
}
