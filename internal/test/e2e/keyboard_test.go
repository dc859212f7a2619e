package e2e

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/lab/sim"
)

// expectNote waits for the first note, and checks its call and its text.
func (e *endpoint) expectNote(call event.CallID, text string) {
	e.t.Helper()
	note := e.await(event.Noted)
	same(e.t, "the note's call", note.Call, call)
	same(e.t, "the note", note.Text, text)
}

// slowPages is a script that delays each request for a call's page, and each answer, until the test opens the gate of that name.
const slowPages = `
	window.gates = {};
	const send = fetch, gate = (name) => new Promise((open) => gates[name] = open), answer = gate("answer"), page = gate("page");
	window.fetch = async (address, options) => {
		if (String(address).endsWith("/answer")) await answer;
		if (new URL(address).pathname.startsWith("/calls/")) await page;
		return send(address, options);
	}`

func TestWhatIsTypedAfterAnswerIsTheNote(t *testing.T) {
	b, e := newBrowserWithMicrophone(t), start(t, consoleOnly)
	b.openConsole(e.URL())
	b.becomeAvailable(e.client, 1)
	b.evaluate(fmt.Sprintf("eval(%q)", slowPages))
	vehicle := e.call(ngVehicle())
	b.sees("#offered", number)

	b.types("a" + "on the motorway\r" + "car ")
	b.evaluate(`gates.answer()`)
	vehicle.hears(sim.OperatorVoice)
	b.types("crash, ")
	b.evaluate(`gates.page()`)
	b.sees("#notes", "local: on the motorway")
	b.types("two hurt")
	same(t, "the field with the focus", b.evaluate(`document.activeElement.id`), "note")
	same(t, "its text", b.evaluate(`document.activeElement.value`), "car crash, two hurt")
	vehicle.staysUntilAttended()
	b.alt("h")
	vehicle.await(sim.Ended)
	b.awaitTrue(`phone.hidden`)

	next := e.call(ngVehicle())
	b.sees("#offered", number)
	b.alt("a") // the focus is still in the first call's note
	b.types("a horse")
	next.hears(sim.OperatorVoice)
	b.awaitResult(`call.dataset.call`, string(e.awaitNth(event.Answered, 2).Call))
	same(t, "the next call's note", b.evaluate(`note.value`), "a horse")
}

func TestWhatIsTypedAfterAnAnswerThatFailsIsKept(t *testing.T) {
	b, e := newBrowserWithMicrophone(t), start(t, consoleOnly)
	b.openConsole(e.URL())
	b.becomeAvailable(e.client, 1)
	b.evaluate(fmt.Sprintf("eval(%q)", slowPages+"; gates.page()"))
	vehicle := e.call(ngVehicle())
	b.click("#answer")
	b.types("nobody ")
	vehicle.HangUp()
	e.await(event.Ended)
	b.evaluate(`gates.answer()`)
	b.sees("#phone-problem", "the call has ended")
	b.types("spoke")
	b.awaitResult(`window.note?.value`, "nobody spoke")
}

// watchHarm is a script that notes each press of a control that could lose the caller, and each attempt to leave the page.
const watchHarm = `
	window.harm = [];
	addEventListener("click", ({ target }) => {
		const control = target.closest("#mute, #hang-up, #park, #replay, .pass, #available, #clear-down, #confirm-yes, #log-out, #audit");
		if (control) harm.push(control.id);
	}, true);
	addEventListener("change", (e) => e.target.id == "language" && (harm.push("language"), e.stopPropagation()), true)`

// randomKeys returns n keys. It favours the letters of the shortcuts, and the keys that press a button.
func randomKeys(random *rand.Rand, n int) string {
	const keys = "hhmmppvvajkon/    \r\r\r" + "bcdefgilqrstuwxyzHMPV0123456789.,-+?!'"
	var run strings.Builder
	for range n {
		run.WriteByte(keys[random.IntN(len(keys))])
	}
	return run.String()
}

