package offline

import (
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"example.com/psap-sip/internal/support/audio"
	"example.com/psap-sip/modem"
)

// Log is what a transmitter is to send. As text, each line is a sample's number and a signal.
type Log []Line

// Line is one line of a Log, and begins a signal.
// For a vehicle, the previous signal ends at the start of the frame that contains At.
type Line struct {
	At     modem.Sample
	Signal string
}

// The signals that are not one control message.
const (
	pushing = "PUSH" // repeated
	uplink  = "UPLINK"
	stop    = "STOP"
	end     = "END"
)

// maxLength is the longest signal that a log may ask for: ten hours.
const maxLength = 10 * 3600 * modem.SampleRate

func (l Log) String() string {
	var b strings.Builder
	for _, line := range l {
		fmt.Fprintln(&b, line.At, line.Signal)
	}
	return b.String()
}

// ParseLog reads what String writes. A # begins a comment.
func ParseLog(text string) (l Log, err error) {
	for n, line := range strings.Split(text, "\n") {
		line, _, _ = strings.Cut(line, "#")
		words := strings.Fields(line)
		if len(words) == 0 {
			continue
		}
		at, err := strconv.ParseUint(words[0], 10, 32)
		if at > maxLength {
			return nil, fmt.Errorf("line %d is after sample %d; a log may last for ten hours", n+1, maxLength)
		}
		goesBack := len(l) > 0 && modem.Sample(at) < l[len(l)-1].At
		if err != nil || len(words) == 1 || goesBack {
			return nil, fmt.Errorf("line %d is not a sample number, in rising order, and a signal; write it like 3200 NACK", n+1)
		}
		l = append(l, Line{modem.Sample(at), strings.Join(words[1:], " ")})
	}
	return l, nil
}

// signal returns the samples of the named signal: a part that is sent once, and a part that is then repeated.
// The payload p is nil for a PSAP.
func signal(t *modem.Tables, name string, p *modem.Payload) (once, repeated []int16, err error) {
	is := func(other string) bool { return strings.EqualFold(name, other) }
	switch {
	case is(stop) || is(end):
		return nil, nil, nil
	case p == nil:
		messages := []modem.Message{modem.Start, modem.Nack, modem.Ack}
		for bits := range uint8(16) {
			messages = append(messages, modem.Hlack(bits))
		}
		if i := slices.IndexFunc(messages, func(m modem.Message) bool { return is(m.String()) }); i >= 0 {
			return t.Control(messages[i]), nil, nil
		}
		return nil, nil, fmt.Errorf("a PSAP cannot send %q; write START, NACK, ACK, HLACK and four bits, or END", name)
	case is(pushing):
		return nil, t.Control(modem.Push), nil
	}
	for _, mode := range []modem.Mode{modem.Fast, modem.Robust} {
		if sync := t.Uplink(p, mode, 0); is(fmt.Sprint(uplink, " ", mode)) {
			return sync, t.Uplink(p, mode, 8)[len(sync):], nil
		}
	}
	return nil, nil, fmt.Errorf("a vehicle cannot send %q; write PUSH, UPLINK fast, UPLINK robust, STOP or END", name)
}

// Render writes the log's signals as raw PCM.
// They are a vehicle's signals with the payload p, or a PSAP's signals if p is nil.
func (l Log) Render(t *modem.Tables, p *modem.Payload, out io.Writer) error {
	var written modem.Sample
	// write repeats samples, or silence if there are none, up to the sample number until.
	write := func(samples []int16, until modem.Sample) (err error) {
		if len(samples) == 0 {
			samples = make([]int16, modem.SampleRate)
		}
		for written < until && err == nil {
			n := min(modem.Sample(len(samples)), until-written)
			_, err = out.Write(audio.PCM(samples[:n]))
			written += n
		}
		return err
	}
	for i, line := range l {
		once, repeated, err := signal(t, line.Signal, p)
		if err != nil {
			return fmt.Errorf("sample %d: %w", line.At, err)
		}
		until := line.At + modem.Sample(len(once)+len(repeated))
		if i+1 < len(l) {
			until = l[i+1].At
			if p != nil {
				until -= until % modem.FrameSamples
			}
		}
		if err := write(nil, line.At); err != nil {
			return err
		}
		if err := write(once, min(until, line.At+modem.Sample(len(once)))); err != nil {
			return err
		}
		if err := write(repeated, until); err != nil {
			return err
		}
	}
	return nil
}
