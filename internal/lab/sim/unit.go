package sim

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"example.com/psap-sip/internal/assumed"
	"example.com/psap-sip/media"
	"example.com/psap-sip/modem"
	"example.com/psap-sip/sip"
)

// Host is the call that a Unit is in.
type Host interface {
	SendData(sip.Data)
	Report(step Step, text string)
}

// Unit is the state of a Vehicle during one call. It has no clock: each call of Speak advances its time by 20 ms.
type Unit struct {
	vehicle      Vehicle
	assumed      assumed.Values
	timers       timers
	host         Host
	ivs          *modem.IVS
	ackDetector  *modem.IVS // only for IgnoresACK
	robustUplink []int16    // only for NeverFast: what it has yet to send in place of its modem's signal
	sawACK       bool

	now    time.Duration
	alarms []alarm // of the current phase

	muted      bool
	unmutedAt  time.Duration
	sending    bool // the modem is sending the MSD
	delivered  bool // an MSD has been acknowledged
	isUpdate   bool // the latest in-band MSD follows one that was acknowledged in this call
	callsAgain bool // the vehicle redials even though an MSD has been acknowledged
	hungUp     bool // the vehicle has ended the call itself
	speakerOn  bool // the loudspeaker is playing the operator's voice
}

// NewUnit returns the unit for a call that the vehicle is placing or has answered.
func NewUnit(v Vehicle, host Host) *Unit {
	u := &Unit{vehicle: v, timers: timersOf(v.Fault), host: host}
	u.assumed = *cmp.Or(v.Assumed, new(assumed.Defaults()))
	u.ivs = modem.NewIVS(v.Tables, u.payload())
	if u.has(IgnoresACK) {
		u.ackDetector = modem.NewIVS(v.Tables, u.payload())
	}
	return u
}

func (u *Unit) has(f Fault) bool { return u.vehicle.Fault == f }

func (u *Unit) payload() *modem.Payload { return u.assumed.Payload(u.vehicle.octets()) }

// markDelivered notes that the PSAP has the MSD, and prepares the next MSD.
func (u *Unit) markDelivered() {
	u.delivered = true
	u.vehicle.nextMSD()
	u.ivs.SetPayload(u.payload())
}

// Afterwards returns the vehicle as it is once the call has ended, and whether it calls again.
func (u *Unit) Afterwards() (v Vehicle, redials bool) {
	v = u.vehicle
	if v.Fault == NoUpdate && u.delivered {
		v.Fault = NoMSD
	}
	if u.callsAgain {
		v.Fault = "" // once is enough
		v.NG = false
	}
	if u.has(RedialsOnce) {
		v.Fault = NoRedial
	}
	mustRedial := !u.delivered && !u.hungUp && !u.has(NoRedial)
	return v, u.callsAgain || mustRedial
}

// Push sends INITIATION, which asks the PSAP to request the MSD.
func (u *Unit) Push() {
	u.ivs.SendStart()
	u.host.Report(Progress, "sending INITIATION")
	u.beginPhase(u.timers.t5, "no START within 5 s (T5)")
	u.after(u.timers.t3, u.ivs.Stop)
}

func (u *Unit) withholdsMSD() bool { return u.has(NoMSD) || (u.has(NoUpdate) && u.delivered) }

// beginPhase mutes the occupants and cancels all timers.
// If the phase lasts for limit, the vehicle gives up and reports failure.
func (u *Unit) beginPhase(limit time.Duration, failure string) {
	u.alarms = nil
	u.muted = true
	u.after(limit, func() { u.finish(GaveUp, failure) })
}

func (u *Unit) after(delay time.Duration, f func()) {
	u.alarms = append(u.alarms, alarm{u.now + delay, f})
}

func (u *Unit) finish(step Step, text string) {
	u.alarms = nil
	u.sending = false
	u.ivs.Stop()
	u.host.Report(step, text)
	switch {
	case step == GaveUp && u.has(DeafAfterGivingUp):
		u.vehicle.Deaf = true
	case step == ClearedDown && u.has(OffAfterClearDown):
		u.vehicle.Fault = NoAnswer
	}
	switch {
	case step == Acknowledged && u.has(LateVoice):
		u.after(voiceDelay, u.unmute)
	case step == Acknowledged && u.isUpdate && u.has(MutedAfterUpdate):
	default:
		u.unmute()
	}
}

func (u *Unit) unmute() {
	u.muted = false
	u.unmutedAt = u.now
}

