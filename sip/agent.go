// Package sip is a SIP user agent for emergency calls, on sipgo's parser,
// transports and transactions. It keeps the dialogs, negotiates the audio and
// reads and writes the bodies of next-generation eCalls (RFC 8147).
//
// No method of a [Session] blocks. What happens to it arrives as an [Event],
// in order, on a goroutine of the session's.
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

	"example.com/psap-sip/sip/internal/repair"
	"example.com/psap-sip/sip/internal/transport"
)

// Agent sends and receives SIP. It is safe for concurrent use.
type Agent struct {
	config       Config
	log          *slog.Logger
	sipgo        *wire.TransportLayer
	transactions *wire.TransactionLayer
	sockets      *transport.Sockets

	closing       context.Context
	beginClosing  context.CancelFunc
	sending       sync.RWMutex // keeps Close from overtaking a request
	lastRequest   atomic.Pointer[time.Time]
	invitations   sync.Map // with the invitationID of each call that we have taken
	formerDialogs sync.Map // of a dialogID to its formerDialog
	admitted      admittedHosts
	dnsCache      *lru.Cache[serverName, []hop]

	mu            sync.Mutex
	dialogs       map[dialogID]*Session
	strayHandlers map[string]func(*wire.Response) // by branch, for INVITEs that we stopped repeating
	unfinished    int                             // BYEs and CANCELs on their way
}

// dialogID is unique without the remote tag, as we choose ours at random.
type dialogID struct{ callID, localTag string }

// configureSipgo sets its package variables. It would send nothing over 1300 octets on
// UDP, read nothing over 32 KB, and log to the program's default logger on closing.
var configureSipgo = sync.OnceFunc(func() {
	wire.UDPMTUSize = MaxMessage
	wire.TransportBufferReadSize = MaxMessage
	wire.SetDefaultLogger(slog.New(slog.DiscardHandler))
})

// Listen opens the configured addresses and starts to serve them.
func Listen(config Config) (*Agent, error) {
	if len(config.Listen) == 0 {
		return nil, errors.New("no SIP address to listen on")
	}
	configureSipgo()
	config.setDefaults()
	a := &Agent{
		config:        config,
		log:           config.Logger,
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

// Addresses returns the addresses in use, with the ports that were chosen for port 0.
func (a *Agent) Addresses() []Address {
	var all []Address
	for _, l := range a.sockets.Addresses()[:len(a.config.Listen)] {
		all = append(all, publicAddress(l))
	}
	return all
}

// Close waits up to 2 s for hang-ups to be confirmed, and releases the sockets.
// Sessions that are still open are dropped without a word.
func (a *Agent) Close() {
	for deadline := time.Now().Add(2 * time.Second); a.hasUnfinished() && time.Now().Before(deadline); {
		time.Sleep(5 * time.Millisecond)
	}
	a.beginClosing()
	// sipgo has a goroutine for each request, which opens a socket of its own if it
	// finds the listener gone. There is no way to wait for those but to give them time.
	if last := a.lastRequest.Load(); last != nil {
		time.Sleep(time.Until(last.Add(200 * time.Millisecond)))
	}
	a.sending.Lock()
	defer a.sending.Unlock()
	a.sockets.StopListening()
	a.transactions.Close()
	_ = a.sipgo.Close()
}

// allowRequest reports whether sipgo may still be given a request. It notes the time
// first, so that Close either sees that time or has already shut the request out.
func (a *Agent) allowRequest() bool {
	a.lastRequest.Store(new(time.Now()))
	return a.closing.Err() == nil
}

func (a *Agent) hasUnfinished() bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.unfinished > 0
}

// delayClose makes Close wait until the returned function is called.
func (a *Agent) delayClose() (done func()) {
	add := func(n int) {
		a.mu.Lock()
		defer a.mu.Unlock()
		a.unfinished += n
	}
	add(1)
	return sync.OnceFunc(func() { add(-1) })
}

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

// recoverPanic keeps one message's panic from ending the process.
func (a *Agent) recoverPanic() {
	if cause := recover(); cause != nil {
		a.log.Error("panic while handling SIP", "panic", cause, "stack", string(debug.Stack()))
	}
}
