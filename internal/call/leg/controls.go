package leg

import "example.com/psap-sip/internal/event"

// Controls are what a handset can do with its leg. They are safe for concurrent use, and never block.
// Each method posts a Command to the loop.
type Controls struct{ browser *Browser }

// Command is the input that a method of Controls posts.
type Command struct {
	Browser *Browser
	Kind    CommandKind
	Text    string       // The name of the target for Pass, or the text for Type.
	Callee  event.Callee // The contact or colleague for PassTo.
}

// Input marks the type as an input.
func (Command) Input() {}

// CommandKind says which method of Controls has posted a Command.
type CommandKind uint8

// The kinds of command.
const (
	Connect CommandKind = iota
	HangUp
	Leave
	Lose
	Pass
	PassTo
	CancelPass
	Type
)

func (c *Controls) post(kind CommandKind, text string) {
	c.browser.loop.Post(Command{Browser: c.browser, Kind: kind, Text: text})
}

// Connected says that audio has begun to arrive from the browser.
func (c *Controls) Connected() { c.post(Connect, "") }

// HangUp says that the person has decided to end the call.
func (c *Controls) HangUp() { c.post(HangUp, "") }

// Leave is like HangUp, but the person believes that somebody else has the caller. It never ends the call.
func (c *Controls) Leave() { c.post(Leave, "") }

// Lost says that the browser has gone although the person did not hang up. The targets are then rung again.
func (c *Controls) Lost() { c.post(Lose, "") }

// Pass rings the target of the settings that has the given name. The person keeps the caller until that target has the caller.
func (c *Controls) Pass(name string) { c.post(Pass, name) }

// PassTo is like Pass, for a contact that takes calls, or for one colleague.
func (c *Controls) PassTo(callee event.Callee) {
	c.browser.loop.Post(Command{Browser: c.browser, Kind: PassTo, Callee: callee})
}

// CancelPass stops the ringing that Pass or PassTo began.
func (c *Controls) CancelPass() { c.post(CancelPass, "") }

// Type sends real-time text to the caller.
func (c *Controls) Type(text string) { c.post(Type, text) }
