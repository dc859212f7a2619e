package bench

import (
	"fmt"
	"math/bits"
	"slices"
	"time"

	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/media"
	"example.com/psap-sip/modem"
	"example.com/psap-sip/sip"
)

// Call is one call on the bench. Its times count from its answer.
type Call struct {
	Invite *Invite // nil if we placed the call
	Events []sip.Event
	// Unit, if set, is a simulated vehicle that produces our side of the call.
	Unit *sim.Unit
	Listener

	bench      *Bench
	leg        Leg
	answered   bool
	hungUp     bool // we have hung up or rejected the call
	ended      *sip.Ended
	playback   playback
	recording  Recording
	echo       echo
	answeredAt time.Time

	received, lost, lateness time.Duration
	audioBegan               time.Duration
}

func (b *Bench) newCall(leg Leg, t *modem.Tables) *Call {
	c := &Call{bench: b, leg: b.Impairment.applyTo(leg), Listener: newListener(t), echo: newEcho()}
	c.echo.roundTrip += 2 * b.Impairment.Delay
	b.calls = append(b.calls, c)
	return c
}

// Answer sends the 200. If it has data, it also offers the eCall INFO package.
func (c *Call) Answer(data sip.Data) {
	c.leg.Answer(data, data.Control != nil || data.Raw != nil)
	c.beginAudio()
}

func (c *Call) beginAudio() {
	c.answered = true
	c.answeredAt = c.bench.now
	c.recording.Began = c.bench.now.Add(media.FrameDuration)
}

// Reject refuses the call.
func (c *Call) Reject(status sip.Status, control *sip.Control) {
	c.hungUp = true
	c.leg.RejectWith(status, sip.Data{Control: control})
}

// SendData sends an INFO.
func (c *Call) SendData(d sip.Data) { c.leg.SendData(d) }

// HangUp ends the call, unless it has ended.
func (c *Call) HangUp() {
	if !c.Over() {
		c.hungUp = true
		c.leg.HangUp()
	}
}

// Messages returns the SIP messages that the other side has sent, with any retransmissions.
func (c *Call) Messages() []Message { return c.leg.Messages() }

// KnownDelay returns the part of the line's round trip that we know: the time from our 200 to its ACK,
// and the delay that we add to the audio that arrives. A gateway may hide more.
func (c *Call) KnownDelay() time.Duration {
	for _, m := range c.Messages() {
		if m.IsRequest("ACK") {
			return max(m.At.Sub(c.answeredAt), 0) + c.bench.Impairment.Delay
		}
	}
	return c.bench.Impairment.Delay
}

// Answered reports whether the call has been answered, by either side.
func (c *Call) Answered() bool { return c.answered }

// Over reports whether the call has ended, or whether we have asked to end it.
func (c *Call) Over() bool { return c.ended != nil || c.hungUp }

// Ended returns how the call ended, or nil.
func (c *Call) Ended() *sip.Ended { return c.ended }

// Elapsed returns the time since the answer.
func (c *Call) Elapsed() time.Duration { return durationOf(len(c.recording.Ours)) }

// Lost returns how much of the other side's audio never arrived.
func (c *Call) Lost() time.Duration { return c.lost }

// AudioBegan returns when the other side's first audio arrived, or 0 if none has.
func (c *Call) AudioBegan() time.Duration { return c.audioBegan }

func durationOf(samples int) time.Duration { return modem.Sample(samples).Duration() }

func samplesIn(d time.Duration) int { return int(d / durationOf(1)) }

// Repeat makes our modem send m repeatedly, after the current message is complete. It returns when the first m begins.
func (c *Call) Repeat(m modem.Message) (begins time.Duration) {
	c.playback.repeat(c.bench.Tables.Control(m))
	return c.Elapsed() + durationOf(c.playback.remaining())
}

// Send makes our modem send m the given number of times, and waits until it has finished. Silence follows.
// Send returns when the first m began.
func (c *Call) Send(m modem.Message, times int) (began time.Duration) {
	began = c.Elapsed() + durationOf(c.playback.remaining())
	c.Play(slices.Repeat(c.bench.Tables.Control(m), times))
	c.Until(fmt.Sprintf("%d × %v", times, m), durationOf(c.playback.remaining()), func() bool { return false })
	return began
}

// Play queues samples after the audio that is being sent. Silence follows.
func (c *Call) Play(samples []int16) { c.playback.play(samples) }

// Until is like Bench.Until, but also returns when the call ends.
func (c *Call) Until(what string, limit time.Duration, condition func() bool) bool {
	c.bench.Until(what, limit, func() bool { return condition() || c.ended != nil })
	return condition()
}

// Seconds formats a duration for the report.
func Seconds(d time.Duration) string { return fmt.Sprintf("%.1f s", d.Seconds()) }

func (c *Call) tick(late time.Duration) {
	if c.ended != nil {
		return
	}
	for _, e := range c.leg.Poll(c.bench.now) {
		c.handleEvent(e)
	}
	if !c.answered {
		return
	}
	c.lateness = max(c.lateness, late)
	var frame media.Frame
	for c.leg.Read(&frame) {
		c.receiveFrame(&frame)
	}
	if c.Unit != nil {
		c.Unit.Speak(&frame.Samples, sim.Silence)
	} else {
		c.playback.next(&frame.Samples)
	}
	c.echo.observe(&frame.Samples)
	c.leg.Write(&frame.Samples)
	c.recording.Ours = append(c.recording.Ours, frame.Samples[:]...)
}

func (c *Call) handleEvent(e sip.Event) {
	c.Events = append(c.Events, e)
	switch e := e.(type) {
	case sip.Answered:
		c.beginAudio()
	case sip.Ended:
		c.ended = &e
	}
	if c.Unit != nil {
		c.Unit.Handle(e)
	}
}

// receiveFrame processes a frame from the other side.
// It inserts silence before the first frame, so that both directions share one timeline.
func (c *Call) receiveFrame(f *media.Frame) {
	if c.received == 0 {
		c.audioBegan = c.Elapsed()
	}
	for c.received == 0 && len(c.audio) < len(c.recording.Ours) {
		c.process(&media.Frame{})
	}
	c.received += media.FrameDuration
	c.lost += time.Duration(bits.OnesCount32(uint32(f.Lost))) * time.Millisecond
	c.process(f)
	c.recording.Theirs = c.audio
	if c.Unit != nil {
		c.Unit.Hear(f)
	}
}
