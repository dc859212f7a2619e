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

// soundsAlarm waits for the banner, and then for the sound to repeat.
func (b browser) soundsAlarm(reason string) {
	b.t.Helper()
	b.sees("#alarm", reason)
	b.evaluate(`tones = 0`)
	b.awaitAbove(`tones`, 0)
}

// takesCalls waits until the alarm is off, and the node counts one browser that would ring.
func (b browser) takesCalls() {
	b.t.Helper()
	b.holds(`alarm.hidden`, `available.checked`)
	b.sees("#system", "Browsers that take calls: 1")
}

func TestADeskSoundsWhileItsNodeRestartsAndThenRingsAgain(t *testing.T) {
	b, folder := newDesk(t), t.TempDir()
	settings := testenv.WriteFile(t, folder, "psap.yaml", consoleOnly+"\nhttp:\n"+withPassword(t))
	listen := fmt.Sprint("PSAP_HTTP_LISTEN=127.0.0.1:", testenv.FreePort(t))
	n := serve(t, folder, settings, listen)
	b.onEachPage(countTones + ";" + untreated)
	b.run(chromedp.Navigate(n.base))
	b.logIn()
	b.types("v")
	b.takesCalls()

	n.Signal(syscall.SIGKILL)
	b.soundsAlarm("The server does not answer")
	n = serve(t, folder, settings, listen)
	b.holds(`alarm.hidden`)
	vehicle := n.call(station(t, sim.Options{}), ngCar())
	b.press("answer")
	vehicle.hears(sim.OperatorVoice)
	b.sees("#state", "With anna")
}

func TestADeskThatLosesItsLoginSoundsUntilItIsBack(t *testing.T) {
	b, e := newDesk(t), start(t, "%s", consoleOnly+"\nhttp:\n  listen: 127.0.0.1:0\n"+withPassword(t))
	b.onEachPage(countTones)
	b.run(chromedp.Navigate(e.URL()))
	b.logIn()
	b.types("v")
	b.takesCalls()

	send(b, network.ClearBrowserCookies, cdp.Empty{})
	b.soundsAlarm("Your login has ended")
	b.sees("#lost", "The live feed is lost") // the page has met the login page, and has stayed
	other := b.newTab()
	other.run(chromedp.Navigate(b.evaluate(`document.getElementById("log-in-again").href`)))
	same(t, "an alarm in a tab that took no calls", other.evaluate(`alarm.hidden`), "true")
	other.logIn()
	send(b, page.BringToFront, cdp.Empty{})
	b.takesCalls()

	send(b, network.ClearBrowserCookies, cdp.Empty{})
	b.sees("#alarm", "Your login has ended")
	b.pressF5(0, true)
	b.click("[name=name]") // which also allows sound
	b.soundsAlarm("Your login has ended")
	b.picture("login-alarm")
	b.logIn()
	b.takesCalls()

	b.click("#audit")
	send(b, page.BringToFront, cdp.Empty{})
	b.takesCalls()
	b.click("#log-out button")
	b.sees("form", "Password")
	b.awaitResult(`document.readyState`, "complete")
	same(t, "the alarm is hidden after a logout", b.evaluate(`alarm.hidden`), "true")
	same(t, "the stored availability after a logout", b.evaluate(`sessionStorage.available ?? ""`), "")
}

// holdsLocks waits until the tabs of a browser hold so many Web Locks.
func (b browser) holdsLocks(want int) {
	b.t.Helper()
	awaitValue(b.t, "the number of Web Locks", strconv.Itoa(want), func() string {
		got, err := chromedp.Run(b.ctx, chromedp.Evaluate[int](`navigator.locks.query().then(({ held }) => held.length)`, chromedp.EvalAwaitPromise))
		if err != nil {
			return err.Error()
		}
		return strconv.Itoa(got)
	})
}

func TestATabOnDutyHoldsAWebLock(t *testing.T) {
	b, e := newDesk(t), start(t, consoleOnly)
	b.sitAt(e.URL())
	b.holdsLocks(0)
	b.becomeAvailable(e.client, 1)
	b.holdsLocks(1)
	b.alt("v")
	b.holdsLocks(0)

	vehicle := e.call(ngCar())
	b.press("answer") // a waiting caller is picked up, with the switch off
	vehicle.hears(sim.OperatorVoice)
	b.holdsLocks(1)
	vehicle.HangUp()
	b.holdsLocks(0)
}
