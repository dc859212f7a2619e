package e2e

import (
	"fmt"
	"strconv"
	"testing"
	"time"

	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/chromedp"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/test/testenv"
)

// pressF5 reloads a page that objects, and answers the browser's question after a while.
func (b browser) pressF5(thinking time.Duration, leave bool) {
	b.t.Helper()
	_, err := chromedp.Run(b.ctx, chromedp.WaitEvent(page.JavascriptDialogOpening, nil,
		chromedp.Evaluate[int]("window.unreloaded = true, setTimeout(() => location.reload())")))
	testenv.Check(b.t, err)
	time.Sleep(thinking)
	send(b, page.HandleJavaScriptDialog, page.HandleJavaScriptDialogParams{Accept: leave})
	if leave {
		b.holds(`!window.unreloaded`)
	}
}

// watchClock notes when the page looks for the server's packets, and when it reports to the server.
const watchClock = `
	window.looks = [], window.reports = [];
	const getStats = RTCPeerConnection.prototype.getStats, send = fetch;
	RTCPeerConnection.prototype.getStats = function () { looks.push(performance.now()); return getStats.call(this) };
	window.fetch = (address, options) => (String(address).endsWith("/availability") && reports.push(performance.now()), send(address, options))`

func TestStayingAfterF5KeepsTheCaller(t *testing.T) {
	b, e := newDesk(t), start(t, consoleOnly)
	vehicle := b.takeACall(e)
	b.evaluate(fmt.Sprintf("eval(%q)", watchClock))

	b.pressF5(10*time.Second, false)
	b.holds(`looks.length > (window.stayed ??= looks.length) + 2 || phone.hidden`)
	b.sees("#phone-state", "You have the caller")
	for _, times := range []string{"looks", "reports"} {
		gap, err := strconv.Atoi(b.evaluate(fmt.Sprintf(`Math.round(Math.min(9999, ...%s.map((at, i, all) => at - all[i - 1]).slice(1)))`, times)))
		testenv.Check(t, err)
		if gap < 500 {
			t.Errorf("two %s came %d ms apart, so queued ticks counted as time", times, gap)
		}
	}
	b.press("hang-up")
	vehicle.await(sim.Ended)
	e.told(oneConversation)
}

func TestBegunNotesSurviveAReload(t *testing.T) {
	b, e := newDesk(t), start(t, "")
	e.call(ngCar())
	e.call(ngCar())
	first, second := string(e.await(event.OperatorConnected).Call), string(e.awaitNth(event.OperatorConnected, 2).Call)
	b.sitAt(e.URL() + "/calls/" + first)
	b.evaluate(fmt.Sprintf("eval(%q)", slowNotes))
	b.types("n" + "under way\r" + "and begun")
	b.press("live-" + second)
	b.holds(fmt.Sprintf(`call.dataset.call == %q`, second))
	b.types("n" + "the other call")

	b.pressF5(0, true)
	b.holds(`note.value == "the other call"`)
	b.sees("#feed", "● Live")
	b.press("live-" + first)
	b.holds(`note.value == "under way and begun"`)
	b.types("n\r")
	b.sees("#notes", "local: under way and begun")
	b.holds(`!sessionStorage.drafts.includes("begun")`)
}
