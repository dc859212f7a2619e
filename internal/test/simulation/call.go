package simulation

import (
	"fmt"
	"strings"
	"time"

	"example.com/psap-sip/media"
	"example.com/psap-sip/modem"
)

// rtpTimeout is how long a trunk waits for RTP before it gives a call up.
const rtpTimeout = 45 * time.Second

// call is one call between a vehicle and the node, as the vehicle and its trunk see it.
type call struct {
	world           *world
	vehicle         *vehicle
	name            string
	callBackOf      *call // the earlier call, if this is a call-back
	link            *link
	dialog          *dialog // nil until a call-back's INVITE has come
	cancel          func()  // sends CANCEL for the INVITE
	phone           *phone
	ivs             *ivs // nil for a plain phone
	playout         playout
	voice           sound
	lastRTP         time.Duration
	connected, over bool

	typed       int    // how many words the occupant has typed
	pausing     bool   // the occupant says nothing, and the trunk sends nothing
	onGreeting  func() // called when the occupant first hears a person
	onConnected []func()

	books callBooks
}

func (w *world) newCall(v *vehicle) *call {
	c := &call{world: w, vehicle: v, name: fmt.Sprint("call ", len(w.calls)+1), link: new(link), voice: w.voices.allocate()}
	c.books = newCallBooks(c)
	c.phone = w.newPhone(trunkHost, c.link, v.codec, c, &c.books)
	if v.hasText {
		c.phone.addText()
	}
	if v.numbersEachWay {
		c.phone.numberEachWay()
	}
	if v.namesG711First && v.codec != pcma {
		c.phone.name(pcma, v.codec)
	}
	if v.hasIVS {
		c.ivs = newIVS(c)
	}
	w.voices.occupants[c.voice] = c
	w.calls = append(w.calls, c)
	return c
}

// dial makes a vehicle call the node, with the given behaviours.
func (w *world) dial(v *vehicle, traits ...func(*call)) *call {
	c := w.newCall(v)
	a := w.newAgent("vehicle", w.newAddress(trunkHost), c.link)
	if v.usesTCP {
		a.useTCP()
	}
	number := v.dialled
	if number == routedNumber {
		number = emergencyNumber
	}
	c.adopt(a.prepare(v.number, fmt.Sprintf("sip:%s@%v", number, nodeSIP), fmt.Sprintf("sip:%s@%v", v.dialled, nodeSIP)))
	for _, trait := range traits {
		c.note("the caller %s", nameOf(trait))
		trait(c)
	}
	c.cancel = c.dialog.sendInvite(c.inviteBody(c.phone.offer()), c.handleInviteResponse)
	return c
}

func (c *call) adopt(d *dialog) {
	c.dialog = d
	d.onRequest = c.serve
	d.onEnd = c.end
	c.world.referee.callOfDialog[d.callID] = c
}

// inviteBody returns the body of the vehicle's INVITE, or of its answer to a call-back.
func (c *call) inviteBody(sdp string) body {
	if !c.vehicle.ng {
		return sdpBody(sdp)
	}
	b := sdpBody(sdp)
	if c.callBackOf == nil {
		b = c.nextMSD(sdp)
	}
	return b.with("Recv-Info: " + msdPackage)
}

// nextMSD returns a body with the vehicle's current MSD, and then raises the vehicle's message number.
func (c *call) nextMSD(sdp string) body {
	b := c.vehicle.msdBody(sdp)
	c.books.offer(c.vehicle.messageID)
	c.vehicle.messageID++
	c.ivs.load()
	return b
}

func (c *call) handleInviteResponse(res *message) {
	switch {
	case !res.succeeded():
		c.dialog.end()
	case c.over: // The answer has crossed the vehicle's CANCEL, or came after the vehicle gave up.
		c.dialog.request("BYE", body{}, nil)
	default:
		c.phone.setRemote(res.Body)
		c.connect()
		if acknowledgesMSD(res) {
			c.vehicle.delivered = true
		} else if c.ivs != nil {
			c.ivs.begin()
		}
	}
}

func acknowledgesMSD(res *message) bool { return strings.Contains(res.Body, `received="true"`) }

// takeCallBack makes a vehicle answer the node's INVITE.
func (w *world) takeCallBack(d *dialog) {
	for _, c := range w.calls {
		awaitsInvite := c.callBackOf != nil && c.dialog == nil && !c.over
		if !awaitsInvite || c.vehicle.number != userOf(d.invite.Start) {
			continue
		}
		c.adopt(d)
		d.progress(180, body{})
		w.after(w.upTo(10*time.Second), func() {
			if d.ringing() {
				d.answer(c.inviteBody(c.phone.answerTo(d.invite.Body, c.vehicle.hasText)))
				c.connect()
			}
		})
		return
	}
	d.reject(480)
}

