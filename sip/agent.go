// Package sip is a SIP user agent for emergency calls, on sipgo's parser,
// transports and transactions. It keeps the dialogs, negotiates the audio and
// reads and writes the bodies of next-generation eCalls (RFC 8147).
//
// No method of a [Session] blocks. What happens to it arrives as an [Event],
// in order, on a goroutine of the session's.
package sip

import (
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"net"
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

// Config sets up an Agent. Only Listen is required.
type Config struct {
	Listen []Address
	// Advertise is the address by which peers outside LocalNetworks reach us, as behind NAT.
	Advertise     netip.Addr
	LocalNetworks []netip.Prefix
	// Network is nil for this machine's own.
	Network Network

	// ServerTLS and ClientTLS are asked for each connection, so certificates can change.
	ServerTLS, ClientTLS func() *tls.Config
	Resolver             *net.Resolver
	MaxConnections       int           // accepted over TCP and TLS; 0 means 1024
	IdleTimeout          time.Duration // of a connection without a call; 0 means 5 minutes

	// Trusted says who may call; nil means anyone. Others are heard if they are Known, after we have
	// called them, or within a dialog that names them. Otherwise they get no reply at all.
	Trusted func(netip.Addr) bool
	Known   func(netip.Addr) bool
	// Ready says whether OPTIONS gets 200 or 503; nil means 200.
	Ready func() bool
	// Invite takes a new call, and returns the function for its events. The
	// call must be answered or rejected. If Invite is nil, all are refused.
	Invite func(*Session, *Incoming) func(Event)
	// Refused gets each call of a trusted host that the agent refuses itself, with all that could be
	// read of it, and 0 if no response could be sent. An INVITE that is unreadable comes again with each repeat. It must not block.
	Refused func(*Incoming, Status, error)
	// Unreadable gets each message of a trusted host that cannot be read. The error quotes none of it. It must not block.
	Unreadable func(Address, error)

	// Trace gets each message that is sent or received, in the clear. It must not block, or keep the message.
	Trace func(message []byte, local, remote Address, sent bool)

	Codecs    Codecs
	UserAgent string
	Logger    *slog.Logger
}

// Agent sends and receives SIP. It is safe for concurrent use.
type Agent struct {
	config       Config
	log          *slog.Logger
	sipgo        *wire.TransportLayer
	transactions *wire.TransactionLayer
	sockets      *transport.Sockets

	closing     context.Context
	close       context.CancelFunc
	sending     sync.RWMutex // keeps Close from overtaking a request
	lastRequest atomic.Pointer[time.Time]
	invitations sync.Map // with the invitationID of each call that we have taken
	former      sync.Map // of a dialogID to its formerDialog
	admitted    admittedHosts
	lastGood    *lru.Cache[serverName, []hop]

	mu         sync.Mutex
	dialogs    map[dialogID]*Session
	strays     map[string]func(*wire.Response) // by branch, for INVITEs that we stopped repeating
	unfinished int                             // BYEs and CANCELs on their way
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
		config:  config,
		log:     config.Logger,
		dialogs: map[dialogID]*Session{},
		strays:  map[string]func(*wire.Response){},
	}
	a.admitted.inDialogs = map[netip.Addr]map[string]int{}
	a.admitted.servers, _ = lru.New[netip.Addr, struct{}](maxServers) // fails only for a size of 0
	a.lastGood, _ = lru.New[serverName, []hop](maxNames)
	a.closing, a.close = context.WithCancel(context.Background())
	quiet := slog.New(redactingHandler{a.log.Handler()})
	a.sipgo = wire.NewTransportLayer(config.Resolver, repair.Parser, nil, wire.WithTransportLayerLogger(quiet))
	a.transactions = wire.NewTransactionLayer(a.sipgo, wire.WithTransactionLayerLogger(quiet),
		wire.WithTransactionLayerUnhandledResponseHandler(a.strayResponse))
	a.transactions.OnRequest(a.request)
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

func (c *Config) setDefaults() {
	if c.Resolver == nil {
		c.Resolver = net.DefaultResolver
	}
	if c.Logger == nil {
		c.Logger = slog.New(slog.DiscardHandler)
	}
	if c.MaxConnections == 0 {
		c.MaxConnections = 1024
	}
	if c.IdleTimeout == 0 {
		c.IdleTimeout = 5 * time.Minute
	}
	if c.Trusted == nil {
		c.Trusted = func(netip.Addr) bool { return true }
	}
	if c.Known == nil {
		c.Known = func(netip.Addr) bool { return false }
	}
	if c.Trace == nil {
		c.Trace = func([]byte, Address, Address, bool) {}
	}
	if c.Refused == nil {
		c.Refused = func(*Incoming, Status, error) {}
	}
	if c.Unreadable == nil {
		log := c.Logger
		c.Unreadable = func(from Address, err error) { log.Debug("cannot read a SIP message", "from", from, "error", err) }
	}
	if c.Ready == nil {
		c.Ready = func() bool { return true }
	}
	if c.ClientTLS == nil {
		c.ClientTLS = func() *tls.Config { return &tls.Config{MinVersion: tls.VersionTLS12} }
	}
	if c.UserAgent == "" {
		c.UserAgent = "psap-sip"
	}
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
	for deadline := time.Now().Add(2 * time.Second); a.busy() && time.Now().Before(deadline); {
		time.Sleep(5 * time.Millisecond)
	}
	a.close()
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

// takesRequest reports whether sipgo may still be given a request. It notes the time
// first, so that Close either sees that time or has already shut the request out.
func (a *Agent) takesRequest() bool {
	a.lastRequest.Store(new(time.Now()))
	return a.closing.Err() == nil
}

func (a *Agent) busy() bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.unfinished > 0
}

// finishing makes Close wait until the returned function is called.
func (a *Agent) finishing() (done func()) {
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
	if fault := recover(); fault != nil {
		a.log.Error("panic while handling SIP", "panic", fault, "stack", string(debug.Stack()))
	}
}

// redactingHandler passes sipgo's log on at debug level, without the messages that it
// quotes: they hold numbers and positions.
type redactingHandler struct{ slog.Handler }

func (d redactingHandler) Enabled(ctx context.Context, level slog.Level) bool {
	return level > slog.LevelDebug && d.Handler.Enabled(ctx, slog.LevelDebug)
}

func (d redactingHandler) WithAttrs(attrs []slog.Attr) slog.Handler {
	return redactingHandler{d.Handler.WithAttrs(attrs)}
}

func (d redactingHandler) Handle(ctx context.Context, r slog.Record) error {
	kept := slog.NewRecord(r.Time, slog.LevelDebug, r.Message, r.PC)
	r.Attrs(func(attr slog.Attr) bool {
		if attr.Key != "data" {
			kept.AddAttrs(attr)
		}
		return true
	})
	return d.Handler.Handle(ctx, kept)
}
