package main

import (
	"context"
	"fmt"
	"net/netip"
	"slices"
	"strconv"

	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/sip"
)

// trunk does the signalling for a crowd's callers, operators and parties, toward a node.
type trunk struct {
	*node
	agent *sip.Agent
	crowd *crowd
	data  sip.Data // the body of each INVITE
}

func startTrunk(ctx context.Context, binary string, c *crowd) (t *trunk, err error) {
	t = &trunk{crowd: c}
	listen := sip.Address{Transport: sip.UDP, AddrPort: netip.AddrPortFrom(loopback, 0)}
	if t.agent, err = sip.Listen(sip.Config{Listen: []sip.Address{listen}, Invite: t.answer}); err != nil {
		return nil, err
	}
	own := t.agent.Addresses()[0]
	var contacts []sip.URI
	for _, name := range t.contacts() {
		contacts = append(contacts, own.URI(name))
	}
	t.node, err = startNode(ctx, binary, own.URI("desk"), contacts...)
	return t, err
}

// contacts returns a name for each party that a call of the crowd has.
func (t *trunk) contacts() (names []string) {
	for party := range t.crowd.perCall - 2 {
		names = append(names, fmt.Sprint("party", party))
	}
	return names
}

// withMSD puts an MSD into each INVITE, so that calls are put through at once. The node's modem still listens to the calls.
func (t *trunk) withMSD() *trunk {
	octets, _ := sim.SampleMSD().Encode() // A test checks that the sample can be encoded.
	t.data.MSD = &sip.MSD{Octets: octets}
	return t
}

func (t *trunk) connect(n int) error {
	caller, _ := t.crowd.call(n)
	invitation := sip.Invitation{
		Target: t.target,
		Caller: sip.Identity{Number: fmt.Sprint(firstNumber + n)},
		Data:   t.data,
		Port:   func(sip.Route) (uint16, error) { return caller.address.Port(), nil },
	}
	if caller.script.payloadType == amrType {
		invitation.Codecs = &sip.Codecs{List: []sip.Codec{sip.AMR}}
	}
	t.agent.Dial(invitation, caller.handleEvent)
	return nil
}

const firstNumber = 6770000000

func (t *trunk) answer(s *sip.Session, in *sip.Incoming) func(sip.Event) {
	number, _ := strconv.Atoi(in.Caller.Number) // The number is one that connect has made.
	people := t.crowd.people(number - firstNumber)
	called := people[1]
	if party := slices.Index(t.contacts(), in.Dialled.User()); party >= 0 {
		called = people[2+party]
	}
	s.Answer(sip.Answer{Port: called.address.Port()})
	return called.handleEvent
}

func (p *phone) handleEvent(e sip.Event) {
	if changed, ok := e.(sip.MediaChanged); ok {
		p.connect(changed.Media.Remote)
	}
}

func (t *trunk) close() {
	t.node.close()
	t.agent.Close()
}
