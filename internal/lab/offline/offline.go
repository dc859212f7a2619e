// Package offline runs the PSAP's or the vehicle's modem on files.
// It can run a whole modem, or run the receiver and the transmitter separately, with a message log between them.
package offline

import (
	"errors"
	"fmt"
	"io"

	"example.com/psap-sip/internal/support/audio"
	"example.com/psap-sip/internal/tables"
	"example.com/psap-sip/modem"
)

// Side is a modem that is being run.
type Side struct {
	// Name is the recording's file name, if it has one. Its extension gives the format of samples without a header.
	Name string

	process func(in, out *modem.Frame) []modem.Notice
	sending func() bool
	// Notice, if set, sees all that the modem reports.
	Notice func(modem.Notice)
	log    Log
}

// PSAP returns an answering point's modem. It sends START at once, or after a push message if waitForPush is set.
// It acknowledges a valid MSD with a higher-layer ACK that has the bits hlack.
func PSAP(s *tables.Set, waitForPush bool, hlack uint8) *Side {
	psap := s.NewPSAP()
	if !waitForPush {
		psap.SendStart()
	}
	return &Side{process: func(in, out *modem.Frame) []modem.Notice {
		notices := psap.Process(in, out)
		for _, n := range notices {
			switch n.Kind {
			case modem.Initiated:
				psap.SendStart()
			case modem.Received:
				if _, _, err := s.Decode(n.Payload); err == nil {
					psap.SendHlack(hlack)
				}
			default:
			}
		}
		return notices
	}}
}

// IVS returns a vehicle's modem. If pushes is set, it begins by sending push messages.
func IVS(s *tables.Set, p *modem.Payload, pushes bool) *Side {
	ivs := modem.NewIVS(s.Tables, p)
	side := &Side{process: ivs.Process, sending: ivs.Sending}
	if pushes {
		ivs.SendStart()
		side.log = Log{{0, pushing}}
	}
	return side
}

// Run plays a recording to the modem, writes its answer as raw PCM, and returns the log of what it sent.
func (s *Side) Run(recording io.Reader, answer io.Writer) (Log, error) {
	r, err := audio.NewNamedReader(s.Name, recording)
	if err != nil {
		return nil, err
	}
	var out modem.Frame
	for at := modem.Sample(0); ; at += modem.FrameSamples {
		frames, err := r.Next()
		if errors.Is(err, io.EOF) {
			return append(s.log, Line{at, end}), nil
		} else if err != nil {
			return nil, err
		}
		wasSending := s.sending != nil && s.sending()
		for _, n := range s.process((*modem.Frame)(&frames[0]), &out) {
			if n.Kind == modem.Sending {
				s.log = append(s.log, Line{n.At, n.Message.String()})
			} else if n.Kind == modem.Synced && s.sending != nil {
				s.log = append(s.log, Line{n.At, fmt.Sprint(uplink, " ", n.Mode)})
			}
			if s.Notice != nil {
				s.Notice(n)
			}
		}
		if wasSending && !s.sending() {
			s.log = append(s.log, Line{at, stop})
		}
		if _, err := answer.Write(audio.PCM(out[:])); err != nil {
			return nil, err
		}
	}
}
