package modem

// Our own downlink can come back as echo on the voice path. It is also present in a recording that mixes both
// directions into one channel. The downlink is a known signal that repeats every 400 ms, so the receiver can
// find it, fit the echo's path, and subtract it.

const (
	echoTaps = 64 // the length of the echo path: 8 ms, which covers a telephone filter's ringing
	echoLead = 16 // how many of those taps come before the strongest

	// echoMemory is the factor by which earlier evidence of the path fades with each new message.
	echoMemory = 0.8
	// maxSilentEchoes is the number of periods in a row without an echo after which the path is forgotten.
	maxSilentEchoes = 2
)

// noEcho stands for a period that contains no echo of Start, Nack or Ack. It borrows the next value, that of
// Push, which the downlink never carries.
const noEcho = Push

// echoFinder looks for two link-layer messages of the downlink in a row. The zero value is ready for use.
type echoFinder struct {
	unread [8]preamble // the best preamble of each recent frame, kept until its data field has arrived
	heard  [4]downlinkMessage
	next   int // the index in heard to write next
}

// downlinkMessage is a message of the downlink that was found in the received stream.
type downlinkMessage struct {
	start   Sample // the start of its period, echoLead samples before the message
	message Message
	heard   bool
}

// find is called for each frame, with the position in that frame where a preamble fits best. It returns a pair
// of messages once it has found two that are one period apart.
func (f *echoFinder) find(t *Tables, h *history, best preamble) (pair [2]downlinkMessage, found bool) {
	slot := &f.unread[h.end()/FrameSamples%Sample(len(f.unread))]
	due := *slot
	*slot = best
	if abs(due.score()) < preambleScore {
		return pair, false
	}
	field := reading{fieldReading: t.readField(h, due.end+linkField, due.sign())}
	mayBePush := Message(field.value) == Push || Message(field.value) == t.push
	if !field.likely() || mayBePush {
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

// period holds the samples from the start of one message to the start of the next.
type period [messageSamples]float32

// canceller subtracts the downlink from the received stream, once its path is known.
type canceller struct {
	path   echoPath
	sent   [noEcho]period
	echoes [noEcho + 1]period // what each message leaves in the stream

	start    Sample // the start of the present period
	received period
	misfit   [noEcho + 1]float32 // how badly each echo fits the period so far
	silent   int                 // periods in a row without an echo
}

// newCanceller fits the echo path to two messages in the history. It returns nil if the fitted echo does not
// explain the data field of the second message.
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

// load begins the period at start, and copies the part of it that the history already has.
func (c *canceller) load(h *history, start Sample) {
	c.start = start
	for i := range c.received {
		c.received[i] = float32(h.at(start + Sample(i)))
	}
}

// predict computes the echo of each message from the present estimate of the path.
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

// resetMisfits prepares for a new period. It favours the message of the last period, by a margin that an
// uplink's tone cannot outweigh.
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

// cancel subtracts the echo from a frame that begins at sample at. It reports whether the
// stream still has an echo.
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

// cancelPart subtracts the echo from samples, which begin at offset from in the period. Samples of a frame with
// losses are not used as evidence of the echo.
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

// residual returns the energy that remains in the period, from offset from on, when
// the echo of m is subtracted.
func (c *canceller) residual(m Message, from int) float32 {
	return distance(c.received[from:], c.echoes[m][from:])
}

// isResidue reports whether p is what the subtraction left of the echo's own preamble: it is faint,
// and has the echo's timing.
func (c *canceller) isResidue(p preamble) bool {
	const faint = 0.02 // a ratio of energies, which is about 15 % in level
	clock := messageClock{last: c.start + echoLead + syncSamples - 2*messageSamples}
	off, _ := clock.offBy(p.end)
	return abs(off) < echoTaps && p.squares < faint*energyOf(c.echoes[Start][toneSamples:syncSamples])
}

// distance returns the energy of the difference between a and b, after the filter of sharpen.
func distance(a, b []float32) (sum float32) {
	for i := sharpReach; i < len(a)-sharpReach; i++ {
		v := 2*(a[i]-b[i]) - (a[i-sharpReach] - b[i-sharpReach]) - (a[i+sharpReach] - b[i+sharpReach])
		sum += v * v
	}
	return sum
}

var silentPeriod period

func energyOf(samples []float32) float32 { return distance(samples, silentPeriod[:]) }