// Hear processes a frame of audio from the PSAP.
func (u *Unit) Hear(f *media.Frame) {
	if u.vehicle.Deaf {
		return
	}
	u.speakerOn = !u.muted && !u.has(DeadSpeaker) && Classify(&f.Samples) == OperatorVoice
	ignoresSTART := u.has(NoMSD) || (u.withholdsMSD() && !u.muted)
	ignoresSTART = ignoresSTART || (u.has(FinishesInitiation) && u.now < u.timers.t3)
	if ignoresSTART || u.ignoresACK(f) {
		return
	}
	u.ivs.Receive((*modem.Frame)(&f.Samples), modem.Loss(f.Lost))
	for _, n := range u.ivs.Notices() {
		u.handleNotice(n)
	}
}

// ignoresACK implements the fault IgnoresACK. A second modem listens for the ACK.
// From the frame in which it detects the ACK, ignoresACK returns true, and the real modem gets no more audio.
func (u *Unit) ignoresACK(f *media.Frame) bool {
	if u.ackDetector == nil {
		return false
	}
	u.ackDetector.Receive((*modem.Frame)(&f.Samples), modem.Loss(f.Lost))
	isACK := func(n modem.Notice) bool { return n.Kind == modem.Heard && n.Message == modem.Ack }
	u.sawACK = u.sawACK || slices.ContainsFunc(u.ackDetector.Notices(), isACK)
	return u.sawACK
}

func (u *Unit) handleNotice(n modem.Notice) {
	switch {
	case n.Kind == modem.Failed:
		u.host.Report(Progress, string(n.Fault))
	case n.Kind == modem.Synced:
		u.handleStart(n.Mode)
	case n.Message == modem.Ack && u.sending:
		u.sending = false
		u.host.Report(Progress, "link-layer ACK heard")
		u.beginPhase(u.timers.t6, "the CRC was good, but no application ACK came within 5 s (T6)")
		if u.isUpdate && u.has(NoT6ForUpdate) {
			u.alarms = nil
		}
		u.markDelivered()
	case n.Message == u.assumed.ClearDown() && !u.has(IgnoresClearDown):
		u.finish(ClearedDown, "told to clear down")
		u.callsAgain = u.has(RedialsAfterClearDown)
	case n.Message == u.assumed.Positive() && !u.has(IgnoresApplicationACK):
		u.finish(Acknowledged, "MSD acknowledged by the application")
	}
}

func (u *Unit) handleStart(mode modem.Mode) {
	if mode == modem.Robust && u.has(NoRobust) {
		u.ivs.Stop() // the next START finds it idle
		return
	}
	u.host.Report(Progress, fmt.Sprintf("START heard; sending the MSD in %v mode", mode))
	if u.sending {
		return
	}
	u.sending = true
	u.isUpdate = u.delivered
	if u.has(NeverFast) {
		const enoughForT7 = 9 // redundancy versions
		u.robustUplink = u.vehicle.Tables.Uplink(u.payload(), modem.Robust, enoughForT7)
	}
	u.beginPhase(u.timers.t7, "no ACK within 20 s (T7)")
	if u.isUpdate && u.has(NoT7ForUpdate) {
		u.alarms = nil
	}
}

// Speak writes the next frame: the modem's signal, or the occupants' voice.
// Unless the voice is Silence, it includes a faint echo of the operator's voice.
func (u *Unit) Speak(out *media.Samples, voice Sound) {
	u.now += media.FrameDuration
	if i := slices.IndexFunc(u.alarms, func(a alarm) bool { return a.at <= u.now }); i >= 0 {
		due := u.alarms[i]
		u.alarms = slices.Delete(u.alarms, i, i+1)
		due.fire()
	}
	u.ivs.Transmit((*modem.Frame)(out))
	if u.sending && u.has(NeverFast) {
		u.robustUplink = u.robustUplink[copy(out[:], u.robustUplink):]
	}
	microphoneFailed := u.has(MicrophoneFails) && u.now > u.unmutedAt+time.Second
	microphoneFailed = microphoneFailed || (u.has(SilentBySIP) && u.vehicle.NG)
	if microphoneFailed || voice == Silence {
		return
	}
	frame := int(u.now / media.FrameDuration)
	switch {
	case !u.muted:
		voice.play(out, frame)
	case u.has(OpenMicrophone), u.has(OpenForUpdate) && u.isUpdate && u.sending:
		addTone(out, frame, voice, 2000)
	}
	if u.speakerOn {
		addTone(out, frame, OperatorVoice, 300)
	}
}

func addTone(out *media.Samples, frame int, s Sound, amplitude float64) {
	var tone media.Samples
	media.Tone(&tone, frame, float64(s), amplitude)
	for i, v := range tone {
		out[i] += v
	}
}
