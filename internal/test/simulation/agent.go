package simulation

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"example.com/psap-sip/internal/test/memnet"
	"example.com/psap-sip/internal/test/siptest"
	"example.com/psap-sip/internal/test/testenv"
)

// The timers of RFC 3261.
const (
	t1              = 500 * time.Millisecond
	t2              = 4 * time.Second
	transactionLife = 64 * t1
)

// agent is the SIP transport and transaction layer of a party. It shares no code with the node's SIP stack.
type agent struct {
	world   *world
	name    string
	address netip.AddrPort
	link    *link
	invited func(*dialog) // called for each new call from the node

	tcp      bool
	listener *memnet.Listener
	conns    []*memnet.Conn

	// ignoresEarlyProbes leaves OPTIONS unanswered in a dialog that is still ringing.
	ignoresEarlyProbes bool
	// deniesEarlyDialogs responds with 481 to OPTIONS in a dialog that is still ringing.
	deniesEarlyDialogs bool

	down       bool
	generation int // raised when the process dies, which cancels its timers
	dialogs    map[dialogKey]*dialog
	served     map[string]*request       // the requests received, by transactionKey
	sent       map[string]func(*message) // the response handlers of the requests sent, by transactionKey
}

func (w *world) newAgent(name string, address netip.AddrPort, l *link) *agent {
	a := &agent{world: w, name: name, address: address, link: l}
	a.start()
	w.agents = append(w.agents, a)
	w.ports[address] = func(packet []byte) { a.fromNode(packet, nil) }
	return a
}

// start begins a new process, which knows of no call.
func (a *agent) start() {
	a.down = false
	a.dialogs = map[dialogKey]*dialog{}
	a.served = map[string]*request{}
	a.sent = map[string]func(*message){}
	if a.tcp {
		a.useTCP()
	}
}

func (a *agent) useTCP() {
	listener, err := a.world.network.Listen(a.address)
	testenv.Check(a.world.tb, err)
	a.tcp = true
	a.listener = listener
}

// stop kills the process without any signalling.
func (a *agent) stop() {
	a.down = true
	a.generation++
	for _, d := range a.sortedDialogs() {
		d.end()
	}
	if a.listener != nil {
		_ = a.listener.Close()
		a.listener = nil
	}
	for _, conn := range a.conns {
		_ = conn.Close()
	}
	a.conns = nil
}

// after runs f after a delay, unless the process has died by then.
func (a *agent) after(delay time.Duration, f func()) {
	generation := a.generation
	a.world.after(delay, func() {
		if a.generation == generation {
			f()
		}
	})
}

func (a *agent) transport() string {
	if a.tcp {
		return "tcp"
	}
	return "udp"
}

func (a *agent) uri(user string) string {
	return fmt.Sprintf("sip:%s@%v;transport=%s", user, a.address, a.transport())
}

func (a *agent) pollConnections() {
	if a.listener == nil {
		return
	}
	for conn := a.listener.Poll(); conn != nil; conn = a.listener.Poll() {
		a.conns = append(a.conns, conn)
	}
	a.conns = slices.DeleteFunc(a.conns, func(conn *memnet.Conn) (closed bool) {
		data, err := conn.Poll()
		for ; data != nil; data, err = conn.Poll() {
			a.fromNode(data, conn)
		}
		return err != nil
	})
}

// fromNode carries a message from the node to the agent. conn is the connection on which it was sent, or nil for UDP.
func (a *agent) fromNode(data []byte, conn *memnet.Conn) {
	m := &message{siptest.Parse(string(data), nodeSIP)}
	a.world.referee.nodeSent(a, m)
	if conn == nil {
		a.world.carry(&a.link.sipFromNode, func() { a.receive(m, nil) })
		return
	}
	a.world.carryInOrder(&a.link.sipFromNode, func() {
		if slices.Contains(a.conns, conn) {
			a.receive(m, conn)
		}
	})
}

