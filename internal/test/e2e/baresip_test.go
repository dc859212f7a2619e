package e2e

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/support/audio"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/media"
)

// softphone is baresip, which speaks with one voice and records what it hears.
type softphone struct {
	*testenv.Process
	folder string
	port   int // for UDP and TCP; TLS has the next port
}

const baresipModules = "/usr/lib/baresip/modules"

// needBaresipModules skips the test unless each module that the settings load is installed.
// baresip would start without them, and fail only in a call.
func needBaresipModules(t *testing.T, settings string) {
	t.Helper()
	for _, module := range regexp.MustCompile(`(?m)^module\w* (\w+\.so)$`).FindAllStringSubmatch(settings, -1) {
		if _, err := os.Stat(filepath.Join(baresipModules, module[1])); err != nil {
			testenv.Missing(t, "baresip-core, for its module "+module[1])
		}
	}
}

// startBaresip runs baresip with one account and with additional settings. It runs the commands at once.
// The codec is PCMU, unless the account has audio_codecs.
func startBaresip(t *testing.T, voice sim.Sound, account, settings string, commands ...string) softphone {
	p := softphone{folder: t.TempDir(), port: freePortBlock(t)}
	samples := audio.PCM(tone(voice, 30*time.Second))
	testenv.WriteFile(t, p.folder, "voice.wav", string(audio.Header(1, int64(len(samples))))+string(samples))
	if !strings.Contains(account, ";audio_codecs=") {
		account += ";audio_codecs=PCMU"
	}
	testenv.WriteFile(t, p.folder, "accounts", account+";regint=0;answermode=auto\n")
	settings = fmt.Sprintf(`sip_listen 127.0.0.1:%d
rtp_ports %d-%d
net_interface 127.0.0.1
audio_source aufile,%[4]s/voice.wav
audio_player aubridge,nowhere
audio_alert aubridge,nowhere
snd_path %[4]s
module_path %s
module g711.so
module aufile.so
module aubridge.so
module sndfile.so
%s
module_tmp account.so
module_app menu.so
`, p.port, p.port+4, p.port+15, p.folder, baresipModules, settings)
	needBaresipModules(t, settings)
	testenv.WriteFile(t, p.folder, "config", settings)
	args := []string{"-4", "-s", "-f", p.folder}
	for _, command := range commands {
		args = append(args, "-e", command)
	}
	p.Process = testenv.Start(t, exec.Command(testenv.Program(t, "baresip", "baresip-core"), args...))
	p.Await(t, "baresip is ready")
	return p
}

// heard counts the frames of each sound in baresip's recording.
func (p softphone) heard() map[sim.Sound]int {
	frames := map[sim.Sound]int{}
	dumps, _ := filepath.Glob(filepath.Join(p.folder, "dump-*-dec.wav"))
	for _, dump := range dumps {
		data, _ := os.ReadFile(dump)
		samples, _ := audio.ReadAll(bytes.NewReader(data[:len(data)-max(len(data)-audio.HeaderSize, 0)%320]))
		for frame := range slices.Chunk(samples, media.FrameSamples) {
			frames[sim.Classify((*media.Samples)(frame))]++
		}
	}
	return frames
}

func (p softphone) hears(t *testing.T, s sim.Sound) {
	t.Helper()
	const framesPerSecond = int(time.Second / media.FrameDuration)
	testenv.AwaitAtLeast(t, "the frames of "+s.String(), framesPerSecond, func() int { return p.heard()[s] })
}

func TestBaresipAsTheOperatorsPhone(t *testing.T) {
	callLane.join(t)
	phone := startBaresip(t, sim.OperatorVoice, "<sip:desk@127.0.0.1>", "")
	e := start(t, "operator: {targets: 'sip:desk@127.0.0.1:%d'}", phone.port)
	e.call(inBandVehicle()).hears(sim.OperatorVoice)
	phone.hears(t, sim.CallerVoice)
	phone.Signal(syscall.SIGTERM) // baresip hangs up on this signal
	same(t, "reason", e.await(event.Ended).Reason, event.OperatorHungUp)
	phone.Wait(t)
	same(t, "frames of the modem in its recording", phone.heard()[sim.Other], 0)
}

func TestBaresipOverSIPSInBothDirections(t *testing.T) {
	callLane.join(t)
	cert, key := testenv.Certificate(t)
	both := testenv.WriteFile(t, t.TempDir(), "both.pem", read(t, cert)+read(t, key))
	secure := fmt.Sprintf("sip_certificate %s\nsip_cafile %s\nmodule srtp.so", both, cert)
	operator := startBaresip(t, sim.OperatorVoice, "<sips:desk@127.0.0.1;transport=tls>;mediaenc=srtp-mand", secure)
	e := start(t, "modem: {tables: none}\nsip: {listen: 'tls://127.0.0.1:0', tls: {cert: %q, key: %q, ca: %[1]q}}\noperator: {targets: {uri: 'sips:desk@127.0.0.1:%[3]d', srtp: true}}", cert, key, operator.port+1)
	// baresip can call from a sips: address over TLS, but cannot dial a sips: address.
	caller := startBaresip(t, sim.CallerVoice, "<sips:car@127.0.0.1;transport=tls>;mediaenc=srtp-mand", secure, fmt.Sprintf("/dial sip:112@%v", e.address()))
	caller.hears(t, sim.OperatorVoice)
	operator.hears(t, sim.CallerVoice)
	e.awaitAttended()
	contains(t, "baresip's trace", operator.Output(), "Contact: <sips:psap@")
	operator.Signal(syscall.SIGTERM)
	same(t, "reason", e.await(event.Ended).Reason, event.OperatorHungUp)
	caller.Await(t, "terminated")
}
