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
		if k.freeSeats() > 0 && slices.ContainsFunc(k.world.calls, (*call).isUp) {
			k.world.node.post("/v1/availability", `{"available": true, "tab": "1"}`)
			k.answerOffer()
		}
		return true
	})
}

func (k *console) freeSeats() int { return k.seats - len(k.legs) }

var answerButtonPattern = regexp.MustCompile(`id="answer" data-answer="(\w+)"`)

func (k *console) answerOffer() {
	w := k.world
	record := recordID(firstMatch(answerButtonPattern, w.node.get("/")))
	if record == "" {
		return
	}
	k.opening = new(handset)
	if w.node.post("/v1/calls/"+string(record)+"/answer", `{"sdp": "offer"}`).status != http.StatusOK {
		return
	}
	l := w.newLeg(record)
	l.handset = k.opening
	l.hasSeat = true
	l.answered = true
	l.phone = w.newPhone(nodeHost, new(link), pcma, l, &l.books)
	l.phone.pipe = l.handset.audio
	l.books.answerArrived = true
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
