// Package sim simulates vehicles and phones, with real SIP and RTP.
package sim

import (
	"cmp"
	"math/rand/v2"
	"net/netip"
	"sync"

	"example.com/psap-sip/internal/support/serial"
	"example.com/psap-sip/media"
	"example.com/psap-sip/sip"
)

// Station is a SIP address from which parties call, and at which they are called.
type Station struct {
	// Called lists the parties that were called, if Options.Remember is set.
	Called serial.Log[*Party]

	agent *sip.Agent
	ports *media.Pool
	mu    sync.Mutex
	live  map[*Party]struct{}
}

// Options set up a station.
type Options struct {
	SIP sip.Config // Listen defaults to a free port on loopback
	// Media carries the RTP. It is nil for this machine's network.
	Media media.Network
	// Answer says who answers a call. If it is nil, calls are refused.
	Answer   func(*sip.Incoming) Profile
	Remember bool
}

// Answering returns the options of a station at which the same profile answers every call.
func Answering(p Profile) Options {
	return Options{Answer: func(*sip.Incoming) Profile { return p }, Remember: true}
}

// Ports returns a pool for a simulator. Its range is random, so that two simulators seldom try the same ports.
// The network is nil for this machine's network.
func Ports(network media.Network) *media.Pool {
	first := 40000 + 2*rand.N[uint16](8000)
	return media.NewPoolOn(network, first, first+7999)
}

// NewStation starts to listen.
func NewStation(o Options) (s *Station, err error) {
	s = &Station{ports: Ports(o.Media), live: map[*Party]struct{}{}}
	if len(o.SIP.Listen) == 0 {
		o.SIP.Listen = []sip.Address{{Transport: sip.UDP, AddrPort: netip.MustParseAddrPort("127.0.0.1:0")}}
	}
	o.SIP.UserAgent = cmp.Or(o.SIP.UserAgent, "psap-sip simulator")
	if o.Answer != nil {
		o.SIP.Invite = func(session *sip.Session, in *sip.Incoming) func(sip.Event) {
			p := s.newParty(o.Answer(in))
			notify, begin := p.accept(session, in)
			s.run(p, begin)
			if o.Remember {
				s.Called.Add(p)
			}
			return notify
		}
	}
	s.agent, err = sip.Listen(o.SIP)
	return s, err
}

// URI returns the address of a user here.
func (s *Station) URI(user string) sip.URI { return s.agent.Addresses()[0].URI(user) }

// Call places a call.
func (s *Station) Call(target sip.URI, profile Profile) *Party {
	p := s.newParty(profile)
	s.run(p, func() { p.dial(s.agent, target) })
	return p
}

func (s *Station) run(p *Party, begin func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.live[p] = struct{}{}
	go func() {
		p.run(begin)
		s.mu.Lock()
		defer s.mu.Unlock()
		delete(s.live, p)
	}()
}

// Close hangs up all calls, and stops listening.
func (s *Station) Close() {
	s.hangUpAll()
	s.agent.Close()
	s.hangUpAll() // A call may have arrived while the others were ending.
}

func (s *Station) hangUpAll() {
	var done []<-chan struct{}
	s.mu.Lock()
	for p := range s.live {
		p.HangUp()
		done = append(done, p.loop.Done())
	}
	s.mu.Unlock()
	for _, ended := range done {
		<-ended
	}
}