func TestNoTypingCostsTheCaller(t *testing.T) {
	b, e := newBrowserWithMicrophone(t), start(t, "operator: {targets: [console, 'OPERATOR']}")
	vehicle := b.answerNewCall(e)
	b.evaluate(fmt.Sprintf("eval(%q)", watchHarm))
	random := rand.New(rand.NewPCG(112, 1))
	focus := func(id string) { b.evaluate(fmt.Sprintf(`document.getElementById(%q).focus()`, id)) }
	for _, c := range []struct {
		after string
		do    func()
		prose string
	}{
		{"Answer", func() {}, "car crash "},
		{"Esc", func() { b.types(kb.Escape) }, "h \rm v p\r"},
		{"two clicks on Mute", func() { b.click("#mute"); b.click("#mute") }, " \rman hurt "},
		{"two clicks on the switch", func() { b.click(".switch"); b.click(".switch"); b.awaitTrue(`available.checked`) }, " \rvan "},
		{"a slip off Hang up", func() { b.pressMouse("#hang-up", false) }, " \r"},
		{"a slip off Pass", func() { b.alt("p"); b.pressMouse("#directory .pass", false) }, " \r"},
		{"a slip off Hold", func() { b.pressMouse("#park", false) }, " \r"},
		{"a slip off Clear down", func() { b.click("#clear-down"); b.pressMouse("#confirm-yes", false) }, " \r "},
		{"a slip off a link", func() { b.pressMouse("#audit", false) }, "\r"},
		{"Alt+P", func() { b.alt("p") }, "desk\r passenger \r"},
		{"Tab to Hang up", func() { focus("hang-up") }, "on fire \r"},
		{"Tab to the languages", func() { focus("language") }, "\r deutsch\r"},
		{"two presses of Mute", func() { b.press("mute"); b.press("mute") }, " \r"},
	} {
		b.types(kb.Escape)
		b.evaluate(`call.isOld = true`)
		b.click("#phone-call")
		b.awaitTrue(`!call.isOld`, `call.dataset.call != ""`, `document.getElementById("elsewhere").hidden`)
		c.do()
		b.evaluate(`harm.length = 0`)
		keys := c.prose + randomKeys(random, 8) + kb.Escape + randomKeys(random, 12)
		b.types(keys)
		const state = `[harm, document.getElementById("phone-state").textContent, available.checked].join(" | ")`
		if got := b.evaluate(state); got != " | ● You have the caller | true" {
			t.Fatalf("after %s, %q left %q", c.after, keys, got)
		}
	}

	b.types("mhv", chromedp.ModifierCtrl, chromedp.ModifierAlt)
	same(t, "what AltGr pressed, as Windows reports it", b.evaluate(`harm`), "")

	b.alt("m")
	b.sees("#phone-state", "MUTED")
	b.alt("v")
	vehicle.staysUntilAttended()
	b.awaitTrue(`!available.checked`)
	b.alt("h")
	vehicle.await(sim.Ended)
	same(t, "the end", e.await(event.Ended).Reason, event.OperatorHungUp)
}

func TestHangingUpWhileConnectingGreetsNobody(t *testing.T) {
	b, e := newBrowserWithMicrophone(t), start(t, consoleOnly)
	b.openConsole(e.URL())
	b.becomeAvailable(e.client, 1)
	b.evaluate(fmt.Sprintf("eval(%q)", slowPages+"; gates.page()"))
	e.call(ngVehicle())
	b.sees("#offered", number)
	b.alt("a")
	b.alt("h")
	b.evaluate(`gates.answer()`)
	again := e.awaitNth(event.OperatorRinging, 2)
	same(t, "the time at which a person was reached", again.CallStatus.Reached, time.Time{})
}

func TestWhatIsTypedInACallIsItsNoteWhicheverCallIsOpen(t *testing.T) {
	b, e := newBrowserWithMicrophone(t), start(t, consoleOnly)
	b.answerNewCall(e)
	e.call(ngVehicle())
	own, other := e.await(event.Answered).Call, e.awaitNth(event.Answered, 2).Call
	b.click("#live-" + string(other))
	b.awaitResult(`call.dataset.call`, string(other))
	b.types("no pulse, on the roof\r")
	e.expectNote(own, "no pulse, on the roof")
}

