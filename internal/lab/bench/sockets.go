package bench

import (
	"bytes"
	"cmp"
	"net/netip"
	"strings"
	"sync"
	"time"

	"example.com/psap-sip/internal/call/leg"
	"example.com/psap-sip/media"
	"example.com/psap-sip/sip"
)

// Sockets is the real network.
type Sockets struct {
	agent *sip.Agent
	ports *media.Pool
	clock *media.Clock
	owed  int // frames that are overdue
	tick  leg.Tick

	mu      sync.Mutex
	waiting []*socketLine
	packets []Packet
}

// Route is what the settings say of a call.
type Route struct {
	Pull     bool
	Latch    []netip.Prefix
	CallBack sip.Invitation
}

// maxWaiting is how many calls may wait for a script to take them.
const maxWaiting = 8

// Listen opens the addresses of a configuration. It takes calls only if route is not nil.
func Listen(config sip.Config, ports *media.Pool, route func(*sip.Incoming) Route) (s *Sockets, err error) {
	s = &Sockets{ports: ports}
	config.Trace = func(message []byte, local, remote sip.Address, sent bool) {
		s.capture(Packet{Local: local.AddrPort, Remote: remote.AddrPort, Sent: sent, SIP: true, Data: message})
	}
	if route != nil {
		config.Invite = func(session *sip.Session, in *sip.Incoming) func(sip.Event) { return s.invited(session, in, route(in)) }
	}
	if s.agent, err = sip.Listen(config); err != nil {
		return nil, err
	}
	s.clock = media.NewClock()
	return s, nil
}

// Addresses returns those in use.
func (s *Sockets) Addresses() []sip.Address { return s.agent.Addresses() }

// Close turns away the calls that wait, and stops listening.
func (s *Sockets) Close() {
	for line, _ := s.Incoming(); line != nil; line, _ = s.Incoming() {
		line.HangUp()
	}
	s.clock.Stop()
	s.agent.Close()
}

func (s *Sockets) capture(p Packet) {
	p.At = time.Now()
	p.Data = bytes.Clone(p.Data)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.packets = append(s.packets, p)
}

// Packets implements Network.
func (s *Sockets) Packets() []Packet {
	s.mu.Lock()
	defer s.mu.Unlock()
	packets := s.packets
	s.packets = nil
	return packets
}

// Tick implements Network.
func (s *Sockets) Tick() (now time.Time, late time.Duration) {
	if s.owed == 0 {
		<-s.clock.C()
		s.tick.Now, s.tick.Frames, s.tick.Late = s.clock.Tick()
		s.owed = s.tick.Frames
	}
	s.owed--
	return s.tick.Now, s.tick.Late
}

func (s *Sockets) invited(session *sip.Session, in *sip.Incoming, route Route) func(sip.Event) {
	l := &socketLine{Session: session, sockets: s, latch: route.Latch, bound: in.Route.Bound}
	l.invite = &Invite{
		At:       time.Now(),
		Caller:   in.Caller.Number,
		Dialled:  in.Dialled,
		Accept:   strings.Join(in.Headers("Accept"), ", "),
		RecvInfo: strings.Join(in.Headers("Recv-Info"), ", "),
		Parts:    in.Parts(),
		Pull:     route.Pull,
		CallBack: route.CallBack,
	}
	l.noAudio = in.NoAudio
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.waiting) == maxWaiting {
		session.Reject(sip.Unavailable)
	} else {
		s.waiting = append(s.waiting, l)
	}
	return l.notify
}

// Incoming implements Network.
func (s *Sockets) Incoming() (Leg, *Invite) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.waiting) == 0 {
		return nil, nil
	}
	l := s.waiting[0]
	s.waiting = s.waiting[1:]
	return l, l.invite
}

// Dial implements Network.
func (s *Sockets) Dial(invitation sip.Invitation) Leg {
	l := &socketLine{sockets: s}
	invitation.Port = func(route sip.Route) (uint16, error) { return l.open(route.Bound) }
	l.Session = s.agent.Dial(invitation, l.notify)
	return l
}

// socketLine is a SIP session and its RTP.
type socketLine struct {
	*sip.Session
	sockets *Sockets
	invite  *Invite
	bound   netip.Addr
	latch   []netip.Prefix
	noAudio error

	mu      sync.Mutex // as the session's goroutine opens, configures and closes the stream
	events  []sip.Event
	stream  *media.Stream
	flowing bool
	fault   error // for which we rejected the call
}

func (l *socketLine) open(ip netip.Addr) (port uint16, err error) {
	stream, err := l.sockets.ports.Open(ip)
	if err != nil {
		return 0, err
	}
	stream.Trace(func(packet []byte, local, remote netip.AddrPort, sent bool) {
		l.sockets.capture(Packet{Local: local, Remote: remote, Sent: sent, Data: packet})
	})
	l.mu.Lock()
	defer l.mu.Unlock()
	l.closeStream()
	l.stream = stream
	return stream.Port(), nil
}

func (l *socketLine) closeStream() {
	l.flowing = false
	if l.stream != nil {
		l.stream.Close()
	}
}

func (l *socketLine) notify(e sip.Event) {
	l.mu.Lock()
	defer l.mu.Unlock()
	switch news := e.(type) {
	case sip.MediaChanged:
		l.flowing = l.stream.Configure(leg.SessionOf(news.Media, l.latch)) == nil
	case sip.Ended:
		l.closeStream()
		news.Err = cmp.Or(l.fault, news.Err)
		e = news
	}
	l.events = append(l.events, e)
}

func (l *socketLine) Answer(data sip.Data, takesData bool) {
	port, err := l.open(l.bound)
	if err = cmp.Or(l.noAudio, err); err == nil {
		l.Session.Answer(sip.Answer{Port: port, Data: data, TakesData: takesData})
		return
	}
	l.mu.Lock()
	l.fault = err
	l.mu.Unlock()
	l.Reject(sip.NotAcceptable)
}

func (l *socketLine) Poll(now time.Time) []sip.Event {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.flowing {
		l.stream.Poll(now)
	}
	events := l.events
	l.events = nil
	return events
}

func (l *socketLine) Read(f *media.Frame) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.stream != nil && l.stream.Read(f)
}

func (l *socketLine) Write(samples *media.Samples) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.flowing {
		l.stream.Write(samples)
	}
}
