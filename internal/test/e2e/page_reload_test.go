package e2e

import (
	"fmt"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/test/testenv"
)

// watchClock notes when the page looks for the server's packets, and when it reports to the server.
const watchClock = `
	window.looks = [], window.reports = [];
	const getStats = RTCPeerConnection.prototype.getStats, send = fetch;
	RTCPeerConnection.prototype.getStats = function () { looks.push(performance.now()); return getStats.call(this) };
	window.fetch = (address, options) => (String(address).endsWith("/availability") && reports.push(performance.now()), send(address, options))`

func TestStayingAfterF5KeepsTheCaller(t *testing.T) {
	b, e := newBrowserWithMicrophone(t), start(t, consoleOnly)
	vehicle := b.answerNewCall(e)
	b.evaluate(fmt.Sprintf("eval(%q)", watchClock))

	b.pressF5(10*time.Second, false)
	b.awaitTrue(`looks.length > (window.stayed ??= looks.length) + 2 || phone.hidden`)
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
	e.expectStory(oneConversation)
}

func TestBegunNotesSurviveAReload(t *testing.T) {
	b, e := newBrowserWithMicrophone(t), start(t, "")
	e.call(ngVehicle())
	e.call(ngVehicle())
	first, second := string(e.await(event.OperatorConnected).Call), string(e.awaitNth(event.OperatorConnected, 2).Call)
	b.openConsole(e.URL() + "/calls/" + first)
	b.evaluate(fmt.Sprintf("eval(%q)", slowNotes))
	b.types("under way\r" + "and begun")
	b.press("live-" + second)
	b.awaitResult(`call.dataset.call`, second)
	b.types("the other call")

	b.pressF5(0, true)
	b.awaitResult(`note.value`, "the other call")
	b.sees("#feed", "● Live")
	b.press("live-" + first)
	b.awaitResult(`note.value`, "under way and begun")
	b.types(kb.Escape + "n\r")
	b.sees("#notes", "local: under way and begun")
	b.awaitTrue(`!sessionStorage.drafts.includes("begun")`)
}

// refuseFirstAnswer refuses a page's first answer, as the server does until it has noticed that the old leg is gone.
const refuseFirstAnswer = `
	const send = fetch;
	let answers = 0;
	window.fetch = async (address, options) => String(address).endsWith("/answer") && answers++ == 0
		? Response.json({ error: "a colleague has answered this call" }, { status: 409 })
		: send(address, options)`

// strictAutoplay starts no player until the page has been clicked, as some browsers do even for a page with the microphone.
const strictAutoplay = `
	const play = HTMLMediaElement.prototype.play;
	let clicked = false;
	addEventListener("pointerdown", () => (clicked = true));
	HTMLMediaElement.prototype.play = function () { return clicked ? play.call(this) : Promise.reject(new DOMException("", "NotAllowedError")) }`

func TestAReloadConnectsTheSamePersonAgainWithTheNote(t *testing.T) {
	b, e := newBrowserWithMicrophone(t), start(t, consoleOnly)
	vehicle := b.answerNewCall(e)
	b.onEachPage(rawMicrophone)
	b.onEachPage(refuseFirstAnswer)
	b.types("two cars, ")

	b.pressF5(0, true)
	vehicle.hears(sim.OperatorVoice, e.awaitNth(event.OperatorConnected, 2).Time)
	b.sees("#phone-state", "You have the caller")
	b.awaitTrue(`!speaker.paused`, `available.checked`)
	b.types("one on fire")
	same(t, "the note", b.evaluate(`note.value`), "two cars, one on fire")

	b.onEachPage(strictAutoplay)
	b.alt("m")
	b.types(kb.Escape + "o")
	b.sees("#overview", "Today")
	b.pressF5(0, true)
	b.sees("#phone-state", "NO SOUND")
	b.awaitResult(`window.note?.value`, "two cars, one on fire")
	b.screenshot("no-sound")
	b.click("#allow-sound")
	b.sees("#phone-state", "MUTED")
	b.awaitTrue(`!speaker.paused`)
	b.hearsCaller()
}

