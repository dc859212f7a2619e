package tables

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"example.com/psap-sip/modem"
)

// comparison is how our control messages compare with one recording of the PSAP's output.
type comparison struct {
	heard []modem.Notice
	score int // the samples that equal ours and are not zero, less the samples that differ
	err   error
}

// compareControl puts our control messages where the recording has them, and compares every sample.
func compareControl(t *modem.Tables, recording []int16) (c comparison) {
	c.heard = slices.DeleteFunc(slices.Collect(notices(t, recording)), func(n modem.Notice) bool { return n.Kind != modem.Heard || n.At < 0 })
	if len(c.heard) == 0 {
		c.err = fmt.Errorf("no control message recognised in %d samples", len(recording))
		return c
	}
	ours := make([]int16, len(recording))
	length := len(t.Control(modem.Start))
	for i, n := range c.heard {
		copy(ours[min(int(n.At), len(ours)):], t.Control(n.Message))
		if i == 0 || c.err != nil {
			continue
		}
		if step := int(n.At - c.heard[i-1].At); step < length || n.Message == c.heard[i-1].Message && step%length != 0 {
			c.err = fmt.Errorf("%v at sample %d comes %d samples after the message before, not %d", n.Message, n.At, step, length)
		}
	}
	// The last message may be cut short, so that its end is missing or it cannot be read at all.
	last := int(c.heard[len(c.heard)-1].At)
	compared := min(max(len(recording)-length, last), last+length, len(recording))
	first, differing := 0, 0
	for i, v := range slices.Backward(ours) {
		switch {
		case v == recording[i] && v != 0:
			c.score++
		case v != recording[i] && i < compared:
			first = i
			differing++
		}
	}
	c.score -= differing
	if differing > 0 && c.err == nil {
		c.err = fmt.Errorf("%d of %d samples differ from ours, the first at sample %d; the first message begins at %d", differing, compared, first, c.heard[0].At)
	}
	return c
}

func (c comparison) outcome() Outcome {
	note := fmt.Sprintf("ok, %d messages", len(c.heard))
	if at := slices.IndexFunc(c.heard, func(n modem.Notice) bool { return n.Message == modem.Ack }); at >= 0 {
		note += fmt.Sprintf(", ACK from %.2f s", c.heard[at].At.Duration().Seconds())
	}
	return Outcome{Note: note, Err: c.err}
}

// control is a candidate for the control messages, and how it compares with the PSAP's recordings.
type control struct {
	params      modem.Params
	comparisons []comparison
	score       int
	messages    []modem.Message
}

func newControl(p modem.Params, downlinks [][]int16) *control {
	c := &control{params: p}
	t, err := modem.NewTables(&p)
	if err != nil {
		c.score = math.MinInt
		return c
	}
	for _, recording := range downlinks {
		result := compareControl(t, recording)
		c.comparisons = append(c.comparisons, result)
		c.score += result.score
		for _, n := range result.heard {
			c.messages = append(c.messages, n.Message)
		}
	}
	return c
}

// chooseControl chooses the data fields and the sync frame of the control messages in p. It cannot fail, because ours are always a candidate.
func chooseControl(e *edition, p *modem.Params, cases []*testCase) []Finding {
	const maxDownlinks = 32
	var downlinks [][]int16
	for _, c := range cases {
		if c.downlink != nil && len(downlinks) < maxDownlinks {
			downlinks = append(downlinks, c.downlink)
		}
	}
	best := newControl(*p, downlinks)
	// The archive's values win a tie, unless they give the same waveforms other meanings.
	offer := func(change func(*modem.Params)) {
		trial := best.params
		if change(&trial); trial == best.params {
			return
		}
		if c := newControl(trial, downlinks); c.score > best.score || c.score == best.score && slices.Equal(c.messages, best.messages) {
			best = c
		}
	}
	fields, err := e.waveform(dlPcmData)
	if err == nil && !hearsItself(fields) {
		err = errors.New("the modem cannot tell its four messages apart")
	}
	if err == nil {
		offer(func(trial *modem.Params) { trial.Fields = fields.Fields })
	}
	if frame, err := e.waveform(syncFrame); err == nil && frame.Preamble == lab().Params().Preamble && frame.ControlPreamble != lab().Params().ControlPreamble {
		offer(func(trial *modem.Params) { trial.ControlPreamble = frame.ControlPreamble })
	}
	var findings []Finding
	if learned := best.learnSyncFrame(downlinks); learned != nil {
		best = learned
		findings = append(findings, Finding{Name: "control sync frame", Result: "differed from ours; taken from the PSAP's recordings"})
	}
	*p = best.params
	o := outcome{err: err, isUsed: err == nil && p.Fields == fields.Fields, usedIsOurs: p.Fields == lab().Params().Fields}
	o.isUnproved = o.isUsed && best.hasUnheardChange()
	return append(findings, o.finding(dlPcmData))
}

// hasUnheardChange reports whether a data field differs from ours, and is in no link-layer message of the recordings.
func (c *control) hasUnheardChange() bool {
	for word, ours := range &lab().Params().Fields {
		if c.params.Fields[word] != ours && !slices.Contains(c.messages, modem.Message(word)) {
			return true
		}
	}
	return false
}

// hearsItself reports whether the modem reads each of its own link-layer messages correctly.
func hearsItself(p *modem.Params) bool {
	if p.Fields == lab().Params().Fields {
		return true
	}
	t, _ := modem.NewTables(p) // the caller has validated p
	sent := []modem.Message{modem.Start, modem.Nack, modem.Ack, modem.Push}
	var recording []int16
	for _, m := range sent {
		recording = append(recording, t.Control(m)...)
	}
	return slices.Equal(newControl(*p, [][]int16{recording}).messages, sent)
}

// learnSyncFrame handles a PSAP whose control messages have another preamble than ours. It returns a candidate with
// the recorded preamble, if that reproduces a recording and c reproduces none. Otherwise it returns nil.
func (c *control) learnSyncFrame(downlinks [][]int16) *control {
	const minMessages = 3 // so that the preamble is confirmed by another than the one that we copy
	if slices.ContainsFunc(c.comparisons, func(result comparison) bool { return result.err == nil }) {
		return nil
	}
	for i, result := range c.comparisons[:min(len(c.comparisons), 3)] {
		if len(result.heard) < minMessages || result.heard[0].Inverted {
			continue
		}
		p := c.params
		copy(p.ControlPreamble[:], downlinks[i][result.heard[0].At+toneSamples:])
		if learned := newControl(p, downlinks); learned.score > c.score && learned.comparisons[i].err == nil {
			return learned
		}
	}
	return nil
}
