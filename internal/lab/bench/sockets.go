package bench

import (
	"bytes"
	"cmp"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"time"

	"example.com/psap-sip/internal/call/leg"
	"example.com/psap-sip/media"
	"example.com/psap-sip/sip"
)

// Sockets is the Network that uses real SIP and RTP.
type Sockets struct {
	agent     *sip.Agent
	ports     *media.Pool
	clock     *media.Clock
	tick      leg.Tick
	traces    traces
	framesDue int // The frames of the last tick that Tick has not returned yet.

	mu      sync.Mutex // It guards the fields below, which the SIP stack's goroutines also use.
	live    []*sipLeg
	waiting []*sipLeg // The incoming calls that no script has accepted yet.
	packets []Packet
}

// Route is what the settings say about an incoming call.
type Route struct {
	Pull     bool
	Latch    []netip.Prefix
	CallBack sip.Invitation
}

// maxWaiting is how many calls may wait for a script to accept them.
const maxWaiting = 8

// Listen opens the addresses of a configuration. It accepts calls only if route is not nil.
func Listen(config sip.Config, ports *media.Pool, route func(*sip.Incoming) Route) (*Sockets, error) {
	s := &Sockets{ports: ports}
	config.Trace = func(message []byte, local, remote sip.Address, sent bool) {
		s.capture(Packet{Local: local.AddrPort, Remote: remote.AddrPort, Sent: sent, SIP: true, Data: message})
	}
	if route != nil {
		config.Invite = func(session *sip.Session, in *sip.Incoming) func(sip.Event) {
			return s.onInvite(session, in, route(in))
		}
	}
	agent, err := sip.Listen(config)
	if err != nil {
		return nil, err
	}
	s.agent = agent
	s.clock = media.NewClock()
	return s, nil
}

// Addresses returns the addresses on which the bench listens.
func (s *Sockets) Addresses() []sip.Address { return s.agent.Addresses() }

// Close rejects the calls that wait, stops listening, and frees all RTP ports.
func (s *Sockets) Close() {
	for waiting, _ := s.Incoming(); waiting != nil; waiting, _ = s.Incoming() {
		waiting.HangUp()
	}
	s.clock.Stop()
	s.agent.Close()
	s.deliverEvents()
	for _, l := range s.liveLegs() {
		l.Media().Close(time.Now())
	}
}

func (s *Sockets) capture(p Packet) {
	p.At = time.Now()
	p.Data = bytes.Clone(p.Data)
	if p.SIP {
		s.traces.observe(p)
	}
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
	if s.framesDue == 0 {
		<-s.clock.C()
		s.tick.Now, s.tick.Frames, s.tick.Late = s.clock.Tick()
		s.framesDue = s.tick.Frames
	}
	s.framesDue--
	s.deliverEvents()
	return s.tick.Now, s.tick.Late
}

// Idle lets one frame pass between cases, and reports whether a call is waiting.
// It forgets the frames that are overdue, and the packets that are too old to belong to the next case.
func (s *Sockets) Idle() (callWaits bool) {
	const kept = time.Second
	s.framesDue = 0
	now, _ := s.Tick()
	s.framesDue = 0
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.waiting) == 0 {
		s.packets = slices.DeleteFunc(s.packets, func(p Packet) bool { return now.Sub(p.At) > kept })
	}
	return len(s.waiting) > 0
}

// deliverEvents serves all legs, also those that no script polls, so that a leg that ends frees its ports.
func (s *Sockets) deliverEvents() {
	for _, l := range s.liveLegs() {
		if isLive := l.loop.DeliverWaiting(l.handle); !isLive {
			s.forget(l)
		}
	}
}

func (s *Sockets) liveLegs() []*sipLeg {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.live)
}

func (s *Sockets) forget(ended *sipLeg) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.live = slices.DeleteFunc(s.live, func(l *sipLeg) bool { return l == ended })
}

func (s *Sockets) newLoop() *leg.Loop {
	loop := leg.NewLoop(s.ports)
	loop.TraceRTP = func(packet []byte, local, remote netip.AddrPort, sent bool) {
		s.capture(Packet{Local: local, Remote: remote, Sent: sent, Data: packet})
	}
	return loop
}

// onInvite is for sip.Config.Invite.
func (s *Sockets) onInvite(session *sip.Session, in *sip.Incoming, route Route) func(sip.Event) {
	loop := s.newLoop()
	accepted, notify := loop.Accept(session)
	accepted.Media().Latch = route.Latch
	l := &sipLeg{SIP: accepted, loop: loop, route: in.Route, noAudio: in.NoAudio, traces: &s.traces}
	l.trace = s.traces.incoming(in.Header("Call-ID"))
	l.invite = &Invite{
		At:       time.Now(),
		Caller:   in.Caller.Number,
		Dialled:  in.Dialled,
		To:       in.To,
		Accept:   strings.Join(in.Headers("Accept"), ", "),
		RecvInfo: strings.Join(in.Headers("Recv-Info"), ", "),
		Parts:    in.Parts(),
		Pull:     route.Pull,
		CallBack: route.CallBack,
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.live = append(s.live, l)
	if len(s.waiting) == maxWaiting {
		session.Reject(sip.Unavailable)
	} else {
		s.waiting = append(s.waiting, l)
	}
	return notify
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
	l := &sipLeg{loop: s.newLoop(), traces: &s.traces, trace: s.traces.outgoing()}
	l.SIP = l.loop.Dial(s.agent, leg.Invitation{Invitation: invitation})
	s.mu.Lock()
	defer s.mu.Unlock()
	s.live = append(s.live, l)
	return l
}

// sipLeg lets a script poll the same kind of leg that a node's call has.
type sipLeg struct {
	*leg.SIP
	loop        *leg.Loop
	traces      *traces
	trace       *trace
	invite      *Invite     // It is nil if the bench has placed the call.
	route       sip.Route   // The route of an incoming call.
	noAudio     error       // Why an incoming call's offer is of no use, or nil.
	rejectedFor error       // Why Answer has rejected the call, or nil.
	events      []sip.Event // The events that Poll has not returned yet.
}

func (l *sipLeg) handle(in leg.Input) {
	e, isEvent := in.(leg.SIPEvent)
	if !isEvent {
		return
	}
	if ended, isEnd := e.Event.(sip.Ended); isEnd {
		ended.Err = cmp.Or(l.rejectedFor, ended.Err)
		e.Event = ended
	}
	l.events = append(l.events, e.Event)
}

// Answer opens the leg's port only now, so that the calls that wait for a script leave the ports to the call under test.
func (l *sipLeg) Answer(data sip.Data, takesData bool) {
	l.rejectedFor = cmp.Or(l.noAudio, l.OpenAudio(l.route))
	if l.rejectedFor != nil {
		l.Reject(sip.NotAcceptable)
		return
	}
	l.SIP.Answer(sip.Answer{Port: l.Port(), Data: data, TakesData: takesData})
}

func (l *sipLeg) Poll(now time.Time) []sip.Event {
	if l.Media().HasAudio() {
		l.Media().Audio.Poll(now)
	}
	events := l.events
	l.events = nil
	return events
}

func (l *sipLeg) Messages() []Message { return l.traces.messagesOf(l.trace) }

func (l *sipLeg) Read(f *media.Frame) bool {
	stream := l.Media().Audio
	return stream != nil && stream.Read(f)
}

func (l *sipLeg) Write(samples *media.Samples) {
	if l.Media().HasAudio() {
		l.Media().Audio.Write(samples)
	}
}

func (l *sipLeg) Lose() {
	if l.Media().HasAudio() {
		l.Media().Audio.Lose()
	}
}
