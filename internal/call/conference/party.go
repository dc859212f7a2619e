package conference

import "example.com/psap-sip/internal/event"

const (
	// attendedAfter is how long a party that needs no confirmation must be up to count as a person. It must also have sent audio.
	attendedAfter = 2 * second
	// probeInterval is the time between two probes of a party that sends nothing.
	probeInterval = 10 * second
	// audioGap is the longest pause between packets of audio that is still flowing.
	audioGap = second
	// keyInterval is the time from one key to the next. A menu needs a pause between two presses.
	keyInterval = second / 5
	// maxPlayed is more than any rule needs to know of what the caller has heard.
	maxPlayed = 2 * second
)

// Party is somebody to add to the call.
type Party struct {
	ID     event.PartyID
	Callee event.Callee
	By     string // the user who adds the party
	// TakesCalls says that the party may become the successor.
	TakesCalls bool
	Settings
	RingTimeout  Frames
	QueueTimeout Frames
}

// Settings are those of the target that has a party's leg. A redirection or an INVITE with Replaces changes them.
type Settings struct {
	Confirm bool   // the target answers before a person does
	Silence Frames // how long the leg may send no audio before it counts as silent; 0 for no limit
}

// party is the state of a party's leg.
type party struct {
	Party
	joined   bool
	attended bool
	queued   bool // it has sent 182
	pickedUp bool // a colleague has pressed Answer, and the browser is connecting

	age    Frames // since it began to ring, or since it joined
	played Frames // how much of its audio the caller has heard, up to maxPlayed

	receivedAudio bool
	comfortNoise  bool   // comfort noise has arrived since the last audio
	onHold        bool   // by the party's SDP
	quietFor      Frames // since the last sign of life
	unprobedFor   Frames // since the last sign of life or the last probe

	keys     string // the keys that have not been sent yet
	keyPause Frames // the time left before the next key
}

func (p *party) state() event.PartyState {
	switch {
	case !p.joined && p.queued:
		return event.PartyIsQueued
	case !p.joined:
		return event.PartyIsRinging
	case p.awaitsConfirmation():
		return event.PartyIsUnconfirmed
	}
	return event.PartyIsJoined
}

func (p *party) awaitsConfirmation() bool { return p.joined && p.Confirm && !p.attended }

// isSilent reports whether a party that has joined has sent nothing for longer than its target allows.
func (p *party) isSilent() bool {
	expectsRTP := p.joined && !p.onHold && !p.comfortNoise
	return expectsRTP && p.Silence > 0 && p.quietFor >= p.Silence
}

// isThere reports whether a party could speak to the caller now. It gives a leg that may have died less time than isSilent does,
// because the handover would wait for the whole silence limit again.
func (p *party) isThere() bool {
	const longestPause = 2 * second
	hasPaused := p.Silence > 0 && !p.comfortNoise && p.quietFor >= min(p.Silence, longestPause)
	return !p.onHold && !hasPaused
}

func (p *party) markAlive() {
	p.quietFor = 0
	p.unprobedFor = 0
}

// startAfresh forgets what has been heard on the leg so far, because somebody else is on it now.
func (p *party) startAfresh() {
	p.attended = false
	p.age = 0
	p.played = 0
	p.receivedAudio = false
	p.comfortNoise = false
	p.markAlive()
}

func (m *Machine) tickRinging(p *party, elapsed Frames) {
	p.age += elapsed
	p.quietFor += elapsed
	if p.hasRungOut() {
		m.noteLoss(p, noticeOfFailure)
		m.hangUp(p, event.Event{Reason: event.NoAnswer})
	}
}

// hasRungOut reports whether a party has rung for as long as it may. A queue may keep it beyond the ring timeout.
// A queue shows itself by a 182, or by its music.
func (p *party) hasRungOut() bool {
	playsMusic := p.receivedAudio && p.quietFor <= max(p.RingTimeout, audioGap)
	switch {
	case p.pickedUp: // The call ends the leg of a browser that does not connect.
		return false
	case p.queued, playsMusic:
		return p.age >= max(p.QueueTimeout, p.RingTimeout)
	}
	return p.age >= p.RingTimeout
}

func (m *Machine) tickJoined(p *party, elapsed Frames) {
	p.age += elapsed
	p.quietFor += elapsed
	p.unprobedFor += elapsed
	if !p.Confirm && p.receivedAudio && p.age >= attendedAfter {
		p.attended = true
	}
	if p.unprobedFor >= probeInterval {
		p.unprobedFor = 0
		m.emit(Action{Verb: Probe, Party: p.ID})
	}
	m.sendNextKey(p, elapsed)
}

func (m *Machine) sendNextKey(p *party, elapsed Frames) {
	p.keyPause = max(p.keyPause-elapsed, 0)
	if p.keys == "" || p.keyPause > 0 {
		return
	}
	m.emit(Action{Verb: SendKey, Party: p.ID, Key: p.keys[0]})
	p.keys = p.keys[1:]
	p.keyPause = keyInterval
}
