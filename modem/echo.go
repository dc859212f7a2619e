package modem

// Our own downlink comes back as echo on a line, and is in a recording that has both directions in one
// channel. It is a known signal that repeats every 400 ms, so it can be found, fitted and subtracted.

const (
	echoTaps = 64 // of the path: 8 ms, which covers a telephone filter's ringing
	echoLead = 16 // of them, before the strongest

	// echoMemory is how much a message's evidence of the path still counts after the next.
	echoMemory = 0.8
	// maxSilentEchoes is after how many messages without an echo the path is forgotten.
	maxSilentEchoes = 2
)

// noEcho stands beside Start, Nack and Ack for a period that holds none of them.
const noEcho = Push

// echoFinder looks for two link-layer messages of the downlink in a row. The zero value is ready for use.
type echoFinder struct {
	unread [8]preamble // of the latest frames, whose data field is still to come
	heard  [4]downlinkMessage
	next   int // in heard
}

// downlinkMessage is one in the received stream.
type downlinkMessage struct {
	start   Sample // of its period, which is echoLead before it
	message Message
	heard   bool
}

// find takes the place in the latest frame where a preamble fits best.
func (f *echoFinder) find(t *Tables, h *history, best preamble) (pair [2]downlinkMessage, found bool) {
	slot := &f.unread[h.end()/FrameSamples%Sample(len(f.unread))]
	due := *slot
	*slot = best
	if abs(due.score()) < preambleScore {
		return pair, false
	}
	field := reading{fieldReading: t.readField(h, due.end+linkField, due.sign())}
	if !field.likely() || Message(field.value) == Push {
		return pair, false
	}
	latest := downlinkMessage{due.end - syncSamples - echoLead, Message(field.value), true}
	for _, earlier := range f.heard {
		if earlier.heard && abs(latest.start-earlier.start-messageSamples) <= 1 {
			earlier.start = latest.start - messageSamples
			return [2]downlinkMessage{earlier, latest}, true
		}
	}
	f.heard[f.next] = latest
	f.next = (f.next + 1) % len(f.heard)
	return pair, false
}

// period is the samples from the start of one message to the next.
type period [messageSamples]float32

// canceller subtracts the downlink from the received stream, once its path is known.
type canceller struct {
	path   echoPath
	sent   [noEcho]period
	echoes [noEcho + 1]period // what each message leaves in the stream

	start    Sample // of the present period
	received period
	misfit   [noEcho + 1]float32 // of each echo to the period so far
	silent   int                 // periods in a row without an echo
}

// newCanceller fits the path to two messages in the history. It returns nil if that does not explain their data fields.
func newCanceller(t *Tables, h *history, pair [2]downlinkMessage) *canceller {
	c := new(canceller)
	for m := range c.sent {
		for i, v := range t.Control(Message(m)) {
			c.sent[m][i] = float32(v)
		}
	}
	for _, heard := range pair {
		c.load(h, heard.start)
		c.path.learn(&c.sent[heard.message], &c.received, c.residual(noEcho, 0))
	}
	c.predict()
	last := pair[1].message
	const field = syncSamples + linkField
	explained := c.residual(noEcho, field) - c.residual(last, field)
	if explained < energyOf(c.echoes[last][field:])/2 {
		return nil
	}
	c.load(h, pair[1].start+messageSamples)
	c.resetMisfits(last)
	return c
}

// load begins a period with what the history has of it.
func (c *canceller) load(h *history, start Sample) {
	c.start = start
	for i := range c.received {
		c.received[i] = float32(h.at(start + Sample(i)))
	}
}

func (c *canceller) predict() {
	taps := c.path.taps()
	for m := range c.sent {
		c.echoes[m] = period{}
		for i, v := range c.sent[m][:messageSamples-echoTaps] { // a link-layer message ends mute
			if v == 0 {
				continue
			}
			for k, tap := range taps {
				c.echoes[m][i+k] += v * tap
			}
		}
	}
}

// resetMisfits favours the last period's message, by enough that an uplink's tone cannot outweigh it.
func (c *canceller) resetMisfits(last Message) {
	for m := range c.misfit {
		c.misfit[m] = energyOf(c.echoes[Start][syncSamples:]) / 50
	}
	c.misfit[noEcho] = energyOf(c.echoes[Start][:syncSamples]) / 10
	c.misfit[last] = 0
}

// likeliest returns the message that fits the period best so far.
func (c *canceller) likeliest() (best Message) {
	for m, misfit := range c.misfit {
		if misfit < c.misfit[best] {
			best = Message(m)
		}
	}
	return best
}

// cancel takes the echo out of the frame that begins at a sample. It reports whether there still is one.
func (c *canceller) cancel(frame *Frame, lost Loss, at Sample) bool {
	for rest := frame[max(c.start-at, 0):]; len(rest) > 0; {
		from := int(at-c.start) + FrameSamples - len(rest)
		n := min(len(rest), messageSamples-from)
		c.cancelPart(rest[:n], from, lost != 0)
		rest = rest[n:]
		if from+n == messageSamples {
			c.endPeriod()
		}
	}
	return c.silent < maxSilentEchoes
}

// cancelPart takes samples from a place in the period on. Those of a frame with losses say nothing of the echo.
func (c *canceller) cancelPart(samples []int16, from int, lossy bool) {
	received := c.received[from:][:len(samples)]
	if lossy {
		copy(received, c.echoes[c.likeliest()][from:])
	} else {
		for i, v := range samples {
			received[i] = float32(v)
		}
		for m := range c.misfit {
			c.misfit[m] += distance(received, c.echoes[m][from:])
		}
	}
	echo := c.echoes[c.likeliest()][from:]
	for i, v := range samples {
		samples[i] = int16(min(max(float32(v)-echo[i], -32767), 32767))
	}
}

func (c *canceller) endPeriod() {
	heard := c.likeliest()
	if heard == noEcho {
		c.silent++
	} else {
		c.silent = 0
		c.path.learn(&c.sent[heard], &c.received, c.residual(heard, 0))
		c.predict()
	}
	c.start += messageSamples
	c.resetMisfits(heard)
}

// residual returns the energy that a message's echo leaves of the period, from a place on.
func (c *canceller) residual(m Message, from int) float32 {
	return distance(c.received[from:], c.echoes[m][from:])
}

// isResidue reports whether a preamble is so faint, and so near the echo's own, that it is what the subtraction left.
func (c *canceller) isResidue(p preamble) bool {
	const faint = 0.02 // in energy, and 15 % in level
	clock := messageClock{last: c.start + echoLead + syncSamples - 2*messageSamples}
	off, _ := clock.offBy(p.end)
	return abs(off) < echoTaps && p.squares < faint*energyOf(c.echoes[Start][toneSamples:syncSamples])
}

// distance is the energy of the difference, sharpened as the receiver does it.
func distance(a, b []float32) (sum float32) {
	for i := sharpReach; i < len(a)-sharpReach; i++ {
		v := 2*(a[i]-b[i]) - (a[i-sharpReach] - b[i-sharpReach]) - (a[i+sharpReach] - b[i+sharpReach])
		sum += v * v
	}
	return sum
}

var silentPeriod period

func energyOf(samples []float32) float32 { return distance(samples, silentPeriod[:]) }
