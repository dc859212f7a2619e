package e2e

import (
	"fmt"
	"strconv"
	"syscall"
	"testing"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/chromedp"

	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/test/testenv"
)

// countTones counts the tones that each page of a tab plays.
const countTones = `
	window.tones = 0;
	const start = OscillatorNode.prototype.start;
	OscillatorNode.prototype.start = function (...when) { tones++; return start.apply(this, when) }`

// awaitAlarm waits for the banner, and then for the sound to repeat.
func (b browser) awaitAlarm(reason string) {
	b.t.Helper()
	b.sees("#alarm", reason)
	b.evaluate(`tones = 0`)
	b.awaitAbove(`tones`, 0)
}

// awaitAvailable waits until the alarm is off, and the node counts one browser that would ring.
func (b browser) awaitAvailable() {
	b.t.Helper()
	b.awaitTrue(`alarm.hidden`, `available.checked`)
	b.sees("#system", "Browsers that take calls: 1")
}

func TestAConsoleSoundsWhileItsNodeRestartsAndThenRingsAgain(t *testing.T) {
	b, folder := newBrowserWithMicrophone(t), t.TempDir()
	settings := testenv.WriteFile(t, folder, "psap.yaml", consoleOnly+"\nhttp:\n"+withPassword(t))
	listen := fmt.Sprint("PSAP_HTTP_LISTEN=127.0.0.1:", testenv.FreePort(t))
	n := serve(t, folder, settings, listen)
	b.onEachPage(countTones + ";" + rawMicrophone)
	b.run(chromedp.Navigate(n.base))
	b.logIn()
	b.types("v")
	b.awaitAvailable()

	n.Signal(syscall.SIGKILL)
	b.awaitAlarm("The server does not answer")
	n = serve(t, folder, settings, listen)
	b.awaitTrue(`alarm.hidden`)
	vehicle := n.call(station(t, sim.Options{}), ngVehicle())
	b.press("answer")
	vehicle.hears(sim.OperatorVoice)
	b.sees("#state", "With anna")
}

func TestAConsoleThatLosesItsLoginSoundsUntilItIsBack(t *testing.T) {
	b, e := newBrowserWithMicrophone(t), start(t, "%s", consoleOnly+"\nhttp:\n  listen: 127.0.0.1:0\n"+withPassword(t))
	b.onEachPage(countTones)
	b.run(chromedp.Navigate(e.URL()))
	b.logIn()
	b.types("v")
	b.awaitAvailable()

	send(b, network.ClearBrowserCookies, cdp.Empty{})
	b.awaitAlarm("Your login has ended")
	b.sees("#lost", "The live feed is lost") // the page was redirected to the login page, and has not followed
	other := b.newTab()
	other.run(chromedp.Navigate(b.evaluate(`document.getElementById("log-in-again").href`)))
	same(t, "an alarm in a tab that took no calls", other.evaluate(`alarm.hidden`), "true")
	other.logIn()
	send(b, page.BringToFront, cdp.Empty{})
	b.awaitAvailable()

	send(b, network.ClearBrowserCookies, cdp.Empty{})
	b.sees("#alarm", "Your login has ended")
	b.pressF5(0, true)
	b.click("[name=name]") // a click also allows the page to play sound
	b.awaitAlarm("Your login has ended")
	b.screenshot("login-alarm")
	b.logIn()
	b.awaitAvailable()

	b.click("#audit")
	send(b, page.BringToFront, cdp.Empty{})
	b.awaitAvailable()
	b.click("#log-out button")
	b.sees("form", "Password")
	b.awaitResult(`document.readyState`, "complete")
	same(t, "the alarm is hidden after a logout", b.evaluate(`alarm.hidden`), "true")
	same(t, "the stored availability after a logout", b.evaluate(`sessionStorage.available ?? ""`), "")
}

// awaitWebLocks waits until the tabs of a browser have the wanted number of Web Locks.
func (b browser) awaitWebLocks(want int) {
	b.t.Helper()
	testenv.AwaitValue(b.t, "the number of Web Locks", strconv.Itoa(want), func() string {
		got, err := chromedp.Run(b.ctx, chromedp.Evaluate[int](`navigator.locks.query().then(({ held }) => held.length)`, chromedp.EvalAwaitPromise))
		if err != nil {
			return err.Error()
		}
		return strconv.Itoa(got)
	})
}

func TestATabOnDutyHoldsAWebLock(t *testing.T) {
	b, e := newBrowserWithMicrophone(t), start(t, consoleOnly)
	b.openConsole(e.URL())
	b.awaitWebLocks(0)
	b.becomeAvailable(e.client, 1)
	b.awaitWebLocks(1)
	b.alt("v")
	b.awaitWebLocks(0)

	vehicle := e.call(ngVehicle())
	b.press("answer") // a waiting caller is picked up, with the switch off
	vehicle.hears(sim.OperatorVoice)
	b.awaitWebLocks(2) // the second tells the other tabs of the conversation
	vehicle.HangUp()
	b.awaitWebLocks(0)
}
