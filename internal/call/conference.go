package call

import (
	"errors"
	"time"

	"example.com/psap-sip/internal/call/conference"
	"example.com/psap-sip/internal/call/handover"
	"example.com/psap-sip/internal/event"
)

const (
	// partyResponseTimeout is how long a party may leave our INVITE without any response.
	partyResponseTimeout = 8 * time.Second
	// partyProbeTimeout is how long we wait for a party's response to a probe.
	partyProbeTimeout = 4 * time.Second
)

// The reasons for which the call itself refuses to add a party, or to park the caller.
const (
	ErrNoOperator  event.Refusal = "no operator has this caller"
	ErrUnavailable event.Refusal = "this colleague does not take calls now"
	ErrIsOperator  event.Refusal = "this colleague already has the caller"
	ErrNoPorts     event.Refusal = "the ports that are left are for other calls' audio"
)

// hasOperator reports whether an operator has the caller, so that there is somebody to talk to a party.
// That is also true of an operator whose parked caller is being recalled.
func (c *call) hasOperator() bool {
	return c.bridged() != nil && (!c.handover.Waiting() || c.conference.Parked())
}

// addParty rings somebody whom a call-taker wants on the line.
func (c *call) addParty(id event.PartyID, callee event.Callee, by string) error {
	if !c.hasOperator() {
		return ErrNoOperator
	}
	to, err := c.destinationOf(callee)
	if err != nil {
		return err
	}
	operator := c.switchboard.Settings().Operator
	party := conference.Party{
		ID:           id,
		Callee:       callee,
		By:           by,
		TakesCalls:   !to.isOutsider,
		RingTimeout:  frames(operator.RingTimeout),
		QueueTimeout: frames(operator.QueueTimeout),
	}
	if err := c.checkAdd(party); err != nil {
		return err
	}
	to.passedBy = c.bridged().label()
	m := c.line.addParty(id, to)
	m.asOperator = c.router.add(to)
	party.Settings = partySettings(m.asOperator)
	return c.planUnlessRefused(c.conference.Add(party))
}

// checkAdd returns why a party cannot be added. If it returns nil, the party's ports are reserved.
func (c *call) checkAdd(p conference.Party) error {
	user := p.Callee.User
	switch err := c.conference.CheckAdd(p); {
	case err != nil:
		return err
	case user != "" && user == c.bridged().person():
		return ErrIsOperator
	case user != "" && !c.switchboard.takesCalls(user):
		return ErrUnavailable
	case !c.switchboard.admitParty(c.id):
		return ErrNoPorts
	}
	return nil
}

func partySettings(t handover.Target) conference.Settings {
	return conference.Settings{Confirm: t.Confirm, Silence: t.Silence}
}

// park puts the caller on hold.
func (c *call) park(by string) error {
	if !c.hasOperator() {
		return ErrNoOperator
	}
	timeout := frames(c.switchboard.Settings().Operator.ParkTimeout)
	return c.planUnlessRefused(c.conference.Park(timeout, by))
}

// doConferenceAction carries out one decision of the conference.
func (c *call) doConferenceAction(a *conference.Action) {
	m := c.line.party(a.Party)
	switch a.Verb {
	case conference.Ring:
		c.ringParty(m)
	case conference.HangUp:
		c.line.hangUp(m)
	case conference.Probe:
		m.leg.Ping(partyProbeTimeout)
	case conference.SendKey:
		c.audio.SendPartyKey(c.scene(), m.leg, a.Key)
	case conference.Park:
		c.parkedAt = c.loop.Now()
		c.planHandover(c.handover.Park(c.router.recall(c.bridged())))
	case conference.Unpark:
		c.planHandover(c.handover.Unpark())
	case conference.Recall:
		c.planHandover(c.handover.Recall())
	case conference.Report:
		c.reportConference(a.Event)
	}
}

// ringParty dials a party's leg. If dialling panics, the conference is told that the leg has failed.
func (c *call) ringParty(m *member) {
	if c.guard.run(func() { c.dial(m, partyResponseTimeout) }) {
		return
	}
	c.line.hangUp(m)
	c.planConference(c.conference.Ended(m.party, conference.Ending{Reason: event.Failed, Err: errors.New(c.guard.fault())}))
}

func (c *call) reportConference(e event.Event) {
	if e.Type == event.PartyLeft {
		c.switchboard.releaseParty(c.id)
	}
	c.emit(e)
	if e.Type == event.PartyJoined {
		c.forwardMSD()
	}
}

// dropPartiesAtOnce ends the parties' legs without the agenda, so that their events come before the call's last event.
func (c *call) dropPartiesAtOnce() {
	for _, a := range c.conference.DropAll(event.CallEnded) {
		c.guard.run(func() { c.doConferenceAction(&a) })
	}
}

// synchronizeSuccessor tells the handover who would get the caller if the operator left.
func (c *call) synchronizeSuccessor() {
	successor := c.conference.Successor()
	if successor == c.successor {
		return
	}
	c.successor = successor
	var next handover.Successor
	switch {
	case successor.Party != "":
		next = handover.Successor{Readiness: handover.Ready, Target: c.line.party(successor.Party).asOperator, Played: successor.Played}
	case successor.Expected:
		next.Readiness = handover.Expected
	}
	c.planHandover(c.handover.SetSuccessor(next))
}

// adoptSuccessor moves the successor's leg from the conference to the handover, which has given the leg an id.
func (c *call) adoptSuccessor(id handover.LegID) {
	party := c.successor.Party
	c.successor = conference.Successor{}
	c.conference.Adopted(party)
	c.switchboard.releaseParty(c.id)
	c.line.promote(c.line.party(party), id)
}
