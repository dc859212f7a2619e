package simulation

import (
	"net"
	"net/http"
	"regexp"
	"slices"
	"sync/atomic"
	"time"

	nodeleg "example.com/psap-sip/internal/call/leg"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/test/memnet"
)

// consoleTarget is the name of the console in the settings and the records.
const consoleTarget = "console"

// consoleUsers are the people who may work at the console. The first of them come to work first, and leave last.
var consoleUsers = []string{"anna", "ben", "cleo"}

// console is the people who take calls in their browsers. They use the real pages and routes, but no WebRTC.
type console struct {
	world   *world
	seats   int
	working bool
	opening *handset // the handset for the answer that is under way
	legs    []*leg
}

// handset is a browser as the node sees it. The node calls its methods from its own goroutines.
type handset struct {
	audio      *memnet.Conn
	controls   *nodeleg.Controls
	passFailed atomic.Bool
	closed     atomic.Bool
}

func (h *handset) Start(audio net.Conn, controls *nodeleg.Controls) {
	h.audio = audio.(*memnet.Conn)
	h.controls = controls
}

func (h *handset) PassFailed() { h.passFailed.Store(true) }

func (h *handset) Close() { h.closed.Store(true) }

func (k *console) openHandset(event.SDP) (nodeleg.Handset, event.SDP, error) {
	return k.opening, "answer", nil
}

// staff sets how many people are at the console. Those who are free report that they are available, and answer the call that the page offers.
func (k *console) staff(seats int) {
	k.seats = seats
	if k.working || seats == 0 {
		return
	}
	k.working = true
	k.world.every(2*time.Second, func() bool {
		if slices.ContainsFunc(k.world.calls, (*call).isUp) {
			k.lookForWork()
		}
		return true
	})
}

func (k *console) isTalking(user string) bool {
	return slices.ContainsFunc(k.legs, func(l *leg) bool { return l.user == user && l.hasSeat && !l.over })
}

var answerButtonPattern = regexp.MustCompile(`id="answer" data-answer="(\w+)"`)

// lookForWork lets each free person report, and take a call that rings for them by name.
// The first person who has no such call answers what the page offers.
func (k *console) lookForWork() {
	n := k.world.node
	pageIsRead := false
	for _, user := range consoleUsers[:k.seats] {
		if k.isTalking(user) {
			continue
		}
		n.request(user, http.MethodPost, "/v1/availability", `{"available": true, "tab": "1"}`)
		if k.answerByName(user) || pageIsRead {
			continue
		}
		pageIsRead = true
		if record := firstMatch(answerButtonPattern, n.getAs(user, "/")); record != "" {
			k.answerOffer(user, recordID(record))
		}
	}
}

// answerOffer takes the call that the page offers. The page may offer a party's place in a call that is over at the vehicle's end.
func (k *console) answerOffer(user string, record recordID) {
	var p *party
	if c := k.world.referee.callOfRecord[record]; c != nil {
		p = c.ringingColleague(user, k.world.node.detail(record))
	}
	k.answer(user, record, p)
}

// ringingColleague returns the party as which the record shows a user ringing, or nil.
func (c *call) ringingColleague(user string, rec *record) *party {
	for _, p := range c.books.parties {
		if shown := rec.party(p.id); shown != nil && p.User == user && shown.State == "ringing" {
			return p
		}
	}
	return nil
}

// answerByName takes a call that rings for one person: as a party, by a pass, or by a recall. It reports whether there was such a call.
func (k *console) answerByName(user string) bool {
	for _, c := range k.world.calls {
		if b := &c.books; c.over || !b.hasConferred && !b.passedToConsole {
			continue
		}
		rec := k.world.referee.lookAt(c)
		if p := c.ringingColleague(user, rec); p != nil || rec.RingsUser == user {
			k.answer(user, rec.ID, p)
			return true
		}
	}
	return false
}

// answer takes a call as its operator, or as the given party. A person who has set that caller aside goes back to the old leg.
func (k *console) answer(user string, record recordID, p *party) {
	w := k.world
	if i := slices.IndexFunc(k.legs, func(l *leg) bool { return l.user == user && l.record == record && l.isAside }); i >= 0 {
		k.legs[i].comeBack()
		return
	}
	k.opening = new(handset)
	if w.node.request(user, http.MethodPost, "/v1/calls/"+string(record)+"/answer", `{"sdp": "offer"}`).status != http.StatusOK {
		return
	}
	l := w.newLeg(record)
	l.becomeParty(p)
	l.user = user
	l.handset = k.opening
	l.hasSeat = true
	l.answered = true
	l.phone = w.newPhone(nodeHost, new(link), pcma, l, &l.books)
	l.phone.pipe = l.handset.audio
	l.books.noteAnswer()
	k.legs = append(k.legs, l)
	l.handset.controls.Connected()
	l.seatPerson()
	l.converse()
}

// poll receives what the node has sent to the browsers.
func (k *console) poll() {
	for _, l := range k.legs {
		h := l.handset
		for packet, _ := h.audio.Poll(); packet != nil; packet, _ = h.audio.Poll() {
			l.phone.fromNode(packet)
		}
		if h.passFailed.Swap(false) {
			l.transferEnded(false)
		}
		if h.closed.Load() && !l.over {
			l.books.noteEndAtNode()
			l.end()
		}
	}
	k.legs = slices.DeleteFunc(k.legs, func(l *leg) bool { return l.over })
}
