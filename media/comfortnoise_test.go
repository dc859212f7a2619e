package media

import (
	"math"
	"testing"
	"time"

	"github.com/pion/rtp"

	"example.com/psap-sip/media/amr"
)

// noiseHeard lets the relay fill for some frames from a time on, and describes what the phone gets.
func (rig *relayRig) noiseHeard(from time.Duration, frames int) (mean background) {
	for i := range frames {
		now := rig.began.Add(from + time.Duration(i)*FrameDuration)
		rig.out.FillFor(rig.in, now)
		rig.phone.receiveAll(now, func(p *rtp.Packet) {
			var samples [FrameSamples]int16
			PCMA.Decode(samples[:], p.Payload)
			b := backgroundOfFrame(&samples)
			mean.level += b.level / float64(frames)
			mean.tilt += b.tilt / float64(frames)
		})
	}
	return mean
}

func (rig *relayRig) deliver(payloadType uint8, payload []byte) {
	h := rig.talker.out
	h.PayloadType = payloadType
	rig.talker.send(h, copy(rig.talker.payload(), payload))
	rig.talker.out.Timestamp += rig.talker.frameTicks()
	rig.in.Poll(rig.began)
}

// aLawSilence is the level of silence in A-law, which has no code for 0.
const aLawSilence = 8

func TestAListenerHearsTheNoiseThatAPacketDescribes(t *testing.T) {
	simulate(t, func(t *testing.T) {
		for payload, want := range map[string]background{
			"\x28":     {level: 328},
			"\x28\x19": {level: 328, tilt: 0.8},
			"\x05":     {level: maxNoiseLevel},
			"\x00":     {level: aLawSilence, tilt: 1},
			"":         {level: aLawSilence, tilt: 1},
		} {
			rig := newRelayRig(t, PCMA, PCMA, amr.Format{})
			rig.deliver(comfortNoiseType, []byte(payload))
			got := rig.noiseHeard(time.Minute, 50)
			if math.Abs(got.level/want.level-1) > 0.1 || math.Abs(got.tilt-want.tilt) > 0.05 {
				t.Errorf("%x: got %+v, want %+v", payload, got, want)
			}
			rig.deliver(8, make([]byte, FrameSamples))
			if got := rig.noiseHeard(2*time.Minute, 1).level; got != aLawSilence {
				t.Errorf("%x: got the level %v after the next speech, want silence", payload, got)
			}
		}
	})
}

func TestAMRsComfortNoiseIsForPeopleAndEndsWithItsSender(t *testing.T) {
	simulate(t, func(t *testing.T) {
		rig := newRelayRig(t, AMR, PCMA, amr.Format{})
		var descriptor amr.Frame
		copy(descriptor[:], stored(amr.Narrow, "s"))
		descriptor[1] = 3
		rig.deliver(96, amr.Format{}.Pack(nil, &descriptor))

		var f Frame
		if !rig.in.Read(&f) || f.Samples != (Samples{}) {
			t.Errorf("the modem's frame begins %v, want a frame of silence", f.Samples[:4])
		}
		if got := rig.noiseHeard(0, 40).level; math.Abs(got-300) > 30 {
			t.Errorf("got the level %.0f, want the decoder's 300", got)
		}
		if got := rig.noiseHeard(2*descriptorLifetime, 1).level; got != aLawSilence {
			t.Errorf("got the level %.0f long after the last descriptor, want silence", got)
		}
	})
}
