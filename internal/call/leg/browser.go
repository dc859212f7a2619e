package leg

import (
	"net"
	"slices"
	"time"

	"example.com/psap-sip/internal/support/telephony"
	"example.com/psap-sip/media"
	"example.com/psap-sip/sip"
)

// Handset is the connection to the browser of a person who has answered.
type Handset interface {
	// Start makes the handset carry RTP in A-law between the browser and audio. The handset closes audio when it ends.
	Start(audio net.Conn, controls *Controls)
	// PassFailed tells the person that a Pass has failed, and that the person keeps the caller. It does not block.
	PassFailed()
	// Close ends the connection. It does not block.
	Close()
}

// Browser is a leg to the console. It rings in all browsers until one person answers, and then belongs to that person.
// It reports the same events as a SIP phone would, so the handover need not know the difference.
type Browser struct {
	loop    *Loop
	media   Media
	notify  func(sip.Event)
	ended   bool
	handset Handset // It is nil until a person answers.
	person  string
}

// NewBrowser returns a new leg to the console.
func (l *Loop) NewBrowser() *Browser {
	b := &Browser{loop: l}
	b.notify = l.register(b)
	return b
}

// Ring reports that the call rings at the console.
func (b *Browser) Ring() { b.notify(sip.Progress{Status: sip.Status(telephony.Ringing)}) }

// RejectAsUnstaffed ends the leg because nobody is available at the console.
func (b *Browser) RejectAsUnstaffed() {
	b.End(sip.Ended{Cause: sip.Rejected, Status: sip.Status(telephony.TemporarilyUnavailable)})
}

// Answer gives the leg to a person. The stream is the near end of a media.Pipe.
// The owner must then start the handset, with the far end of the pipe and with the controls.
func (b *Browser) Answer(handset Handset, person string, stream *media.Stream) *Controls {
	b.handset = handset
	b.person = person
	b.media.plug(stream)
	return &Controls{b}
}

// IsRinging reports whether the leg is live, and nobody has answered it.
func (b *Browser) IsRinging() bool { return !b.ended && b.handset == nil }

// IsAnswered reports whether the leg is live, and a person has answered it. The person's audio may not have arrived yet.
func (b *Browser) IsAnswered() bool { return !b.ended && b.handset != nil }

// End ends the leg, and closes its handset. It does nothing if the leg has already ended.
func (b *Browser) End(how sip.Ended) {
	if b.ended {
		return
	}
	b.ended = true
	b.notify(how)
	if b.handset != nil {
		b.handset.Close()
	}
}

// Media implements Leg.
func (b *Browser) Media() *Media { return &b.media }

// HangUp implements Leg.
func (b *Browser) HangUp() { b.End(sip.Ended{Cause: sip.Closed}) }

// Ping always succeeds, because a handset reports by itself when its browser is lost.
func (b *Browser) Ping(time.Duration) { b.notify(sip.Pinged{Status: sip.OK}) }

// Transferred tells the person if a Pass has failed.
func (b *Browser) Transferred(status sip.Status) {
	if status != sip.OK {
		b.handset.PassFailed()
	}
}

// SendData does nothing, because the console gets the data from the call's events.
func (*Browser) SendData(sip.Data) {}

// OfferText does nothing, because the console gets the text from the call's events.
func (*Browser) OfferText() {}

// Person implements Leg.
func (b *Browser) Person() string { return b.person }

// IsMuted reports whether a frame is digital silence, which a browser sends while its microphone is off.
func (*Browser) IsMuted(samples *media.Samples) bool {
	const smallestALawSample = 8 // A-law has no value for zero.
	return !slices.ContainsFunc(samples[:], func(v int16) bool {
		return v > smallestALawSample || v < -smallestALawSample
	})
}
