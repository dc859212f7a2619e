package call

import "example.com/psap-sip/internal/event"

// extraPorts counts the ports that calls use for text and for parties. Each such use is counted like one more call,
// so that it never takes the ports that an admitted call needs to reach an operator.
type extraPorts struct {
	withText map[event.CallID]bool
	parties  map[event.CallID]int
	// allParties is the sum of parties.
	allParties int
}

func newExtraPorts() extraPorts {
	return extraPorts{withText: map[event.CallID]bool{}, parties: map[event.CallID]int{}}
}

// release forgets a call that has ended.
func (p *extraPorts) release(id event.CallID) {
	p.allParties -= p.parties[id]
	delete(p.parties, id)
	delete(p.withText, id)
}

// portsLeft returns for how many more calls there are ports.
func (b *Switchboard) portsLeft() int {
	return b.Settings().Media.Ports.Calls() - len(b.calls) - len(b.extraPorts.withText) - b.extraPorts.allParties
}

func (b *Switchboard) hasPorts() bool { return b.portsLeft() > 0 }

// admitText reserves ports for a call's text, and reports whether the call has them. Text needs as many ports as audio.
func (b *Switchboard) admitText(id event.CallID) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.calls[id] != nil && b.hasPorts() {
		b.extraPorts.withText[id] = true
	}
	return b.extraPorts.withText[id]
}

// admitParty reserves ports for the audio and the text of one more party, and reports whether there were any.
// A party never gets the last ports, which are for a new emergency call.
func (b *Switchboard) admitParty(id event.CallID) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.portsLeft() <= 1 {
		return false
	}
	b.extraPorts.parties[id]++
	b.extraPorts.allParties++
	return true
}

// releaseParty undoes one admitParty.
func (b *Switchboard) releaseParty(id event.CallID) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.extraPorts.parties[id]--
	b.extraPorts.allParties--
}
