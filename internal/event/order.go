package event

// Action is something that a person or a system asks of a call.
type Action string

// The actions. The last four control the test emulator (TS 34.123-3, 7.3.8).
const (
	RequestMSD Action = "request_msd"
	ClearDown  Action = "clear_down"
	CallBack   Action = "call_back"
	Attend     Action = "attend"
	Answer     Action = "answer" // A person answers in a browser.
	Add        Action = "add"
	Drop       Action = "drop"
	SendKeys   Action = "keys"
	Park       Action = "park"
	Unpark     Action = "unpark"
	Activate   Action = "activate"
	Deactivate Action = "deactivate"
	Start      Action = "start"
	Stop       Action = "stop"
)

// Order asks for an action in a live call.
type Order struct {
	Call   CallID `json:"call"`
	Action Action `json:"action"`
	By     string `json:"by"`
	Offer  SDP    `json:"offer,omitempty"` // The browser's offer, for the action Answer.

	// Party is the party of Drop and SendKeys, or of an Attend that confirms a party. For Add, it is the new party's id.
	Party  PartyID `json:"party,omitempty"`
	Callee Callee  `json:"callee,omitzero"` // Whom Add rings.
	Keys   string  `json:"keys,omitempty"`  // What SendKeys sends: up to MaxKeys of PhoneKeys.
}

// PhoneKeys are the keys that DTMF can carry.
const PhoneKeys = "0123456789*#ABCD"

// MaxKeys is how many keys may wait to be sent to one party.
const MaxKeys = 64

// SDP is a browser's offer, or our answer to it.
type SDP string

// MaxOffer is the size of the largest offer, in octets. A browser's offer
// has about 2,000 octets, and an order must fit in a PostgreSQL notification.
const MaxOffer = 6000

// Refusal says why an action does not fit the state of its call.
type Refusal string

func (r Refusal) Error() string { return string(r) }

// ErrNotLive refuses an order for a call that is not live on this node.
const ErrNotLive Refusal = "the call has ended"
