package audio

import (
	"example.com/psap-sip/internal/records/recording"
	"example.com/psap-sip/media"
)

// recorder writes what the caller says and what the caller hears to the call's recording.
// What the others say to each other while the caller cannot hear them is recorded with the latter.
type recorder struct {
	started   bool
	recording *recording.Recording // It is nil if the call is not recorded.
	// speech turns the operator's frames, which arrive unevenly, into one frame for each tick.
	// It is nil if the call is not recorded.
	speech *media.Playout
}

// start calls record the first time, and does nothing afterwards.
func (r *recorder) start(record func() *recording.Recording) {
	if r.started {
		return
	}
	r.started = true
	r.recording = record()
	if r.isOn() {
		r.speech = new(media.Playout)
	}
}

func (r *recorder) isOn() bool { return r.recording != nil }

func (r *recorder) fromCaller(frame *media.Frame) { r.recording.Uplink(frame) }

// queueSpeech keeps a frame that has been relayed to the caller, until speechToCaller records it.
func (r *recorder) queueSpeech(frame *media.Frame) {
	if r.isOn() {
		r.speech.Push(frame)
	}
}

// speechToCaller records the next frame of relayed speech. It overwrites buffer.
func (r *recorder) speechToCaller(buffer *media.Samples) {
	if r.isOn() {
		r.speech.Pop(buffer)
		r.recording.Downlink(buffer)
	}
}

// soundToCaller records a frame that we have made ourselves.
func (r *recorder) soundToCaller(samples *media.Samples) {
	if r.isOn() {
		r.speech.Clear()
		r.recording.Downlink(samples)
	}
}

func (r *recorder) close() { r.recording.Close() }
