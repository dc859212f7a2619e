package simulation

import (
	"fmt"
	"time"

	"example.com/psap-sip/internal/support/opencore"
	"example.com/psap-sip/internal/test/siptest"
)

// vehicleKinds are the ways to make an emergency call. Each vehicle has one kind.
var vehicleKinds = []func(*vehicle){pushesItsMSD, waitsForSTART, isNextGeneration, isAPlainPhone}

// vehicleTraits stay with a vehicle in all its calls.
var vehicleTraits = []func(*vehicle){
	speaksMuLaw, speaksAMR, callsOverTCP, hasText, makesATestCall, crashesDuringATest,
	dialsTheRoutedNumber, comesThroughAPBX, redials, crashedAWhileAgo, hasItsOwnNumbers, sendsItsSecondCodec,
}

// callTraits are what an occupant, a vehicle or a trunk does in one call.
var callTraits = []func(*call){
	hangsUp, hangsUpAtTheGreeting, cancels, fallsSilent, types,
	sendsAnotherMSD, sendsTwoMSDsThatCross, sendsAnMSDInAReINVITE, sendsAnMSDAcrossOurBYE, floodsWithLocations,
	missesTheACKs, missesTheApplicationACK, losesItsACK, getsOur200Late,
	trunkFails, trunkRestarts, trunkHolds, trunkSendsG729, trunkMovesItsRTP, trunkMovesItsRTPUnannounced,
	trunkChangesItsCodec, wrapsItsSequenceNumbers, trunkChangesItsKey, losesManyWords,
}

func pushesItsMSD(v *vehicle) {
	v.hasIVS = true
	v.pushes = true
}

func waitsForSTART(v *vehicle) { v.hasIVS = true }

func isNextGeneration(v *vehicle) {
	pushesItsMSD(v)
	v.ng = true
}

func isAPlainPhone(*vehicle) {}

func speaksMuLaw(v *vehicle) { v.codec = pcmu }

// speaksAMR seldom takes effect, as these codecs cost more CPU than everything else. Without their libraries, the vehicle keeps G.711.
func speaksAMR(v *vehicle) {
	c := oneOf(v.world, amrNB, amrNB, amrWB)
	if v.world.chance(0.15) && opencore.Require(c.name) == nil {
		v.codec = c
	}
}

// hasItsOwnNumbers takes effect in a call-back, where the vehicle answers the node's offer.
func hasItsOwnNumbers(v *vehicle) { v.numbersEachWay = true }

func sendsItsSecondCodec(v *vehicle) { v.namesG711First = true }

func callsOverTCP(v *vehicle) { v.usesTCP = true }

func hasText(v *vehicle) { v.hasText = true }

func makesATestCall(v *vehicle) { v.testCall = v.hasIVS }

func crashesDuringATest(v *vehicle) {
	makesATestCall(v)
	v.realFrom = 2
}

func dialsTheRoutedNumber(v *vehicle) { v.dialled = routedNumber }

func comesThroughAPBX(v *vehicle) { v.dialled = handBackNumber }

func redials(v *vehicle) { v.redials = 2 }

func crashedAWhileAgo(v *vehicle) { v.crashed = v.crashed.Add(-10 * time.Minute) }

// aWhile returns the time after which something happens in a call.
func (c *call) aWhile() time.Duration { return c.world.upTo(40 * time.Second) }

func hangsUp(c *call) { c.later(c.aWhile(), c.hangUp) }

func hangsUpAtTheGreeting(c *call) {
	c.onGreeting = func() { c.later(c.world.upTo(4*time.Second), c.hangUp) }
}

func cancels(c *call) { c.world.after(c.world.upTo(3*step), c.hangUp) }

func fallsSilent(c *call) {
	c.later(c.aWhile(), func() {
		c.pausing = true
		c.later(c.aWhile(), func() { c.pausing = false })
	})
}

func types(c *call) {
	c.later(c.world.upTo(5*time.Second), func() {
		c.typeWord()
		types(c)
	})
}

// losesManyWords is an occupant who goes on typing while the network is away.
func losesManyWords(c *call) {
	types(c)
	c.later(c.aWhile(), func() {
		lost := oneOf(c.world, 1, 70, 40000)
		c.typed += lost
		c.phone.textSequence += uint16(lost)
	})
}

func sendsAnotherMSD(c *call) {
	c.later(c.aWhile(), func() {
		switch {
		case c.vehicle.ng:
			c.sendMSDByINFO()
		case c.ivs != nil:
			c.ivs.push()
		}
	})
}

func sendsTwoMSDsThatCross(c *call) {
	c.later(c.aWhile(), func() {
		if c.vehicle.ng {
			c.link.sipToNode.delay += 5 * step
			c.sendMSDByINFO()
			c.link.sipToNode.delay -= 5 * step
			c.sendMSDByINFO()
		}
	})
}

