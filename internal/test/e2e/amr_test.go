package e2e

import (
	"bytes"
	"fmt"
	"math"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/support/audio"
	"example.com/psap-sip/internal/test/memnet"
	"example.com/psap-sip/internal/test/rtpengine"
	"example.com/psap-sip/internal/test/siptest"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/media"
	"example.com/psap-sip/media/amr"
	"example.com/psap-sip/modem"
	"example.com/psap-sip/sip"
)

// stationWithCodec returns a station at which a profile takes calls in one codec.
func stationWithCodec(t *testing.T, codec sip.Codec, p sim.Profile) *sim.Station {
	o := sim.Answering(p)
	o.SIP.Codecs.List = []sip.Codec{codec}
	return station(t, o)
}

func TestAMROnEitherLeg(t *testing.T) {
	testenv.AMR(t)
	for _, legs := range [][2]sip.Codec{{sip.AMR, sip.PCMA}, {sip.AMRWB, sip.AMRWB}, {sip.PCMU, sip.AMR}} {
		t.Run(fmt.Sprint(legs), func(t *testing.T) {
			memnet.Simulate(t, func(t *testing.T) {
				operators := stationWithCodec(t, legs[1], sim.Profile{Voice: sim.OperatorVoice})
				e := start(t, "operator: {targets: '%v'}", operators.URI("desk"))
				profile := inBandVehicle()
				profile.Codec = legs[0]
				vehicle := e.call(profile)
				same(t, "codec", e.await(event.Answered).Codec, event.CodecOf(legs[0]))
				same(t, "VIN", e.await(event.MSDReceived).MSD.VIN, vin)
				operator := nthCalled(t, operators, 1)
				vehicle.hears(sim.OperatorVoice, vehicle.await(sim.Acknowledged).At)
				operator.hears(sim.CallerVoice)
				vehicle.Press("7")
				same(t, "key", operator.await(sim.Pressed).Text, "7")
			})
		})
	}
}

func TestACallBackInAMR(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		testenv.AMR(t)
		trunk := stationWithCodec(t, sip.AMRWB, pullVehicle())
		e := start(t, "trunks: [{addresses: 127.0.0.1, uri: '%v'}]", trunk.URI(""))
		caller := e.call(voiceCaller())
		first := e.await(event.Answered)
		caller.HangUp()
		e.await(event.Ended)
		e.awaitStored()
		e.do("POST", "/v1/calls/"+string(first.Call)+"/call-back", "")
		same(t, "codec", e.awaitNth(event.Answered, 2).Codec, "amr-wb")
		same(t, "VIN", e.await(event.MSDReceived).MSD.VIN, vin)
		e.operator().hears(sim.CallerVoice)
	})
}

func TestTheRecordOfARefusedCodecSaysWhy(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		testenv.AMR(t)
		e := start(t, "media: {ports: %s, codecs: pcma}", mediaPorts(8))
		profile := ngVehicle()
		profile.Codec = sip.AMR
		same(t, "the call", e.call(profile).await(sim.Ended).Text, "rejected with 488")
		same(t, "the record", e.await(event.Refused).Error, "the SDP has AMR, and no audio stream with PCMA; amr is not in media.codecs")
	})
}

// uplinkWithMSD returns a short silence, and then two redundancy versions of the sample MSD.
func uplinkWithMSD() []int16 {
	var payload modem.Payload
	copy(payload[:], encodedMSD())
	return slices.Concat(make([]int16, 1000), labTables.Uplink(&payload, modem.Fast, 2))
}

// ffmpeg puts several octet-aligned frames in a packet. The command decode must also read the same audio as a file.
func TestAnMSDFromFFmpeg(t *testing.T) {
	t.Parallel()
	testenv.AMR(t)
	ffmpeg := testenv.FFmpeg(t, "libopencore_amrnb", "libvo_amrwbenc")
	for codec, options := range map[string]string{
		"AMR/8000":     "-c:a libopencore_amrnb -b:a 12200 -dtx 1",
		"AMR-WB/16000": "-c:a libvo_amrwbenc -b:a 12650 -ar 16000",
	} {
		t.Run(codec, func(t *testing.T) {
			callLane.join(t)
			folder := t.TempDir()
			run := func(args string) {
				cmd := commandIn(folder, nil, ffmpeg, strings.Fields("-nostats -loglevel error "+args)...)
				cmd.Stdin = bytes.NewReader(audio.PCM(uplinkWithMSD()))
				testenv.Run(t, cmd)
			}
			run("-f s16le -ar 8000 -i - " + options + " -f amr call.amr")
			contains(t, "the output of decode", testenv.Run(t, program(folder, "decode", "call.amr")), vin)

			e := start(t, "mode: pull")
			d, socket := e.scriptedCaller("sip:112@psap.invalid")
			to := d.Invite(socket.SDP("97", "a=rtpmap:97 "+codec, "a=fmtp:97 octet-align=1")).Has(t, "octet-align=1").Media()
			run(fmt.Sprintf("-re -i call.amr -c copy -max_delay 80000 -payload_type 97 -f rtp rtp://%v?localaddr=%s", to, loopback))
			same(t, "VIN", e.await(event.MSDReceived).MSD.VIN, vin)
		})
	}
}

