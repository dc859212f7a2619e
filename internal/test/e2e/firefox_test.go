package e2e

import (
	"fmt"
	"net/http"
	"testing"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/test/testenv"
)

// playedTone names the tone that the page plays, to the nearest 50 Hz. It records the sound and then analyses it,
// because Firefox runs no AudioContext on a machine without a sound card.
const playedTone = `(async () => {
	const recorder = new MediaRecorder(speaker.srcObject);
	const recorded = new Promise((resolve) => (recorder.ondataavailable = ({ data }) => resolve(data.arrayBuffer())));
	recorder.start();
	setTimeout(() => recorder.stop(), 500);
	const rate = 8000, offline = new OfflineAudioContext(1, rate / 4, rate);
	const source = new AudioBufferSourceNode(offline, { buffer: await offline.decodeAudioData(await recorded) });
	const ear = new AnalyserNode(offline, { fftSize: 2048, smoothingTimeConstant: 0 });
	source.connect(ear).connect(offline.destination);
	source.start();
	await offline.startRendering();
	const bins = new Float32Array(ear.frequencyBinCount);
	ear.getFloatFrequencyData(bins);
	const loudest = Math.max(...bins);
	if (speaker.paused || speaker.muted || loudest < -45) return "nothing";
	return Math.round((bins.indexOf(loudest) * rate) / ear.fftSize / 50) * 50 + " Hz";
})()`

// Firefox sends no audio to loopback, so this test needs a network with another address.
func TestFirefox(t *testing.T) {
	browserLane.join(t)
	testenv.Program(t, "firefox-esr", "firefox-esr")
	network := ownNetwork(t)
	if network == nil {
		return
	}
	lan := network.Here("lan")
	f := launchFirefox(t, network)

	e := start(t, consoleOnly+"\nsip: {listen: ['udp://127.0.0.1:0', 'udp://%v:0']}\nmodem: {tables: lab}\ntrunks: [{addresses: 127.0.0.1}]", lan.IP)
	vehicle := f.answers(e)
	vehicle.hears(sim.OperatorVoice)
	f.sees("#phone-state", "You have the caller")
	testenv.AwaitValue(t, "what Firefox plays", fmt.Sprint(int(sim.CallerVoice), " Hz"), func() string { return f.evaluate(playedTone) })
	vehicle.staysUntilAttended()
	f.types(altKey + "h")
	vehicle.await(sim.Ended)
	e.expectStory(oneConversation)
	testenv.AwaitValue(t, "whether the phone is hidden", "true", func() string { return f.evaluate("phone.hidden") })

	onLoopback := start(t, consoleOnly)
	f.answers(onLoopback)
	f.sees("#phone-problem", "only on loopback, which Firefox and other computers do not use. Add a network address to sip.listen")
	onLoopback.await(event.OperatorFailed)
	testenv.AwaitText(t, "the log", "this node has only loopback addresses", onLoopback.log.String)
	lacks(t, "the log of the node with another address", e.log.String(), "loopback addresses")
}

// answers opens a node's console, takes calls, and answers a new vehicle's call.
func (f *firefox) answers(e *endpoint) party {
	f.t.Helper()
	f.navigate(e.URL())
	f.sees("#feed", "● Live")
	f.evaluate(fmt.Sprintf("eval(%q)", rawMicrophone))
	f.types("v")
	testenv.AwaitText(f.t, "the list of nodes", `"available":1`, func() string { return e.expect(http.StatusOK, "GET /v1/nodes") })
	vehicle := e.call(ngVehicle())
	f.sees("#offered", number)
	f.types("a")
	return vehicle
}
