package modem

import (
	"math/rand/v2"
	"time"

	"example.com/psap-sip/internal/test/channel"
)

// labTables is shared by all tests, because tables never change and are costly to build.
var labTables = Lab()

// loop is a PSAP and a vehicle with a channel each way.
type loop struct {
	psap       *PSAP
	ivs        *IVS
	up, down   channel.Stage
	echo       channel.Stage // the path from the downlink into the uplink, or nil
	acoustic   channel.Stage // the same path within the vehicle, before its codec, or nil
	deafToEcho bool          // the PSAP subtracts no echo, like a plain receiver
	decode     func(*Attempt)

	frames           int
	atPSAP, atIVS    []Notice
	downlink, uplink channel.Frame
	seen             int // how many notices of atPSAP until has already examined
}

func newLoop(t *Tables, p *Payload, r *rand.Rand, up, down channel.Impairment) *loop {
	return &loop{psap: NewPSAP(t), ivs: NewIVS(t, p), up: up(r), down: down(r), decode: (*Attempt).Run}
}

func lossOf(f *channel.Frame) Loss {
	if f.Lost {
		return LostFrame
	}
	return 0
}

func (l *loop) step() {
	l.downlink, l.uplink = channel.Frame{}, channel.Frame{}
	l.psap.Transmit((*Frame)(&l.downlink.Samples))
	echo := l.downlink
	l.down(&l.downlink)
	l.ivs.Receive((*Frame)(&l.downlink.Samples), 0) // a vehicle's modem is not told of losses
	l.ivs.Transmit((*Frame)(&l.uplink.Samples))
	l.addEcho(l.acoustic, l.downlink)
	l.up(&l.uplink)
	l.addEcho(l.echo, echo)
	if l.deafToEcho {
		l.psap.rx.finder = echoFinder{}
	}
	l.psap.Receive((*Frame)(&l.uplink.Samples), lossOf(&l.uplink))
	if a := l.psap.Attempt(); a != nil {
		l.decode(a)
		l.psap.Finish(a)
	}
	l.frames++
	l.atPSAP = append(l.atPSAP, l.psap.Notices()...)
	l.atIVS = append(l.atIVS, l.ivs.Notices()...)
}

func (l *loop) addEcho(path channel.Stage, downlink channel.Frame) {
	if path == nil {
		return
	}
	path(&downlink)
	for i, v := range downlink.Samples {
		l.uplink.Samples[i] = channel.Clip(float64(l.uplink.Samples[i]) + float64(v))
	}
}

// until runs the loop until the PSAP gives a notice of the given kind. It reports false if
// none comes within the limit.
func (l *loop) until(kind Kind, limit time.Duration) (Notice, bool) {
	for range limit / Sample(FrameSamples).Duration() {
		for l.seen < len(l.atPSAP) {
			l.seen++
			if l.atPSAP[l.seen-1].Kind == kind {
				return l.atPSAP[l.seen-1], true
			}
		}
		l.step()
	}
	return Notice{}, false
}

// randomPayload returns so many random octets, padded with zeros.
func randomPayload(r *rand.Rand, octets int) *Payload {
	p := new(Payload)
	for i := range octets {
		p[i] = byte(r.Uint32())
	}
	return p
}
