package simulation

import (
	"time"
)

// These are the rules about what people hear.

// overheard records that a listener in call c was sent a voice of another call. other is nil if that call has ended.
func (r *referee) overheard(c *call, listener string, other *call) {
	const misread = 2 * step // A codec's noise may pass for a tone for this long.
	if c.phone.hasUsedAMR() && !c.books.within(step, c.books.lastOverheard) {
		c.books.overheard = 0 // Once AMR has lost a frame, it turns a pure tone into such noise again and again.
	}
	c.books.lastOverheard = r.world.now
	c.books.overheard += step
	if c.books.overheard <= misread {
		return
	}
	name := "a call that has ended"
	if other != nil {
		name = other.name
	}
	r.fail(privacy, c, "%s was sent a voice of %s", listener, name)
}

// modemAllowance returns how much of one signal of the vehicle's modem an operator may hear, as docs/edge-cases.md states it.
func modemAllowance(c *call) time.Duration {
	switch {
	case c.books.uplinkWasImpaired:
		return 2 * time.Second
	case c.phone.hasUsedAMR():
		return 260 * time.Millisecond
	}
	return 80 * time.Millisecond
}

func (r *referee) modemReachedOperator(c *call) {
	if allowance := modemAllowance(c); c.books.modemHeard > allowance {
		r.fail(privacy, c, "an operator was sent more than %v of the modem", allowance)
	}
}

// requestCode is the keys by which an operator asks for a new MSD.
const requestCode = "*1"

func (r *referee) keyReachedVehicle(c *call, key byte) {
	c.books.keysToPass[key]--
	if c.books.keysToPass[key] < 0 {
		r.fail(privacy, c, "the vehicle was sent the key %c, which was meant for the node", key)
	}
}

// hearsWhatWasAgreed checks that audio does not get lost inside the node because of a codec, a payload type or a key that was agreed on.
func hearsWhatWasAgreed(r *referee, c *call, rec *record) {
	if keys := c.phone.keys; keys != nil && len(keys.early) > 0 {
		r.fail(lossesAreReported, c, "the node has sent %d packets that none of its keys opens", len(keys.early))
	}
	for _, e := range rec.eventsOf("audio_lost") {
		if e.Side == "caller" && e.Reason == "undecodable" && !c.books.sentUnusable {
			r.fail(lossesAreReported, c, "the node has refused the caller's audio: %s", e.Error)
		}
	}
}

// reportsBlockedAudio checks that there is an audio_lost for each time that a voice went into the node and did not come out.
func reportsBlockedAudio(r *referee, c *call, rec *record) {
	check := func(whose string, p *passage) {
		for _, at := range p.blockages {
			if !r.reportedLoss(rec, at) {
				r.fail(lossesAreReported, c, "%s reached the node until %v, was not passed on for %v, and no event says so", whose, at, blockageLimit)
			}
		}
	}
	check("the occupant's voice", &c.books.uplink)
	for _, l := range r.world.legs {
		if l.record == rec.ID {
			check("a person's voice", &l.books.downlink)
		}
	}
}

// reportedLoss reports whether the record shows lost audio, or the end of the call, at some moment of the blockage that lasted until end.
func (r *referee) reportedLoss(rec *record, end time.Duration) bool {
	const slack = time.Second
	from, to := r.world.began.Add(end-blockageLimit), r.world.began.Add(end+slack)
	lost := map[string]bool{} // by side
	for _, e := range rec.Events {
		switch {
		case e.Time.After(to):
		case e.Type == "audio_lost", e.Type == "ended":
			lost[e.Side] = true
		case e.Type == "audio_restored" && e.Time.Before(from):
			delete(lost, e.Side)
		case e.Type == "operator_left" && e.Time.Before(from):
			delete(lost, "operator")
		}
	}
	return len(lost) > 0
}