// send puts a message on its way to the node. Over TCP it prefers the given connection, which may be nil.
func (a *agent) send(raw string, conn *memnet.Conn) {
	m := &message{siptest.Parse(raw, a.address)}
	w := a.world
	if !a.tcp {
		w.carry(&a.link.sipToNode, func() {
			w.network.Deliver(memnet.Datagram{From: a.address, To: nodeSIP, Data: []byte(raw)})
			w.referee.nodeGot(a, m)
		})
		return
	}
	if !slices.Contains(a.conns, conn) {
		conn = a.connection()
	}
	w.carryInOrder(&a.link.sipToNode, func() {
		if _, err := conn.Write([]byte(raw)); err == nil {
			w.referee.nodeGot(a, m)
		}
	})
}

func (a *agent) connection() *memnet.Conn {
	if len(a.conns) == 0 {
		conn, err := a.world.network.Dial(a.address.Addr(), nodeSIP)
		testenv.Check(a.world.tb, err)
		a.conns = append(a.conns, conn)
	}
	return a.conns[len(a.conns)-1]
}

// retransmit calls send at the intervals of RFC 3261 until done returns true. If the transaction times out first, it calls expire.
func (a *agent) retransmit(send func(), done func() bool, expire func()) {
	deadline := a.world.now + transactionLife
	var again func(interval time.Duration)
	again = func(interval time.Duration) {
		a.after(min(interval, deadline-a.world.now), func() {
			switch {
			case done():
			case a.world.now >= deadline:
				expire()
			default:
				send()
				again(min(2*interval, t2))
			}
		})
	}
	again(t1)
}

// transact sends a request. It calls done with the final response, or with nil if none comes.
// For an INVITE, it also calls done with each repetition of that response.
func (a *agent) transact(raw string, done func(*message)) {
	answered := false
	a.sent[(&message{siptest.Parse(raw, a.address)}).transactionKey()] = func(res *message) {
		repeatsSuccess := answered && res.method() == "INVITE"
		if res.status() >= 200 && (!answered || repeatsSuccess) {
			answered = true
			done(res)
		}
	}
	a.send(raw, nil)
	resend := func() {
		if !a.tcp {
			a.send(raw, nil)
		}
	}
	a.retransmit(resend, func() bool { return answered }, func() { done(nil) })
}

func (a *agent) receive(m *message, conn *memnet.Conn) {
	switch key := m.transactionKey(); {
	case a.down:
	case m.status() != 0:
		if take := a.sent[key]; take != nil {
			take(m)
		}
	case m.method() == "ACK":
		a.acknowledged(m)
	case a.served[key] != nil:
		a.served[key].respondAgain()
	default:
		r := &request{message: m, agent: a, conn: conn, toTag: m.tag("To")}
		a.served[key] = r
		a.route(r)
	}
}

func (a *agent) acknowledged(ack *message) {
	for _, r := range a.served {
		sameCall := r.Header("Call-ID") == ack.Header("Call-ID")
		if r.method() == "INVITE" && sameCall && r.sequence() == ack.sequence() {
			r.acknowledged = true
		}
	}
}

func (a *agent) route(r *request) {
	d := a.dialogs[dialogKey{r.Header("Call-ID"), r.toTag}]
	switch {
	case r.method() == "CANCEL":
		a.cancelled(r)
	case d != nil:
		d.serve(r)
	case r.method() == "INVITE" && r.toTag == "" && a.invited != nil:
		a.invited(a.accept(r))
	default:
		r.respond(481, body{})
	}
}

func (a *agent) cancelled(cancel *request) {
	invite := a.served[strings.Replace(cancel.transactionKey(), "CANCEL", "INVITE", 1)]
	if invite == nil {
		cancel.respond(481, body{})
		return
	}
	cancel.respond(200, body{})
	if d := a.dialogs[dialogKey{invite.Header("Call-ID"), invite.toTag}]; d != nil {
		d.reject(487)
	}
}
