package e2e

import (
	"fmt"
	"net/http"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/test/testenv"
)

// rawMicrophone turns off the processing that would take a steady tone for noise.
const rawMicrophone = `{
	const open = navigator.mediaDevices.getUserMedia.bind(navigator.mediaDevices);
	navigator.mediaDevices.getUserMedia = () => window.refuse ? Promise.reject(new Error("refused"))
		: open({audio: {noiseSuppression: false, echoCancellation: false, autoGainControl: false}});
}`

// openConsole opens a page of the console, waits for its live feed, and applies rawMicrophone.
func (b browser) openConsole(url string) {
	b.t.Helper()
	b.run(chromedp.Navigate(url))
	b.sees("#feed", "● Live")
	b.evaluate(fmt.Sprintf("eval(%q)", rawMicrophone))
}

// logIn fills in the login page as anna.
func (b browser) logIn() {
	b.t.Helper()
	b.logInAs("anna")
}

// logInAs fills in the login page with a name, and the password that all users of the tests have.
func (b browser) logInAs(name string) {
	b.t.Helper()
	b.sees("form", "Password")
	b.click("[name=name]")
	b.types(name + "\thorse\r")
	b.sees("#feed", "● Live")
}

// becomeAvailable turns on the switch for taking calls, and waits until a node counts the wanted number of available browsers.
func (b browser) becomeAvailable(at *client, want int) {
	b.t.Helper()
	b.types(kb.Escape + "v")
	testenv.AwaitText(b.t, "the list of nodes", fmt.Sprint(`"available":`, want), func() string { return at.expect(http.StatusOK, "GET /v1/nodes") })
}

// awaitRing opens the console, becomes available, and returns once a new vehicle's call is offered there.
func (b browser) awaitRing(e *endpoint) party {
	b.t.Helper()
	b.openConsole(e.URL())
	b.becomeAvailable(e.client, 1)
	vehicle := e.call(ngVehicle())
	b.sees("#offered", number)
	return vehicle
}

// answerNewCall opens the console, becomes available, and answers a new vehicle's call there.
func (b browser) answerNewCall(e *endpoint) party {
	b.t.Helper()
	b.openConsole(e.URL())
	b.becomeAvailable(e.client, 1)
	vehicle := e.call(ngVehicle())
	b.press("answer")
	vehicle.hears(sim.OperatorVoice)
	b.sees("#phone-state", "You have the caller")
	b.sees("#state", "With ")
	return vehicle
}

// search opens the directory, types a text, and waits until the list has only one entry.
func (b browser) search(text string) {
	b.t.Helper()
	b.alt("p")
	b.types(text)
	b.awaitResult(`document.querySelectorAll("#directory-list li").length`, "1")
}

// hearsCaller waits until the strongest frequency at the page's speaker is the caller's.
func (b browser) hearsCaller() {
	b.t.Helper()
	b.evaluate(`(c => { window.ear = new AnalyserNode(c, {fftSize: 4096}); (window.source = c.createMediaStreamSource(speaker.srcObject)).connect(ear) })(new AudioContext())`)
	testenv.Eventually(b.t, "the caller in the browser", func() bool {
		return b.evaluate(fmt.Sprintf(`(bins => (ear.getFloatFrequencyData(bins), Math.max(...bins) > -45 &&
			Math.abs(bins.indexOf(Math.max(...bins)) * ear.context.sampleRate / 4096 - %d) < 20))(new Float32Array(2048))`, int(sim.CallerVoice))) == "true"
	})
}
