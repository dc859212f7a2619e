package simulation

import (
	"slices"
	"strconv"
	"strings"
	"time"
)

// The referee reads the API as any client would, with types of its own.

type recordID string

// record is a call as the API returns it. Only the record of a single call has the events.
type record struct {
	ID            recordID  `json:"id"`
	SIPCallID     string    `json:"sip_call_id"`
	Caller        string    `json:"caller"`
	Kind          string    `json:"kind"`
	State         string    `json:"state"`
	Reason        string    `json:"reason"`
	Started       time.Time `json:"started"`
	Ended         time.Time `json:"ended"`
	Reached       time.Time `json:"reached"`
	WaitingSince  time.Time `json:"waiting_since"`
	Operator      string    `json:"operator"`
	AnsweredBy    string    `json:"answered_by"`
	CallBackOf    recordID  `json:"call_back_of"`
	Refused       bool      `json:"refused"`
	NeedsCallBack bool      `json:"needs_call_back"`

	ParkedSince time.Time    `json:"parked_since"`
	RingsUser   string       `json:"rings_user"`
	Parties     []shownParty `json:"parties"`

	MSD        *recordedMSD    `json:"msd"`
	MSDs       []recordedMSD   `json:"msds"`
	Events     []recordedEvent `json:"events"`
	Transcript []struct {
		Side string `json:"side"`
		Text string `json:"text"`
	} `json:"transcript"`
}

// shownParty is a party in a call's status.
type shownParty struct {
	callee
	ID         partyID `json:"party"`
	State      string  `json:"state"`
	TakesCalls bool    `json:"takes_calls"`
	Successor  bool    `json:"successor"`
}

// hasAnswered returns false for a nil party.
func (p *shownParty) hasAnswered() bool {
	return p != nil && (p.State == "joined" || p.State == "unconfirmed")
}

type recordedMSD struct {
	MessageID uint8  `json:"message_id"`
	VIN       string `json:"vin"`
	Hex       string `json:"hex"`
}

type recordedEvent struct {
	Time       time.Time `json:"time"`
	Type       string    `json:"type"`
	Side       string    `json:"side"`
	Target     string    `json:"target"`
	Reason     string    `json:"reason"`
	Error      string    `json:"error"`
	Party      partyID   `json:"party"`
	Unattended bool      `json:"unattended"`
}

func (r *record) isWaiting() bool { return !r.WaitingSince.IsZero() }

func (r *record) isParked() bool { return !r.ParkedSince.IsZero() }

func (r *record) hasAnOperator() bool { return r.State == "connected" && !r.isWaiting() }

// party returns a party of the call's status, or nil.
func (r *record) party(id partyID) *shownParty {
	if i := slices.IndexFunc(r.Parties, func(p shownParty) bool { return p.ID == id }); i >= 0 {
		return &r.Parties[i]
	}
	return nil
}

// eventsOf returns the record's events of one type.
func (r *record) eventsOf(kind string) (found []recordedEvent) {
	for _, e := range r.Events {
		if e.Type == kind {
			found = append(found, e)
		}
	}
	return found
}

// endedFlagged reports whether the call was flagged at its end or just after, even if the flag has been cleared since.
func (r *record) endedFlagged() bool {
	return slices.ContainsFunc(r.Events, func(e recordedEvent) bool { return e.Unattended })
}

type statistics struct {
	Calls     int `json:"calls"`
	WithMSD   int `json:"with_msd"`
	Flagged   int `json:"needs_call_back"`
	Reached   int `json:"reached"`
	CallBacks int `json:"call_backs"`
	Refused   int `json:"refused"`
}

// metrics are the node's series, by their names with their labels.
type metrics map[string]float64

func (n *node) list(query string) []record {
	type page struct {
		Calls []record `json:"calls"`
	}
	return decode[page](n.world.tb, n.get("/v1/calls?limit=500&"+query)).Calls
}

func (n *node) detail(id recordID) *record {
	return decode[*record](n.world.tb, n.get("/v1/calls/"+string(id)))
}

func (n *node) statistics() statistics {
	return decode[statistics](n.world.tb, n.get("/v1/statistics"))
}

func (n *node) metrics() metrics {
	all := metrics{}
	for line := range strings.Lines(n.get("/metrics")) {
		if series, isOurs := strings.CutPrefix(line, "psap_"); isOurs {
			name, value, _ := strings.Cut(strings.TrimSpace(series), " ")
			all[name], _ = strconv.ParseFloat(value, 64)
		}
	}
	return all
}

// count returns the value of a series as an integer.
func (m metrics) count(name string) int { return int(m[name]) }