func TestWhatIsTypedJustAfterACallIsItsNote(t *testing.T) {
	b, e := newBrowserWithMicrophone(t), start(t, consoleOnly)
	vehicle := b.answerNewCall(e)
	e.call(ngVehicle())
	e.awaitNth(event.OperatorRinging, 2)
	b.click("#state")
	vehicle.HangUp()
	b.awaitTrue(`phone.hidden`)
	b.sees("#offered", number)
	b.types("a bad arm\r")
	e.expectNote(e.await(event.Ended).Call, "a bad arm")
}

// openFlaggedCall has a caller hang up before anyone answers. It opens that call's page, and becomes available.
func (b browser) openFlaggedCall(e *endpoint) event.CallID {
	b.t.Helper()
	lost := e.call(ngVehicle())
	e.await(event.MSDReceived)
	lost.HangUp()
	flagged := e.await(event.Ended).Call
	b.openConsole(e.URL() + "/calls/" + string(flagged))
	b.becomeAvailable(e.client, 1)
	return flagged
}

// slowCallBack is a script that delays the request for a call-back until the test calls openGate.
const slowCallBack = `
	const send = fetch, gate = new Promise((open) => window.openGate = open);
	window.fetch = async (address, options) => (String(address).endsWith("/call-back") && await gate, send(address, options))`

func TestWhatIsTypedAfterCallBackIsItsNote(t *testing.T) {
	b, e := newBrowserWithMicrophone(t), start(t, consoleOnly+"\ntrunks: [{addresses: 127.0.0.1, uri: 'TRUNK'}]")
	b.openFlaggedCall(e)
	b.evaluate(fmt.Sprintf("eval(%q)", slowCallBack))
	waiting := ngVehicle()
	waiting.Identity.Number = "+436601234567"
	e.call(waiting)
	b.sees("#offered", waiting.Identity.Number)

	b.click("#call-back")
	b.types("calling ")
	b.evaluate(`openGate()`)
	b.types("back again")
	callBack := e.await(event.Calling).Call
	same(t, "the call that was answered", e.await(event.OperatorConnected).Call, callBack)
	b.awaitResult(`call.dataset.call`, string(callBack))
	same(t, "the note", b.evaluate(`note.value`), "calling back again")
}

func TestWhatIsTypedAfterARefusedCallBackIsTheNote(t *testing.T) {
	b, e := newBrowserWithMicrophone(t), start(t, consoleOnly)
	flagged := b.openFlaggedCall(e)
	e.call(ngVehicle())
	b.sees("#offered", number)

	b.click("#call-back")
	b.sees("#refusal", "this number is in call")
	b.types("a try failed, ")
	b.pressF5(0, true)
	b.sees("#feed", "● Live")
	b.sees("#offered", number)
	b.types("again later\r")
	e.expectNote(flagged, "a try failed, again later")
}

func TestALetterInTheMiddleOfTypingIsNoShortcut(t *testing.T) {
	b, e := newBrowserWithMicrophone(t), start(t, consoleOnly)
	vehicle := b.awaitRing(e)

	for _, text := range []string{"have a van", "ok a van"} {
		b.types(kb.Escape + text)
		time.Sleep(reactionTime)
		same(t, "the phone is hidden after "+text, b.evaluate(`phone.hidden`), "true")
	}
	b.types(kb.Escape + "a")
	vehicle.hears(sim.OperatorVoice)
}

func TestTypingOnACallsPageIsItsNoteFromTheFirstLetter(t *testing.T) {
	b, e := newBrowserWithMicrophone(t), start(t, consoleOnly)
	flagged := b.openFlaggedCall(e)
	top := b.evaluate(`call.getBoundingClientRect().top`)
	e.call(ngVehicle())
	b.sees("#offered", number)
	same(t, "the top of the page once a call rings", b.evaluate(`call.getBoundingClientRect().top`), top)

	b.click("#state")
	b.types("ambulance on its way\r")
	e.expectNote(flagged, "ambulance on its way")
	same(t, "the phone is hidden", b.evaluate(`phone.hidden`), "true")
}
