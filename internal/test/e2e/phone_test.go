package e2e

import (
	"fmt"
	"net/http"
	"os"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/test/siptest"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/sip"
)

const (
	consoleOnly     = "operator: {targets: console}"
	oneConversation = "answered msd:sip operator_ringing action:answer operator_connected ended:operator_hung_up"
)

func TestAConversationInTheBrowser(t *testing.T) {
	b, e := newBrowserWithMicrophone(t), start(t, "operator: {targets: [console, 'OPERATOR']}\ntrunks: [{addresses: 127.0.0.1, uri: 'TRUNK'}]")
	b.openConsole(e.URL())
	b.sees("#system", "Nobody takes calls")
	b.becomeAvailable(e.client, 1)

	vehicle := e.call(ngVehicle())
	b.sees("#offered", number)
	testenv.AwaitText(t, "the hazards", "High voltage", func() string { return b.evaluate(`document.querySelector("#live .row .hazards")?.textContent`) })
	b.types("a")
	vehicle.hears(sim.OperatorVoice)
	b.sees("#phone-state", "You have the caller")
	b.hearsCaller()
	b.awaitAbove(`Math.min(document.getElementById("my-level").value, document.getElementById("caller-level").value)`, 0.5)
	b.sees("#state", "With local")

	b.types(kb.Escape + "o") // the call outlasts a move to another page
	b.sees("#overview", "Today")
	muted := time.Now()
	b.alt("m")
	b.sees("#phone-state", "MUTED")
	quiet := vehicle.hears(sim.Silence, muted)
	b.alt("m")
	vehicle.hears(sim.OperatorVoice, quiet.At)

	vehicle.staysUntilAttended()
	b.alt("h")
	vehicle.await(sim.Ended)
	e.expectStory(oneConversation)
	b.awaitTrue(`phone.hidden`)

	b.press("history-" + string(e.await(event.Ended).Call))
	b.press("call-back") // the browser answers its own call-back without another key
	nthCalled(t, e.vehicles, 1).hears(sim.OperatorVoice)
	b.sees("#phone-state", "You have the caller")
	b.alt("pm")
	b.sees("#phone-state", "MUTED")
	b.alt("m")
	b.sees("#directory-list strong", "Any free colleague,desk")
	b.types(kb.ArrowDown + kb.ArrowDown + kb.Enter)
	e.operator().hears(sim.CallerVoice)
	same(t, "why the browser left", e.await(event.OperatorLeft).Reason, event.Transferred)
	b.awaitTrue(`phone.hidden`, `document.activeElement !== document.body`)
}

func TestAnOperatorWhoIsMutedFromTheStartIsNotHeard(t *testing.T) {
	b, e := newBrowserWithMicrophone(t), start(t, consoleOnly)
	vehicle := b.awaitRing(e)
	b.evaluate(`new MutationObserver((_, watch) => phone.hidden || (watch.disconnect(), mute.click())).observe(phone, {attributes: true}), true`)
	b.types("a")
	b.sees("#phone-state", "MUTED")
	e.await(event.OperatorConnected)

	vehicle.staysUntilAttended()
	b.alt("h")
	same(t, "the caller waits again", e.await(event.OperatorLeft).CallStatus.Waiting(), true)
	same(t, "calls that reached a person", e.metric("psap_time_to_person_seconds_count"), 0)
}

func TestAPassIsCancelledOrRefusedAndThenTheNodeFreezes(t *testing.T) {
	b := newBrowserWithMicrophone(t)
	mute, busy := station(t, sim.Answering(sim.Profile{Ring: time.Hour})), station(t, sim.Answering(sim.Profile{Reject: sip.BusyHere}))
	folder := t.TempDir()
	settings := fmt.Sprintf("operator: {targets: [console, '%v', '%v']}", mute.URI("mute"), busy.URI("busy"))
	n := serve(t, folder, testenv.WriteFile(t, folder, "psap.yaml", settings))
	b.openConsole(n.base)
	b.becomeAvailable(n.client, 1)
	vehicle := n.call(station(t, sim.Options{}), ngVehicle())
	b.press("answer")
	vehicle.hears(sim.OperatorVoice)
	pass := func(target string) {
		b.sees("#phone-state", "You have the caller")
		b.search(target)
		b.types(kb.Tab + kb.Enter)
	}

	pass("mute")
	colleague := nthCalled(t, mute, 1)
	b.sees("#phone-state", "Passing to mute.")
	b.sees("#hang-up", "Leave the call")
	b.screenshot("passing")
	b.press("cancel-pass")
	colleague.await(sim.Ended)
	b.awaitTrue(`!phone.classList.contains("passing")`, `document.getElementById("phone-problem").hidden`)

	pass("busy")
	b.sees("#phone-problem", "The call was not passed on")
	b.hearsCaller()

	n.Signal(syscall.SIGSTOP)
	b.sees("#phone-problem", "does not get through to the server")
	b.awaitTrue(`phone.hidden`)
}