// reloadInAnswer fails the request of an answer as a reload does, just before the page is hidden.
const reloadInAnswer = `
	const send = fetch;
	window.fetch = async (address, options) => {
		if (!String(address).endsWith("/answer")) return send(address, options);
		setTimeout(() => location.reload());
		throw new TypeError("Failed to fetch");
	}`

func TestAReloadThatCutsTheAnswerOffAnswersAgain(t *testing.T) {
	b, e := newBrowserWithMicrophone(t), start(t, consoleOnly)
	b.openConsole(e.URL())
	b.becomeAvailable(e.client, 1)
	b.onEachPage(rawMicrophone)
	b.evaluate(fmt.Sprintf("eval(%q)", reloadInAnswer))
	vehicle := e.call(ngVehicle())
	b.click("#answer")
	vehicle.hears(sim.OperatorVoice)
}

const countAnswers = `{
	const send = fetch;
	window.tries = 0;
	window.fetch = (address, options) => (String(address).endsWith("/answer") && tries++, send(address, options));
}`

func TestAReloadSaysThatAColleagueHasTheCaller(t *testing.T) {
	b, e := newBrowserWithMicrophone(t), start(t, "operator: {targets: [console, 'OPERATOR']}")
	b.answerNewCall(e)
	b.types("two cars")
	b.alt("v") // so that the next target rings at once
	b.onEachPage(slowPages)
	b.onEachPage(countAnswers)

	b.pressF5(0, true)
	e.operator().hears(sim.CallerVoice)
	b.evaluate(`gates.answer(), gates.page()`)
	b.sees("#phone-problem", "A colleague took the caller")
	same(t, "the phone is hidden", b.evaluate(`phone.hidden`), "true")
	same(t, "the note", b.evaluate(`note.value`), "two cars")
	time.Sleep(reactionTime)
	same(t, "tries to answer", b.evaluate(`tries`), "1")
}

func TestOnlyAReloadTakesACallByItself(t *testing.T) {
	b, e := newBrowserWithMicrophone(t), start(t, consoleOnly)
	b.answerNewCall(e)
	address := b.evaluate(`location.href`)
	staysOut := func(tab browser, what string) {
		t.Helper()
		tab.sees("#feed", "● Live")
		time.Sleep(reactionTime)
		same(t, "the phone is hidden in "+what, tab.evaluate(`phone.hidden`), "true")
	}

	duplicate := b.newTab()
	duplicate.onEachPage(fmt.Sprintf(`if (!sessionStorage.length) Object.assign(sessionStorage, %s)`, b.evaluate(`JSON.stringify(sessionStorage)`)))
	duplicate.run(chromedp.Navigate(address))
	staysOut(duplicate, "a duplicate")
	duplicate.awaitTrue(`sessionStorage.available == ""`, `!available.checked`)
	duplicate.run(chromedp.Reload())
	staysOut(duplicate, "a reloaded duplicate")

	send(b, page.BringToFront, cdp.Empty{})
	b.leave(`location = "../audit"`, 0, true)
	b.awaitTrue(`sessionStorage.interrupted != null`)
	b.run(chromedp.Navigate(address))
	staysOut(b, "a tab that went elsewhere and came back")
	b.sees("#offered", number)
	same(t, "answers", strings.Count(story(e.events.All()), "action:answer"), 1)
}

func TestTheNoteOfAnEndedCallGoesOnAfterAReload(t *testing.T) {
	b, e := newBrowserWithMicrophone(t), start(t, consoleOnly)
	vehicle := b.answerNewCall(e)
	b.types("two hurt, ")
	vehicle.HangUp()
	b.awaitTrue(`phone.hidden`)
	e.call(ngVehicle())

	for range 2 {
		b.pressF5(0, true)
		b.sees("#feed", "● Live")
	}
	b.sees("#offered", number)
	b.types("a van\r")
	e.expectNote(e.await(event.Ended).Call, "two hurt, a van")
}