func sendsAnMSDInAReINVITE(c *call) {
	c.later(c.aWhile(), func() {
		if !c.vehicle.ng {
			return
		}
		id := c.vehicle.messageID
		c.dialog.sendInvite(c.nextMSD(c.phone.offer()), func(res *message) {
			if res.succeeded() && !acknowledgesMSD(res) {
				c.books.unacknowledged = id
			}
		})
	})
}

func sendsAnMSDAcrossOurBYE(c *call) {
	if c.vehicle.ng {
		c.dialog.onBye = c.sendMSDByINFO
	}
}

// floodsWithLocations gives the call more events than the node keeps in memory. It seldom takes effect, as it is slow.
func floodsWithLocations(c *call) {
	if c.world.chance(0.03) {
		c.later(c.aWhile(), c.flood)
	}
}

func (c *call) flood() {
	const steps, perStep = 105, 20
	for n := range steps {
		c.later(time.Duration(n)*step, func() {
			for range perStep {
				block := fmt.Sprintf("<EmergencyCallData.Comment>%d</EmergencyCallData.Comment>", c.world.nextSerial())
				part := siptest.Part("application/EmergencyCallData.Comment+xml", "", block)
				c.dialog.request("INFO", body{siptest.Multipart(part), []string{siptest.Mixed}}, nil)
			}
		})
	}
}

func missesTheACKs(c *call) {
	if c.ivs != nil {
		c.ivs.deafWhileSending = true
	}
}

func missesTheApplicationACK(c *call) {
	if c.ivs != nil {
		c.ivs.missesApplicationACK = true
	}
}

func losesItsACK(c *call) { c.dialog.losesACK = true }

func getsOur200Late(c *call) { c.link.sipFromNode.cutUntil = c.world.now + c.aWhile() }

func trunkFails(c *call) {
	c.later(c.aWhile(), func() { c.dialog.hangUp(q850Reason(causeTemporaryFailure)) })
}

func trunkRestarts(c *call) {
	c.later(c.aWhile(), c.restartTrunk)
}

func (c *call) restartTrunk() {
	c.note("the trunk restarts")
	c.books.trunkDiedAt = c.world.now
	c.dialog.agent.stop()
	c.dialog.agent.start()
}

func trunkHolds(c *call) {
	hold := func(direction string) {
		c.phone.direction = direction
		c.reinvite()
	}
	c.later(c.aWhile(), func() {
		hold("sendonly")
		c.later(c.aWhile(), func() { hold("sendrecv") })
	})
}

// trunkChangesItsCodec keeps to the clock of 8 kHz, because the vehicle's playout counts frames by the timestamp.
func trunkChangesItsCodec(c *call) {
	next := oneOf(c.world, pcma, pcmu)
	if c.world.chance(0.1) && opencore.Require(amrNB.name) == nil {
		next = amrNB
	}
	c.later(c.aWhile(), func() {
		if c.phone.sending.rate == next.rate {
			c.phone.name(next)
			c.reinvite()
		}
	})
}

func wrapsItsSequenceNumbers(c *call) {
	c.phone.sequence = -uint16(c.world.upTo(5*time.Second) / step)
	c.phone.textSequence = -uint16(c.world.random.IntN(4))
}

// trunkUsesSRTP protects only the audio, so the node declines any text.
func trunkUsesSRTP(c *call) {
	c.phone.keys = c.world.newKeyring()
	c.phone.received.mayRestart = true
}

// trunkChangesItsKey does so after its sequence number has wrapped.
func trunkChangesItsKey(c *call) {
	trunkUsesSRTP(c)
	wrapsItsSequenceNumbers(c)
	c.phone.keys.resetsRollovers = c.world.chance(0.5)
	c.later(5*time.Second+c.aWhile(), c.changeKey)
}

func (c *call) changeKey() {
	c.phone.keys.offered = c.world.newKey()
	c.reinvite()
}

func trunkSendsG729(c *call) { c.later(c.aWhile(), func() { c.phone.sendsG729 = true }) }

func trunkMovesItsRTP(c *call) {
	c.later(c.aWhile(), func() {
		c.phone.moveTo(trunkHost)
		c.reinvite()
		// Until the offer arrives, the node takes the new RTP for a stranger's.
		offerMayBeLate := c.link.sipToNode != path{}
		if offerMayBeLate {
			c.books.uplinkWasImpaired = true
		}
	})
}

func trunkMovesItsRTPUnannounced(c *call) {
	c.later(c.aWhile(), func() {
		c.phone.source = c.world.newAddress(oneOf(c.world, trunkHost, strangerHost))
		// The node takes the new port only once the old one has been silent for 200 ms, and so misses that much of a signal.
		if c.ivs.busy() {
			c.books.uplinkWasImpaired = true
		}
	})
}
