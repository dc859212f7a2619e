package e2e

import (
	"bytes"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/pion/rtp"
	"github.com/zaf/g711"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/test/memnet"
	"example.com/psap-sip/internal/test/siptest"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/modem"
)

// relayToOperator bridges a caller's socket to an operator's, and plays the caller's packets.
func relayToOperator(t *testing.T, packets []siptest.Packet) (e *endpoint, operator *siptest.Audio) {
	pbx, operator := siptest.UDP(t, loopback), siptest.NewAudio(t, loopback)
	e = start(t, "timers: {t4: 20ms}\noperator: {targets: '%s'}", pbx.URI("desk"))
	d, caller := e.scriptedCaller("sip:112@psap.invalid")
	to := d.Invite(caller.SDP("8")).Media()
	pbx.Accept(operator.SDP("8"))
	e.await(event.OperatorConnected)
	caller.Play(to, packets)
	return e, operator
}

func isSilence(p *rtp.Packet) bool { return bytes.Count(p.Payload, []byte{0xd5}) == len(p.Payload) }

// This test keeps real time, because only the kernel's sockets are relayed by a media.Poller.
func TestSpeechIsRelayedAsItCameAndSilenceFollows(t *testing.T) {
	callLane.join(t)
	packets := slices.Delete(siptest.Packetize(tone(sim.CallerVoice, 1200*time.Millisecond), 240), 20, 21)
	_, operator := relayToOperator(t, packets)
	testenv.Eventually(t, "the node's own silence to follow the speech", func() bool {
		all := operator.Inbox.All()
		return len(all) > len(packets) && isSilence(all[len(all)-1])
	})
	all := operator.Inbox.All()
	for i, p := range all[1:] {
		same(t, "SSRC", p.SSRC, all[i].SSRC)
		above(t, "the step of the timestamp", int32(p.Timestamp-all[i].Timestamp), 0)
	}
	speech := slices.DeleteFunc(slices.Clone(all), isSilence)
	if len(speech) != len(packets) {
		t.Fatalf("got %d packets of speech, want %d", len(speech), len(packets))
	}
	for i, p := range speech {
		sameItems(t, fmt.Sprint("payload ", i), p.Payload, packets[i].Payload...)
	}
	above(t, "the step of the timestamp at the lost packet", speech[20].Timestamp-speech[19].Timestamp, 2*240-1)
}

func TestAnOperatorHearsAtMost80msOfAPush(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		for _, size := range []int{80, 160, 240} {
			push := slices.Concat(make([]int16, 2000+size/3), slices.Repeat(labTables.Control(modem.Push), 4))
			e, operator := relayToOperator(t, siptest.Packetize(push, size))
			e.await(event.Initiation)
			letTimePass(time.Second / 4) // for what is still on its way to the operator
			heard := 0
			for _, p := range operator.Inbox.All() {
				if isTick := len(p.Payload) == 160 && !slices.ContainsFunc(p.Payload, isLoud); !isTick {
					heard += len(p.Payload) - bytes.Count(p.Payload, []byte{0xd5})
				}
			}
			if heard == 0 || heard > 80*8 {
				t.Errorf("in packets of %d samples, the operator heard %d ms", size, heard/8)
			}
		}
	})
}

func isLoud(octet byte) bool { return g711.DecodeAlawFrame(octet) > 2000 }