func (c *call) connect() {
	c.connected = true
	c.lastRTP = c.world.now
	for _, f := range c.onConnected {
		f()
	}
}

// later runs f a delay after the call is connected, unless the call has ended or the calm has begun by then.
func (c *call) later(delay time.Duration, f func()) {
	schedule := func() {
		c.world.after(delay, func() {
			if !c.over && !c.world.calm {
				f()
			}
		})
	}
	if c.connected {
		schedule()
	} else {
		c.onConnected = append(c.onConnected, schedule)
	}
}

// serve responds to a request from the node.
func (c *call) serve(r *request) {
	c.dialog.remote = r.Header("From") // The request may have overtaken the node's 200, which has the same tag.
	r.respond(200, body{})
	if strings.Contains(r.Body, `action="send-data"`) && c.vehicle.ng {
		c.sendMSDByINFO()
	}
}

func (c *call) sendMSDByINFO() {
	c.dialog.request("INFO", c.nextMSD("").with("Info-Package: "+msdPackage), nil)
}

func (c *call) acknowledgedInBand(messageID uint8) {
	c.note("the vehicle hears the ACK of MSD %d", messageID)
	c.books.acknowledgedInBand(messageID)
	c.vehicle.delivered = true
	c.vehicle.messageID = max(c.vehicle.messageID, messageID+1)
	c.ivs.load()
}

// reinvite offers the phone's current SDP.
func (c *call) reinvite() {
	offer, accepted := c.phone.reoffer()
	c.dialog.sendInvite(sdpBody(offer), func(res *message) {
		if res.succeeded() {
			accepted()
		}
	})
}

// typeWord types the next of the call's numbered words.
func (c *call) typeWord() {
	c.typed++
	word := fmt.Sprint(c.vehicle.vin, "-", c.typed, " ")
	c.phone.typeText(word, func() { c.books.nodeGotWord(word) })
}

// hangUp ends the call by the occupant's decision.
func (c *call) hangUp() {
	if c.over {
		return
	}
	c.note("the occupant hangs up")
	c.books.occupantHungUp = true
	if !c.connected {
		c.cancel()
	}
	c.dialog.hangUp(q850Reason(causeNormal))
	c.dialog.end()
}

func (c *call) end() {
	if c.over {
		return
	}
	w, v := c.world, c.vehicle
	c.over = true
	c.phone.closed = true
	w.voices.release(c.voice)
	if v.redials > 0 && !v.delivered && !c.books.clearedDown {
		v.redials--
		w.after(w.upTo(5*time.Second), func() { w.cast.dial(w, v) })
	}
}

func (c *call) isUp() bool { return !c.over }

func (c *call) calmDown() {
	c.link.heal()
	c.pausing = false
	c.phone.sendsG729 = false
	c.phone.source = c.phone.address
	if c.ivs != nil {
		c.ivs.deafWhileSending = false
	}
	if c.connected && !c.over {
		c.phone.direction = "sendrecv"
		c.reinvite() // An earlier re-INVITE may have been lost.
	}
}

func (c *call) receiveFrame(number uint32, f frame) {
	c.lastRTP = c.world.now
	if c.connected {
		c.playout.put(number, f)
	}
}

// nextFrame does the vehicle's work of one step, and returns the frame to send.
func (c *call) nextFrame() frame {
	if !c.connected {
		return frame{sound: nothing}
	}
	c.listen()
	if c.world.now-c.lastRTP > rtpTimeout {
		c.note("the trunk gives the call up, as no RTP comes")
		c.dialog.hangUp(q850Reason(causeNoAudio))
	}
	if c.ivs.busy() {
		return c.ivs.nextFrame()
	}
	c.ivs.stopSending()
	if c.pausing {
		return frame{sound: nothing}
	}
	return frame{sound: c.voice}
}

var lostSamples media.Samples

func (c *call) listen() {
	f, arrived := c.playout.pop()
	switch {
	case c.ivs == nil:
	case arrived:
		c.ivs.receive(f.samples, 0)
	default:
		c.ivs.receive(&lostSamples, modem.LostFrame)
	}
	for _, s := range f.chord.sounds() {
		if p := c.world.voices.people[s]; p != nil && p.leg.takesCalls() && !c.ivs.busy() && (s == f.sound || c.owns(s)) {
			c.hear(p)
		}
	}
}

// hear lets the occupant hear a person who may have the caller.
func (c *call) hear(p *person) {
	c.books.occupantHears(p)
	if greeted := c.onGreeting; greeted != nil {
		c.onGreeting = nil
		greeted()
	}
}

func (c *call) note(format string, args ...any) { c.world.note(c, format, args...) }
