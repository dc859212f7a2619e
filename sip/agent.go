// Package sip is a SIP user agent for emergency calls, built on sipgo's parser,
// transports and transactions. It keeps the dialogs, negotiates audio and real-time text, and
// reads and writes the bodies of next-generation eCalls (RFC 8147). It does not send or receive RTP.
//
// [Listen] returns an [Agent]. The agent passes each incoming call to [Config.Invite], and
// [Agent.Dial] places a call. Either way the call is a [Session].
//
// No method of a Session blocks. Results arrive as values of [Event], which the session passes to
// one function, one at a time and in order, on the session's own goroutine. The code that
// receives the events is called the session's owner. The other party of a session is called the far end.
package sip

import (
	"context"
	"errors"
	"log/slog"
	"net/netip"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"

	wire "github.com/emiago/sipgo/sip"
	lru "github.com/hashicorp/golang-lru/v2"
	"golang.org/x/time/rate"

	"example.com/psap-sip/sip/internal/repair"
	"example.com/psap-sip/sip/internal/transport"
)

// An Agent sends and receives SIP messages on a set of addresses. It is safe for concurrent use.
type Agent struct {
	config       Config
	log          *slog.Logger
	sipgo        *wire.TransportLayer
	transactions *wire.TransactionLayer
	sockets      *transport.Sockets

	closing       context.Context // is cancelled by Close
	beginClosing  context.CancelFunc
	sending       sync.RWMutex              // is read-locked while a request is sent, so that Close waits for it
	lastRequest   atomic.Pointer[time.Time] // when sipgo was last given a received request
	invitations   sync.Map                  // has a key of type invitationID for each incoming call
	formerDialogs sync.Map                  // maps a dialogID to a formerDialog
	admitted      admittedHosts
	strangers     rate.Sometimes                // logs an ignored host
	dnsCache      *lru.Cache[serverName, []hop] // the last successful look-up of each server

	mu            sync.Mutex
	dialogs       map[dialogID]*Session
	strayHandlers map[string]func(*wire.Response) // by Via branch; see watchStrays
	unfinished    int                             // the number of BYEs and CANCELs that Close waits for
}

// dialogID identifies a dialog. It is unique without the remote tag, because we choose the local tag at random.
type dialogID struct{ callID, localTag string }

// configureSipgo sets sipgo's package variables. With its defaults, sipgo sends nothing over 1300 octets
// on UDP, reads nothing over 32 KB, and writes to the program's default logger when it is closed.
var configureSipgo = sync.OnceFunc(func() {
	wire.UDPMTUSize = MaxMessage
	wire.TransportBufferReadSize = MaxMessage
	wire.SetDefaultLogger(slog.New(slog.DiscardHandler))
})

// Listen opens the addresses in config.Listen, and returns an agent that serves them in the background.
// Call [Agent.Close] to release the sockets.
func Listen(config Config) (*Agent, error) {
	if len(config.Listen) == 0 {
		return nil, errors.New("no SIP address to listen on")
	}
	configureSipgo()
	config.setDefaults()
	a := &Agent{
		config:        config,
		log:           config.Logger,
		strangers:     rate.Sometimes{Interval: strangerLogInterval},
		dialogs:       map[dialogID]*Session{},
		strayHandlers: map[string]func(*wire.Response){},
	}
	a.admitted.inDialogs = map[netip.Addr]map[string]int{}
	a.admitted.servers, _ = lru.New[netip.Addr, struct{}](maxServers) // fails only for a size of 0
	a.dnsCache, _ = lru.New[serverName, []hop](maxNames)
	a.closing, a.beginClosing = context.WithCancel(context.Background())
	quiet := slog.New(redactingHandler{a.log.Handler()})
	a.sipgo = wire.NewTransportLayer(config.Resolver, repair.Parser, nil, wire.WithTransportLayerLogger(quiet))
	a.transactions = wire.NewTransactionLayer(a.sipgo, wire.WithTransactionLayerLogger(quiet),
		wire.WithTransactionLayerUnhandledResponseHandler(a.handleStrayResponse))
	a.transactions.OnRequest(a.handleRequest)
	var addresses []transport.Address
	for _, address := range config.Listen {
		addresses = append(addresses, address.socket())
	}
	a.sockets = transport.New(a.closing, a.sipgo, a.socketOptions())
	if err := a.sockets.Listen(addresses); err != nil {
		a.Close()
		return nil, err
	}
	return a, nil
}

// Addresses returns the addresses on which the agent listens, in the order of [Config.Listen].
// Where the configuration has port 0, the result has the port that was chosen.
func (a *Agent) Addresses() []Address {
	var all []Address
	for _, l := range a.sockets.Addresses()[:len(a.config.Listen)] {
		all = append(all, publicAddress(l))
	}
	return all
}

const (
	// closeTimeout limits how long Close waits for the responses to BYEs and CANCELs.
	closeTimeout      = 2 * time.Second
	closePollInterval = 5 * time.Millisecond
	// requestGrace is the time that Close gives sipgo to begin handling the last received request.
	requestGrace = 200 * time.Millisecond
)

// Close shuts the agent down. It first waits up to 2 s for the responses to BYEs and CANCELs
// that are under way, and then closes all listeners and connections.
//
// Close does not hang up. If a session is still open, no BYE is sent to its far end,
// and its owner may get no [Ended] event.
func (a *Agent) Close() {
	deadline := time.Now().Add(closeTimeout)
	for a.hasUnfinished() && time.Now().Before(deadline) {
		time.Sleep(closePollInterval)
	}
	a.beginClosing()
	// sipgo starts a goroutine for each received request. If that goroutine finds the listener
	// closed, it opens a new socket. sipgo has no way to wait for these goroutines, so we sleep.
	if last := a.lastRequest.Load(); last != nil {
		time.Sleep(time.Until(last.Add(requestGrace)))
	}
	a.sending.Lock()
	defer a.sending.Unlock()
	a.sockets.StopListening()
	a.transactions.Close()
	_ = a.sipgo.Close()
}

// allowRequest reports whether a received request may still be passed to sipgo. It stores the time
// before it checks, so that either Close sees this time and waits, or the request is dropped.
func (a *Agent) allowRequest() bool {
	a.lastRequest.Store(new(time.Now()))
	return a.closing.Err() == nil
}

func (a *Agent) hasUnfinished() bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.unfinished > 0
}

// delayClose makes Close wait, for a limited time, until the returned function is called.
func (a *Agent) delayClose() (done func()) {
	add := func(n int) {
		a.mu.Lock()
		defer a.mu.Unlock()
		a.unfinished += n
	}
	add(1)
	return sync.OnceFunc(func() { add(-1) })
}

// setDialog routes the requests of a dialog to s. If s is nil, setDialog removes the dialog.
func (a *Agent) setDialog(id dialogID, s *Session) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if s == nil {
		delete(a.dialogs, id)
	} else {
		a.dialogs[id] = s
	}
}

func (a *Agent) dialog(id dialogID) *Session {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.dialogs[id]
}

// recoverPanic logs a panic, so that one message cannot end the process. It must be deferred.
func (a *Agent) recoverPanic() {
	if cause := recover(); cause != nil {
		a.log.Error("panic while handling SIP", "panic", cause, "stack", string(debug.Stack()))
	}
}
