package report

import (
	"bytes"
	"encoding/base64"
	"errors"
	"fmt"
	"html/template"
	"regexp"
	"slices"
	"strings"
	"time"

	"example.com/psap-sip/internal/lab/bench"
	"example.com/psap-sip/internal/lab/cases"
	"example.com/psap-sip/internal/lab/decode"
	"example.com/psap-sip/sip"
)

// section is the part of the HTML page for one case.
type section struct {
	*bench.Result
	ID      string // its anchor, and the start of its files' names
	Ladder  []rung
	Signals []waveform
	Capture string
}

// rung is one message in a ladder diagram.
type rung struct {
	At    time.Duration // since the case's first message
	Ours  bool
	Modem bool
	Label string
	Text  string // the whole SIP message; "" for a modem's message

	time time.Time
}

// waveform is the audio file and the plot of one call.
type waveform struct {
	File string
	Plot template.URL
}

// sides returns the names of the other side, and of ours.
func (r *Report) sides() []string {
	if r.Subject == cases.PSAP {
		return []string{"Answering point", "Simulated vehicle"}
	}
	return []string{"Vehicle", "Test PSAP"}
}

// addAudio adds a call's plot and its modem messages.
// It decodes the messages from the recording, so that the ladder shows what was really sent.
func (s *section) addAudio(name string, wav []byte, began time.Time, r *Report) error {
	d := decode.Decoder{Tables: r.Tables, Channels: r.sides(), Plot: new(decode.Plot)}
	d.Report = func(e decode.Entry) {
		s.Ladder = append(s.Ladder, rung{time: began.Add(e.At), Ours: e.Source == r.sides()[1], Modem: true, Label: e.Label()})
	}
	var svg bytes.Buffer
	err := errors.Join(d.Read(bytes.NewReader(wav)), d.Plot.WriteSVG(&svg))
	s.Signals = append(s.Signals, waveform{name, template.URL("data:image/svg+xml;base64," + base64.StdEncoding.EncodeToString(svg.Bytes()))})
	return err
}

// addSignalling adds the SIP messages, except OPTIONS, to the ladder. It then sorts the ladder and limits its length.
func (s *section) addSignalling() {
	const maxRungs = 200
	const probeMethod = "OPTIONS"
	for _, p := range s.Packets {
		m, ok := sip.ParseMessage(p.Data)
		if ok && p.SIP && m.Method != probeMethod {
			s.Ladder = append(s.Ladder, rung{time: p.At, Ours: p.Sent, Label: label(m, p.Data), Text: asText(p.Data)})
		}
	}
	slices.SortStableFunc(s.Ladder, func(a, b rung) int { return a.time.Compare(b.time) })
	s.Ladder = s.Ladder[:min(len(s.Ladder), maxRungs)]
	for i := range s.Ladder {
		s.Ladder[i].At = s.Ladder[i].time.Sub(s.Ladder[0].time)
	}
}

func label(m *sip.Message, data []byte) string {
	first, _, _ := strings.Cut(string(data), "\n")
	text := strings.TrimSpace(strings.ReplaceAll(first, "SIP/2.0", ""))
	switch {
	case m.Status != 0:
		text += " (" + m.Method + ")"
	case m.Method != "INVITE":
		text = m.Method
	}
	if m.Data.MSD != nil {
		text += ", with an MSD"
	}
	switch control := m.Data.Control; {
	case control == nil:
	case control.Ack != nil:
		text += fmt.Sprintf(`, received="%t"`, control.Ack.Received)
	case control.Refusal != nil:
		text += `, success="false"`
	case control.RequestMSD:
		text += ", request for an MSD"
	case control.Unsupported:
		text += ", another request"
	}
	return Printable(text)
}

// secrets matches the SRTP keys and the digest credentials in a message.
// They are hidden, because a report is given to others.
var secrets = regexp.MustCompile(`(?im)(inline:|^(?:proxy-)?authorization:)[^\r\n]*`)

func asText(message []byte) string {
	var lines []string
	for line := range strings.Lines(secrets.ReplaceAllString(string(message), "$1 (hidden)")) {
		lines = append(lines, Printable(strings.TrimRight(line, "\r\n")))
	}
	return strings.Join(lines, "\n")
}
