package bench

import (
	"time"

	"example.com/psap-sip/media"
	"example.com/psap-sip/modem"
)

// MessageTime is the length of a control message.
const MessageTime = 400 * time.Millisecond

// Listener records the audio from the other side of a call, and detects the modem's signals in it.
type Listener struct {
	notices map[modem.Kind][]modem.Notice
	tables  *modem.Tables
	monitor *modem.Monitor
	audio   []int16
	frames  []heardFrame
	synced  modem.Sample   // where the latest uplink began
	uplink  *uplinkTracker // tracks the latest uplink that was decoded
}

// heardFrame describes one frame of a Listener's audio.
type heardFrame struct {
	level   Level
	lost    bool  // in whole or in part
	ringing *bool // nil until it is needed
}

func newListener(t *modem.Tables) Listener {
	return Listener{tables: t, notices: map[modem.Kind][]modem.Notice{}}
}

func (e *Listener) process(f *media.Frame) {
	if e.monitor == nil { // A case may refuse hundreds of calls, which need no receiver.
		e.monitor = modem.NewMonitor(e.tables)
	}
	e.audio = append(e.audio, f.Samples[:]...)
	e.frames = append(e.frames, heardFrame{level: levelOf(f.Samples[:]), lost: f.Lost != 0})
	for _, n := range e.monitor.Process((*modem.Frame)(&f.Samples), modem.Loss(f.Lost)) {
		e.notices[n.Kind] = append(e.notices[n.Kind], n)
		switch n.Kind {
		case modem.Synced:
			e.synced = n.At
		case modem.Received:
			e.uplink = newUplinkTracker(e.tables, n.Payload, n.Mode, e.audio, int(e.synced))
		default:
		}
	}
	if e.uplink != nil {
		e.uplink.track(e.audio, e.frames)
	}
}

// Listened returns how much audio has arrived. The value does not grow while the other side sends no packets.
func (e *Listener) Listened() time.Duration { return durationOf(len(e.audio)) }

// Noticed returns the receiver's notices of a kind.
func (e *Listener) Noticed(kind modem.Kind) []modem.Notice { return e.notices[kind] }

// Heard returns when each control message of a kind began.
func (e *Listener) Heard(m modem.Message) (times []time.Duration) {
	for _, n := range e.Noticed(modem.Heard) {
		if n.Message == m {
			times = append(times, max(n.At.Duration(), 0))
		}
	}
	return times
}

// HasUplink reports whether an uplink has been decoded.
func (e *Listener) HasUplink() bool { return e.uplink != nil }

// UplinkBegan returns when the latest decoded uplink began.
func (e *Listener) UplinkBegan() time.Duration { return durationOf(max(e.uplink.began, 0)) }

// UplinkEnd returns when the latest decoded uplink was last present. It may have gone on in audio that was lost.
func (e *Listener) UplinkEnd() Span {
	end := durationOf(e.uplink.lastSeen)
	return Span{end, end + e.LostBetween(end, end+durationOf(lostAfter))}
}

// LostBetween returns how much audio between two times never arrived.
func (e *Listener) LostBetween(from, to time.Duration) (lost time.Duration) {
	for _, f := range e.framesBetween(from, to) {
		if f.lost {
			lost += media.FrameDuration
		}
	}
	return lost
}

func (e *Listener) framesBetween(from, to time.Duration) []heardFrame {
	end := min(frameAt(to), len(e.frames))
	return e.frames[min(frameAt(from), end):end]
}

func frameAt(t time.Duration) int { return int(max(t, 0) / media.FrameDuration) }

func timeOf(frame int) time.Duration { return time.Duration(frame) * media.FrameDuration }

// ModemEnd returns when the other side's last recognised modem signal ended.
// Control messages after an uplink do not count, because they are the echo of ours.
func (e *Listener) ModemEnd() (end time.Duration) {
	if e.uplink != nil {
		return e.UplinkEnd().Earliest
	}
	for _, n := range e.Noticed(modem.Heard) {
		end = max(end, n.At.Duration()+MessageTime)
	}
	return end
}
