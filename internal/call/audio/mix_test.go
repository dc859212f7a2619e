package audio

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"example.com/psap-sip/internal/call/leg"
	"example.com/psap-sip/internal/records/recording"
	"example.com/psap-sip/internal/support/opencore"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/media"
	"example.com/psap-sip/media/amr"
	"example.com/psap-sip/sip"
)

type idleModem struct{}

func (idleModem) Receive(*media.Frame)         {}
func (idleModem) Transmit(*media.Samples) bool { return false }
func (idleModem) Transmitting() bool           { return false }
func (idleModem) BlocksVoice() bool            { return false }

// phone is a leg, and the stream at its far end.
type phone struct {
	leg    *leg.SIP
	far    *media.Stream
	hertz  float64
	frame  media.Frame
	loudly int // How many loud frames the far end has got.
}

func newPhone(t *testing.T, ports *media.Pool, codec media.Codec, hertz float64) *phone {
	t.Helper()
	loopback := netip.MustParseAddr("127.0.0.1")
	var ends [2]*media.Stream
	for i := range ends {
		var err error
		ends[i], err = ports.Open(loopback)
		testenv.Check(t, err)
		t.Cleanup(ends[i].Close)
	}
	band, _ := codec.Band()
	payloadType := map[media.Codec]uint8{media.PCMA: 8, media.AMR: 96, media.AMRWB: 97}[codec]
	for i, end := range ends {
		testenv.Check(t, end.Configure(media.Session{
			Remote:      netip.AddrPortFrom(loopback, ends[1-i].Port()),
			Codec:       codec,
			PayloadType: payloadType,
			Send:        true,
			Library:     opencore.System(),
			AMR:         amr.Format{Band: band},
		}))
	}
	p := &phone{leg: new(leg.SIP), far: ends[1], hertz: hertz}
	p.leg.Media().Audio = ends[0]
	p.leg.Media().Negotiated = sip.Media{Codec: sip.Codec(codec), Send: true, Receive: true}
	return p
}

// talk sends frame n of the phone's tone, and reads what has arrived.
func (p *phone) talk(n int) {
	media.Tone(&p.frame.Samples, n, p.hertz, 20000)
	p.far.Write(&p.frame.Samples)
	p.far.Poll(time.Now())
	for p.far.Read(&p.frame) {
		if slices.Max(p.frame.Samples[:]) > 5000 {
			p.loudly++
		}
	}
}

func TestMixingAllocatesNothingForAFrame(t *testing.T) {
	for name, codecs := range map[string][]media.Codec{
		"G.711": {media.PCMA, media.PCMU, media.PCMA, media.PCMU, media.PCMA},
		"AMR":   {media.AMR, media.AMRWB, media.PCMA},
	} {
		t.Run(name, func(t *testing.T) {
			ports := media.NewPool(47000, 47999)
			b := NewBridge(Config{Loop: leg.NewLoop(ports), Modem: idleModem{}, Record: func() *recording.Recording { return nil }})
			var phones []*phone
			for i, codec := range codecs {
				if _, isAMR := codec.Band(); isAMR {
					testenv.AMR(t)
				}
				phones = append(phones, newPhone(t, ports, codec, float64(400+300*i)))
			}
			b.SetCaller(phones[0].leg)
			b.AddOperator(phones[1].leg)
			for _, party := range phones[2:] {
				b.AddParty(party.leg)
				b.Answered(party.leg)
			}
			scene := Scene{Bridged: phones[1].leg, Audible: phones[1].leg}
			const frames = 100
			n := 0
			allocations := testing.AllocsPerRun(frames, func() {
				b.BeginTick(scene)
				for _, p := range phones {
					p.talk(n)
					b.Poll(p.leg, scene)
				}
				b.BeginFrame()
				b.SendToCaller(scene, time.Now())
				b.SendToMembers(scene, time.Now())
				n++
			})
			if allocations != 0 {
				t.Errorf("a frame makes %v allocations", allocations)
			}
			for i, p := range phones {
				if p.loudly < frames/2 {
					t.Errorf("phone %d has heard the others in %d of %d frames", i, p.loudly, frames)
				}
			}
		})
	}
}

func TestTheDelayOfAStallIsGoneWithinASecond(t *testing.T) {
	const stallBegins, stallEnds = 10, 30
	c := newChannel()
	var sent int16
	for tick := range int16(stallEnds + second) {
		for isStalled := tick >= stallBegins && tick < stallEnds; !isStalled && sent <= tick; sent++ {
			c.push(&media.Frame{Samples: media.Samples{sent}}, false)
		}
		c.advance()
	}
	if behind := sent - 1 - c.voice[0]; behind > 1 {
		t.Errorf("the mixer is %d frames behind the talker, want at most 1", behind)
	}
}
