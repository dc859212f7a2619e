package event

import (
	"cmp"
	"encoding/json"
	"slices"
	"time"
)

// MaxParties is how many parties can be added to one call.
const MaxParties = 3

// PartyID names a party that has been added to a call.
type PartyID string

// Callee says whom a call-taker wants to ring. Exactly one field is set.
type Callee struct {
	Contact string `json:"contact,omitempty"` // The name of a contact in the settings.
	Number  string `json:"number,omitempty"`
	User    string `json:"user,omitempty"` // The name of a colleague at the console.
}

// Label returns the words by which people know the callee.
func (c Callee) Label() string { return cmp.Or(c.Contact, c.Number, c.User) }

// PartyState is how far a party has come.
type PartyState string

// The states of a party.
const (
	PartyIsRinging     PartyState = "ringing"
	PartyIsQueued      PartyState = "queued"      // It has not answered, and has said that the call waits in its queue.
	PartyIsUnconfirmed PartyState = "unconfirmed" // It has answered, and its contact needs a confirmation that a person is there.
	PartyIsJoined      PartyState = "joined"
)

// Party is the status of a party that has been added to a call.
type Party struct {
	ID PartyID `json:"party"`
	Callee
	State PartyState `json:"state"`
	// Since is when the party answered, or else when it began to ring.
	Since time.Time `json:"since"`
	// By is the user who has added the party.
	By string `json:"by,omitempty"`
	// TakesCalls says that the party is a colleague, or a contact to whom a caller may be handed over.
	TakesCalls bool `json:"takes_calls,omitempty"`
	// Successor says that the party gets the caller if the operator leaves now.
	Successor bool `json:"successor,omitempty"`
	// Silent says that the party has answered, and that its audio has stopped or has never begun.
	Silent bool `json:"silent,omitempty"`
}

// Parties are the parties of a call, in the order in which they were added. The unused elements come last.
// The type is an array so that a Status can be compared and copied.
type Parties [MaxParties]Party

// List returns the elements that are in use.
func (p Parties) List() []Party {
	return slices.DeleteFunc(p[:], func(party Party) bool { return party.ID == "" })
}

// MarshalJSON writes the elements that are in use.
func (p Parties) MarshalJSON() ([]byte, error) { return json.Marshal(p.List()) }

// Ringing returns the party that rings a colleague at the console, if there is one.
func (p Parties) Ringing(user string) (_ Party, found bool) {
	for _, party := range p {
		if party.State == PartyIsRinging && party.User != "" && party.User == user {
			return party, true
		}
	}
	return Party{}, false
}