func TestTwoAnswerAtOnceOnAnotherNodeAndOneDies(t *testing.T) {
	browsers := []browser{newBrowserWithMicrophone(t), launchBrowser(t, withMicrophone(t)...)}
	settings := "operator: {targets: console}\nstore: {url: '" + testenv.NewPostgres(t).URL + "', spool: FOLDER}"
	owner, other := start(t, settings), start(t, settings)
	for i, b := range browsers {
		b.openConsole(other.URL())
		b.becomeAvailable(owner.client, i+1)
	}
	vehicle := owner.call(ngVehicle())
	var clicks sync.WaitGroup
	for _, b := range browsers {
		b.sees("#offered", number)
		b.evaluate(`window.button = document.getElementById("answer").cloneNode(), button.id = "", document.body.append(button)`)
	}
	for _, b := range browsers {
		clicks.Go(func() { b.evaluate(`button.click()`) })
	}
	clicks.Wait()
	vehicle.hears(sim.OperatorVoice)
	testenv.AwaitText(t, "one browser's problem", "a colleague has answered", func() string {
		slices.Reverse(browsers)
		return browsers[1].evaluate(`document.getElementById("phone-problem").textContent`)
	})
	winner, loser := browsers[0], browsers[1]
	winner.hearsCaller()

	// A frozen browser does not close its connection, just like one that has lost its network.
	frozen := time.Now()
	winner.signalAll(syscall.SIGSTOP)
	same(t, "why it left", owner.await(event.OperatorLeft).Reason, "vanished")
	winner.signalAll(syscall.SIGCONT)
	rings := vehicle.hears(sim.Ringback, frozen)
	loser.sees("#offered", number)
	loser.awaitTrue(`document.getElementById("phone-problem").hidden`)
	loser.types("a")
	vehicle.hears(sim.OperatorVoice, rings.At)
	winner.awaitTrue(`phone.hidden`)
	same(t, "answers", strings.Count(story(owner.events.All()), "action:answer"), 2)
}

func TestAClosedTabAndARefusedMicrophoneRingTheNextTarget(t *testing.T) {
	b, e := newBrowserWithMicrophone(t), start(t, "operator: {targets: [console, 'OPERATOR']}")
	ctx, closeTab := chromedp.NewContext(b.ctx)
	defer closeTab()
	tab := browser{t, ctx, new(keyPress)}
	tab.openConsole(e.URL())
	tab.becomeAvailable(e.client, 1)
	first := e.call(ngVehicle())
	tab.press("answer")
	first.hears(sim.OperatorVoice)
	closeTab()
	e.operator().hears(sim.CallerVoice)

	b.openConsole(e.URL())
	b.becomeAvailable(e.client, 1)
	b.evaluate("window.refuse = true")
	e.call(ngVehicle())
	b.press("answer")
	b.sees("#phone-problem", "The microphone is blocked")
	nthCalled(t, e.operators, 2).hears(sim.CallerVoice)
}

func TestACallerWithoutATargetWhoTypesIsPickedUp(t *testing.T) {
	b, e := newBrowserWithMicrophone(t), start(t, "timers: {t4: 20ms}\noperator: {targets: []}")
	b.openConsole(e.URL())
	caller, audio := e.scriptedCaller("sip:112@psap.invalid")
	keys := siptest.NewKeyboard(t, loopback, 98)
	answer := caller.Invite(audio.SDP("8") + keys.Line())
	keys.Type(answer, "<b>Hilfe\u2028")
	b.press("answer")
	b.sees("#text", "<b>Hilfe")
	b.sees("#phone-state", "You have the caller")
	e.await(event.OperatorConnected)
	b.awaitResult(`(typing.focus(), document.activeElement.id)`, "typing")
	b.run(chromedp.KeyEvent("Wo sint\bd Sie?\r"))
	testenv.AwaitValue(t, "the caller's screen", "Wo sind Sie?\u2028", func() string { return event.ApplyBackspaces(keys.Screen()) })
	b.sees("#text", "Operator: Wo sind Sie? (local)")
	b.alt("w")
	b.sees("#typing-warning", "still reads all that you or a party type")
	b.screenshot("text")
}

func TestAnAnswerThatBringsNoAudioOrIsNotWanted(t *testing.T) {
	callLane.join(t)
	e := start(t, "operator: {targets: [console, 'OPERATOR']}")
	same(t, "availability", e.do("POST", "/v1/availability", `{"available": true}`).status, http.StatusNoContent)
	e.call(ngVehicle())
	answer := "/v1/calls/" + string(e.await(event.OperatorRinging).Call) + "/answer"
	offer, err := os.ReadFile(root + "/internal/web/phone/testdata/offer.sdp")
	testenv.Check(t, err)
	body := fmt.Sprintf(`{"sdp": %q}`, offer)
	for _, c := range []struct {
		body string
		want int
	}{{"{}", http.StatusBadRequest}, {`{"sdp": "v=0"}`, http.StatusConflict}, {body, http.StatusOK}, {body, http.StatusConflict}} {
		same(t, fmt.Sprintf("%.20s", c.body), e.do("POST", answer, c.body).status, c.want)
	}
	contains(t, "the cause", e.await(event.OperatorFailed).Error, "no audio came from the browser")
	e.operator().hears(sim.CallerVoice)
	same(t, "once a phone has it", e.do("POST", answer, body).status, http.StatusConflict)
	e.awaitMetric("psap_rtp_ports_in_use", 2) // only the two legs' ports
}
