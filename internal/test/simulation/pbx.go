package simulation

import (
	"fmt"
	"net/netip"
	"slices"
	"time"
)

// targetUser is the user part of each PBX's URI in the settings.
const targetUser = "desk"

// pbx is a target or a contact of the node, with the people at its phones.
type pbx struct {
	*agent
	seats          int  // how many people it has
	confirm        bool // its target has confirm in the settings
	gateway        bool
	showsText      bool
	numbersEachWay bool
	// script is how the PBX treats each INVITE. If script is nil, the cast chooses one for each INVITE.
	script func(*leg)

	isContact bool
	amrShare  float64 // the share of its legs that use AMR
	awaited   *party  // the party that was last added at this contact, until the node has sent its INVITE
}

func (w *world) newPBX() *pbx {
	n := len(w.pbxs) + 1
	p := w.newPBXAt(fmt.Sprint("PBX ", n), netip.AddrFrom4([4]byte{127, 77, 2, byte(n)}))
	w.pbxs = append(w.pbxs, p)
	return p
}

func (w *world) newPBXAt(name string, host netip.Addr) *pbx {
	p := &pbx{agent: w.newAgent(name, netip.AddrPortFrom(host, sipPort), new(link)), seats: 1}
	p.invited = p.serve
	return p
}

// awaitsInvite reports whether a party has just been added at this PBX, and the node has not sent its INVITE yet.
func (p *pbx) awaitsInvite() bool { return p.awaited != nil && p.world.now-p.awaited.addedAt <= 2*step }

// target returns the PBX's name in the settings and the records.
func (p *pbx) target() string { return p.uri(targetUser) }

func (p *pbx) serve(d *dialog) {
	w := p.world
	l := w.newLeg(w.referee.recordOfDialog[d.callID])
	l.pbx = p
	l.becomeParty(w.referee.partyOfDialog[d.callID])
	l.phone = w.newPhone(p.address.Addr(), p.link, p.someCodec(), l, &l.books)
	if p.numbersEachWay || l.phone.hasUsedAMR() {
		l.phone.numberEachWay()
	}
	if c := l.call(); c != nil && l.phone.hasUsedAMR() {
		c.books.legUsedAMR = true
	}
	l.needsKey = p.confirm || w.inheritsConfirm(d)
	l.adopt(d)
	script := p.script
	switch {
	case script != nil:
	case p.isContact:
		script = w.cast.partyScript(w)
	default:
		script = w.cast.script(w)
	}
	l.note("%s", nameOf(script))
	script(l)
}

// inheritsConfirm reports whether an INVITE needs a key although its address is no target. That is so if the INVITE
// follows a redirection, and either the target that was first dialled or the one that last redirected needs a key.
func (w *world) inheritsConfirm(d *dialog) bool {
	earlier := slices.DeleteFunc(slices.Clone(w.legs), func(l *leg) bool { return l.dialog == nil || l.dialog.callID != d.callID })
	isForTarget := userOf(d.invite.Start) == targetUser
	if isForTarget || len(earlier) == 0 {
		return false
	}
	return earlier[0].needsKey || earlier[len(earlier)-1].needsKey
}

// freeSeats returns how many of the PBX's people are neither in a call nor reserved for a ringing leg.
func (p *pbx) freeSeats() int {
	free := p.seats
	for _, l := range p.world.legs {
		if l.pbx == p && l.hasSeat && !l.over {
			free--
		}
	}
	return free
}

// restart kills the process, and starts a new one after a time.
func (p *pbx) restart(after time.Duration) {
	if p.down {
		return
	}
	p.world.note(nil, "%s dies", p.name)
	p.stop()
	p.world.after(after, p.startAgain)
}

func (p *pbx) startAgain() {
	if p.down {
		p.world.note(nil, "%s is back", p.name)
		p.start()
	}
}

func (p *pbx) calmDown() {
	p.link.heal()
	p.startAgain()
	p.seats = 0
	p.script = ringsAPhone
}