// quietCabin returns the packets that a real AMR encoder with DTX makes of steady noise, and the level that its decoder gives.
func quietCabin(t *testing.T) (packets []siptest.Packet, level float64) {
	ffmpeg := testenv.FFmpeg(t, "libopencore_amrnb")
	folder := t.TempDir()
	const args = "-loglevel error -f lavfi -i anoisesrc=d=8:c=pink:r=8000:a=0.03:seed=1 -c:a libopencore_amrnb -b:a 12200 -dtx 1 cabin.amr"
	testenv.Run(t, commandIn(folder, nil, ffmpeg, strings.Fields(args)...))
	file, err := os.ReadFile(filepath.Join(folder, "cabin.amr"))
	testenv.Check(t, err)

	decoder := amr.NewDecoder(testenv.AMR(t), amr.Narrow)
	var decoded []int16
	var frame amr.Frame
	slots := siptest.Packetize(make([]int16, 8*8000), 160)
	stored := bytes.TrimPrefix(file, []byte("#!AMR\n"))
	for _, p := range slots {
		stored, _ = amr.Narrow.Next(&frame, stored)
		var samples [160]int16
		decoder.Decode(&samples, &frame)
		decoded = append(decoded, samples[:]...)
		if frame.Type() != amr.NoData {
			p.PayloadType = 97
			p.SequenceNumber = uint16(len(packets))
			p.Payload = amr.Format{}.Pack(nil, &frame)
			packets = append(packets, p)
		}
	}
	below(t, "the frames that DTX sends", len(packets), len(slots)/2)
	return packets, rms(decoded[len(decoded)-3*8000:])
}

func rms(samples []int16) float64 {
	var energy float64
	for _, v := range samples {
		energy += float64(v) * float64(v)
	}
	return math.Sqrt(energy / float64(len(samples)))
}

func TestAnOperatorHearsAQuietCabin(t *testing.T) {
	packets, want := quietCabin(t)
	memnet.Simulate(t, func(t *testing.T) {
		pbx, operator := siptest.UDP(t, loopback), siptest.NewAudio(t, loopback)
		e := start(t, "timers: {t4: 20ms}\noperator: {targets: '%s'}", pbx.URI("desk"))
		d, caller := e.scriptedCaller("sip:112@psap.invalid")
		to := d.Invite(caller.SDP("97", "a=rtpmap:97 AMR/8000")).Media()
		pbx.Accept(operator.SDP("8"))
		e.await(event.OperatorConnected)
		var sending sync.WaitGroup
		sending.Go(func() { caller.Play(to, packets) })
		defer sending.Wait()
		letTimePass(5 * time.Second)
		before := len(operator.Inbox.All())
		letTimePass(3 * time.Second)
		var heard []int16
		for _, p := range operator.Inbox.All()[before:] {
			samples := make([]int16, len(p.Payload))
			media.PCMA.Decode(samples, p.Payload)
			above(t, "the level of a frame", rms(samples), want/3)
			heard = append(heard, samples...)
		}
		same(t, "the samples in 3 s", len(heard), 3*8000)
		t.Logf("the operator hears an RMS of %.0f, and the decoder gives %.0f", rms(heard), want)
		below(t, "the level's error in dB", math.Abs(20*math.Log10(rms(heard)/want)), 2)
	})
}

// rtpengine converts between a G.711 caller and the node, so each of the two decodes the AMR packets that the other made.
func TestAMRThroughRtpengine(t *testing.T) {
	t.Parallel()
	testenv.AMR(t)
	path := testenv.Program(t, "rtpengine", rtpengine.Package)
	encodesAMR, err := rtpengine.EncodesAMR(path)
	testenv.Check(t, err)
	if !encodesAMR {
		testenv.Missing(t, rtpengine.AMRPackage)
	}
	engine := rtpengine.Engine{Control: netip.AddrPortFrom(netip.MustParseAddr(loopback), uint16(testenv.FreePort(t)))}
	var first, last int
	_, _ = fmt.Sscanf(mediaPorts(80), "%d-%d", &first, &last)
	testenv.Start(t, engine.Command(path, first, last))
	testenv.Eventually(t, "rtpengine", engine.Ready)
	for _, format := range []string{"AMR/8000/1/12200//octet-align--0", "AMR/8000/1/7400//octet-align--1", "AMR-WB/16000/1/23850//octet-align--0", "AMR-WB/16000/1/12650//octet-align--1"} {
		t.Run(format, func(t *testing.T) {
			callLane.join(t)
			e := start(t, "mode: pull")
			d, socket := e.scriptedCaller("sip:112@psap.invalid")
			offer, err := engine.Offer(format, socket.SDP("8"), "codec-mask-all", "codec-transcode-"+format)
			testenv.Check(t, err)
			ours := d.Invite(offer)
			if strings.HasSuffix(format, "octet-align--1") {
				ours.Has(t, "octet-align=1")
			} else {
				ours.Lacks(t, "octet-align=1")
			}
			answer, err := engine.Answer(format, ours.Body)
			testenv.Check(t, err)
			go socket.Play(siptest.MediaOf(answer), siptest.Packetize(append(uplinkWithMSD(), tone(sim.CallerVoice, 8*time.Second)...), 160))

			same(t, "VIN", e.await(event.MSDReceived).MSD.VIN, vin)
			e.operator().hears(sim.CallerVoice)
			testenv.AwaitValue(t, "the sound that the caller gets", sim.OperatorVoice, func() sim.Sound {
				var samples media.Samples
				all := socket.Inbox.All()
				media.PCMA.Decode(samples[:], all[len(all)-1].Payload)
				return sim.Classify(&samples)
			})
		})
	}
}
