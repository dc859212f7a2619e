package e2e

import (
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/support/audio"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/media"
)

// partyPhone is baresip as the ambulance, with the connection that works its buttons and reports its events.
type partyPhone struct {
	softphone
	t       *testing.T
	control net.Conn
	reports testenv.Buffer
}

// The places in a WAV header of the samples a second, and of the octets a second.
const (
	sampleRateOffset = 24
	octetRateOffset  = 28
)

// voiceAt returns a WAV file with the ambulance's tone at a sample rate.
func voiceAt(rate int) string {
	samples := make([]int16, 30*rate)
	for i := range samples {
		samples[i] = int16(talkerAmplitude * math.Sin(2*math.Pi*float64(ambulanceTone)*float64(i)/float64(rate)))
	}
	data := audio.PCM(samples)
	header := audio.Header(1, int64(len(data)))
	binary.LittleEndian.PutUint32(header[sampleRateOffset:], uint32(rate))
	binary.LittleEndian.PutUint32(header[octetRateOffset:], uint32(2*rate))
	return string(header) + string(data)
}

// startPartyPhone runs baresip with one codec, which has a sample rate.
func startPartyPhone(t *testing.T, codec string, rate int) *partyPhone {
	control := fmt.Sprint(loopback, ":", testenv.FreePort(t))
	settings := "module amr.so\nctrl_tcp_listen " + control + "\nmodule_app ctrl_tcp.so"
	account := fmt.Sprintf("<sip:144@127.0.0.1>;audio_codecs=%s/%d/1", codec, rate)
	p := &partyPhone{t: t, softphone: startBaresip(t, sim.Silence, account, settings)}
	// baresip reads the file when a call begins. Its own resampler turns a tone almost into silence.
	testenv.WriteFile(t, p.folder, "voice.wav", voiceAt(rate))
	p.control = testenv.Dial(t, loopback, control)
	t.Cleanup(func() { _ = p.control.Close() })
	go func() { _, _ = io.Copy(&p.reports, p.control) }() // It returns when the connection is closed.
	return p
}

// command sends one of baresip's commands, as a netstring of JSON.
func (p *partyPhone) command(name, parameters string) {
	message := fmt.Sprintf(`{"command": %q, "params": %q}`, name, parameters)
	_, err := fmt.Fprintf(p.control, "%d:%s,", len(message), message)
	testenv.Check(p.t, err)
}

var keyReport = regexp.MustCompile(`"type":"CALL_DTMF_START"[^}]*"param":"(.)"`)

// keysInPackets returns the keys that baresip has received as DTMF packets.
func (p *partyPhone) keysInPackets() (keys string) {
	for _, report := range keyReport.FindAllStringSubmatch(p.reports.String(), -1) {
		keys += report[1]
	}
	return keys
}

// keysInTones returns the keys whose tones baresip has heard.
func (p *partyPhone) keysInTones() (keys string) {
	last := ""
	for frame := range slices.Chunk(p.samples(), media.FrameSamples) {
		key := keyIn(frame)
		if key != last {
			keys += key
		}
		last = key
	}
	return keys
}

// keyIn returns the key whose two tones are in a frame, or "".
func keyIn(frame []int16) string {
	isLoud := func(tone sim.Sound) bool {
		return len(frame) == media.FrameSamples && amplitudeOf(tone, frame) > talkerAmplitude/2
	}
	row := slices.IndexFunc([]sim.Sound{697, 770, 852, 941}, isLoud)
	column := slices.IndexFunc([]sim.Sound{1209, 1336, 1477}, isLoud)
	if row < 0 || column < 0 {
		return ""
	}
	return string("123456789*0#"[3*row+column])
}

// samples returns baresip's recording of what it has heard, at 8 kHz. The mixer makes nothing above 4 kHz, so no filter is needed.
func (p *partyPhone) samples() (samples []int16) {
	dumps, _ := filepath.Glob(filepath.Join(p.folder, "dump-*-dec.wav"))
	for _, dump := range dumps {
		data, _ := os.ReadFile(dump)
		if len(data) < audio.HeaderSize {
			continue
		}
		step := 2 * int(binary.LittleEndian.Uint32(data[sampleRateOffset:])) / media.SampleRate
		for at := audio.HeaderSize; at+2 <= len(data); at += step {
			samples = append(samples, int16(binary.LittleEndian.Uint16(data[at:])))
		}
	}
	return samples
}

func (p *partyPhone) awaitTones(want ...sim.Sound) {
	p.t.Helper()
	awaitTones(p.t, "ambulance", p.samples, want...)
}

func TestBaresipAsAParty(t *testing.T) {
	t.Parallel()
	for codec, want := range map[string]struct {
		rate int
		keys func(*partyPhone) string
	}{
		"PCMA": {8000, (*partyPhone).keysInPackets},
		"PCMU": {8000, (*partyPhone).keysInPackets},
		"AMR":  {8000, (*partyPhone).keysInPackets},
		// baresip has DTMF packets only with a clock of 8 kHz, which does not go with this codec.
		"AMR-WB": {16000, (*partyPhone).keysInTones},
	} {
		t.Run(codec, func(t *testing.T) {
			callLane.join(t)
			if strings.HasPrefix(codec, "AMR") {
				testenv.AMR(t)
			}
			phone := startPartyPhone(t, codec, want.rate)
			c := startCallForOutsideParty(t, phone.port, "", "")
			party := c.add("Ambulance")
			phone.awaitTones(sim.CallerVoice, deskTone)
			c.caller.awaitTones(deskTone, ambulanceTone)
			c.operator.awaitTones(sim.CallerVoice, ambulanceTone)

			c.postAction(http.StatusAccepted, c.id, "keys", fmt.Sprintf(`{"party": %q, "keys": "144*#"}`, party))
			testenv.AwaitValue(t, "the keys that baresip has got", "144*#", func() string { return want.keys(phone) })

			c.awaitParty(event.PartyIsJoined, true)
			phone.command("hangup", "")
			c.caller.awaitTones(deskTone)
			c.operator.awaitTones(sim.CallerVoice)
			c.caller.hangUp()
			c.expectEnd("party_ringing party_joined action:keys party_left:hung_up ended:caller_hung_up", false)
		})
	}
}

func TestAnAnnouncedTransferToBaresip(t *testing.T) {
	callLane.join(t)
	phone := startPartyPhone(t, "PCMU", 8000)
	c := startCallForOutsideParty(t, phone.port, "", "confirm: true")
	c.add("Ambulance")
	phone.awaitTones(sim.CallerVoice, deskTone)
	c.awaitParty(event.PartyIsUnconfirmed, false)
	phone.command("sndcode", "1")
	c.awaitParty(event.PartyIsJoined, true)

	c.operator.hangUp()
	phone.awaitTones(sim.CallerVoice)
	c.caller.awaitTones(ambulanceTone)
	same(t, "the operator", c.detail(c.id).Operator, "Ambulance")
	c.caller.listensUntilAttended()
	phone.command("hangup", "")
	c.expectEnd("party_ringing party_joined operator_left:transferred operator_connected ended:operator_hung_up", false)
}
