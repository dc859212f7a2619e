package event

// Action is something that a person or a system asks of a call.
type Action string

// The actions. The last four are the test emulator's (TS 34.123-3, 7.3.8).
const (
	RequestMSD Action = "request_msd"
	ClearDown  Action = "clear_down"
	CallBack   Action = "call_back"
	Attend     Action = "attend"
	Answer     Action = "answer" // in a browser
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
	Offer  SDP    `json:"offer,omitempty"` // to Answer
}

// SDP is a browser's offer, or our answer to it.
type SDP string

// MaxOffer is the size of the largest, in octets. A browser's has about 2,000, and an order must fit a notification of PostgreSQL.
const MaxOffer = 6000

// Refusal says why an action does not fit the state of its call.
type Refusal string

func (r Refusal) Error() string { return string(r) }

// ErrNotLive refuses an order for a call that this node does not hold.
const ErrNotLive Refusal = "the call has ended"
