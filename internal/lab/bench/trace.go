package bench

import (
	"slices"
	"sync"
	"time"

	"example.com/psap-sip/internal/lab/strict"
)

// Message is a SIP message from the other side of a call, exactly as it was sent.
type Message struct {
	strict.Message
	At time.Time
}

// Limits for what a trace keeps.
const (
	maxMessages = 200 // of one call
	maxTraces   = 64
)

// traces sorts the SIP messages on the wire into calls. Its methods are safe for concurrent use.
type traces struct {
	mu     sync.Mutex
	recent []*trace
}

// trace is the messages that one call has received.
type trace struct {
	callID   string // It is "" until a call that we place has sent its INVITE.
	messages []Message
}

// observe takes a message that was sent or received. An INVITE with a new Call-ID begins a trace.
func (t *traces) observe(p Packet) {
	m, ok := strict.Parse(p.Data)
	if !ok {
		return
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	found := t.find(m.CallID)
	switch {
	case found != nil || !m.IsRequest("INVITE"):
	case !p.Sent:
		found = t.add(m.CallID)
	case t.find("") != nil:
		t.find("").callID = m.CallID
	}
	if found != nil && !p.Sent && len(found.messages) < maxMessages {
		found.messages = append(found.messages, Message{m, p.At})
	}
}

// incoming returns the trace of a call whose INVITE has arrived.
func (t *traces) incoming(callID string) *trace {
	t.mu.Lock()
	defer t.mu.Unlock()
	if found := t.find(callID); found != nil {
		return found
	}
	return t.add(callID)
}

// outgoing returns the trace of the next call that we place.
func (t *traces) outgoing() *trace {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.recent = slices.DeleteFunc(t.recent, func(unsent *trace) bool { return unsent.callID == "" })
	return t.add("")
}

// messagesOf returns the messages that a call has received so far.
func (t *traces) messagesOf(call *trace) []Message {
	t.mu.Lock()
	defer t.mu.Unlock()
	return slices.Clip(call.messages)
}

func (t *traces) find(callID string) *trace {
	if i := slices.IndexFunc(t.recent, func(call *trace) bool { return call.callID == callID }); i >= 0 {
		return t.recent[i]
	}
	return nil
}

func (t *traces) add(callID string) *trace {
	call := &trace{callID: callID}
	t.recent = append(t.recent[max(len(t.recent)+1-maxTraces, 0):], call)
	return call
}
