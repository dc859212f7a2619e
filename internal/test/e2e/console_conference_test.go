package e2e

import (
	"fmt"
	"net/http"
	"strconv"
	"testing"

	"github.com/chromedp/chromedp/kb"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/test/testenv"
)

func TestABrowserAddsConsultsAndHandsOver(t *testing.T) {
	b, busy := newBrowserWithMicrophone(t), newTalker(t, "colleague", colleagueTone)
	c := startCentre(t, "{targets: console}", fmt.Sprintf("{name: Police, uri: '%s'}", busy.URI("133")))
	c.logIn(b, "anna")
	b.becomeAvailable(c.client, 1)
	caller, call := c.dial("caller", sim.CallerVoice)
	b.answers(call)
	b.sees("#hang-up", "ends the call")

	b.search("0900 1")
	b.types("\r")
	b.sees("#directory-problem", "09001 may not be dialled")
	b.types(kb.Escape)
	b.search("police")
	b.types("\r")
	busy.Reply(busy.Expect("INVITE"), 486, "") // before a page can show the party
	b.sees("#phone-problem", "Police was not reached")
	b.adds("inter")
	b.sees("#phone .parties", "ringing")
	c.interpreter.answer()
	b.hears("caller, interpreter")
	caller.awaitSounds("operator, interpreter")
	c.interpreter.awaitSounds("caller, operator")
	b.sees("#hang-up", "ends the call for all")
	b.sees("#live .others", "Interpreter")
	b.awaitTrue(`/^0:\d[1-9]$/.test(document.querySelector("#phone .parties time").textContent)`)

	// The replay has the words of a party that has gone, and the caller hears nothing meanwhile.
	b.pressFor("Interpreter", "drop")
	b.hears("caller")
	b.alt("r")
	b.sees("#phone-state", "REPLAY")
	caller.awaitSounds("nothing")
	b.awaitTrue(fmt.Sprintf(`replayHas(%d, -1)`, int(sim.CallerVoice)),
		fmt.Sprintf(`[...Array(15).keys()].some(second => replayHas(%d, second))`, int(interpreterTone)))
	b.evaluate(`[1, 2].map(() => new KeyboardEvent("keydown", {key: "m", altKey: true, bubbles: true})).map((e) => document.body.dispatchEvent(e))`)
	caller.awaitSounds("operator") // the second Alt+M was a slip, and has not muted

	b.alt("w")
	b.sees("#hang-up", "the held caller rings back")
	b.clickAgain("#park")
	held := caller.awaitSounds("hold")
	b.adds("amb")
	c.ambulance.answer()
	b.sees("#phone-state", "You talk only with Ambulance")
	b.hears("ambulance")
	c.ambulance.awaitSounds("operator")
	lacks(t, "the nodes during a consultation", c.expect(http.StatusOK, "GET /v1/nodes"), `"available":1`)
	b.alt("k")
	b.types("47")
	b.click("#keypad .digits button:last-child")
	b.awaitResult(`document.getElementById("keypad-keys").value`, "47#")
	testenv.AwaitValue(t, "the keys at the ambulance", "\x04\x07\x0b", c.ambulance.keyCodes)
	b.types(kb.Escape)
	same(t, "the note after the keys", b.evaluate(`note.value`), "")
	b.pressFor("Ambulance", "attend")
	b.sees("#hang-up", "caller stays with Ambulance")
	caller.heardOnly("hold", held)

	b.alt("w")
	caller.awaitSounds("operator, ambulance")
	b.hears("caller, ambulance")
	b.alt("h")
	caller.awaitSounds("ambulance")
	c.ambulance.awaitSounds("caller")
	b.sees("#state", "With Ambulance")
	b.sees("#timeline", "Ambulance has taken over the caller")
	b.awaitTrue(`phone.hidden`, `document.getElementById("phone-problem").hidden`)

	// No key acts on a call that has been given away.
	b.sees("#line-park", "Hold")
	lacks(t, "the line", b.evaluate(`line.innerText`), "Alt+")
	b.alt("w")
	b.alt("p")
	same(t, "the list of contacts is hidden", b.evaluate(`directory.hidden`), "true")
}

// keyCodes returns the code of each telephone event that the talker has got.
func (p *talker) keyCodes() string {
	var codes []byte
	seen := map[uint32]bool{}
	for _, packet := range p.audio.Inbox.All() {
		if packet.PayloadType == 101 && !seen[packet.Timestamp] {
			seen[packet.Timestamp] = true
			codes = append(codes, packet.Payload[0])
		}
	}
	return string(codes)
}

func TestAColleagueJoinsLeavesAndIsPassedTheCall(t *testing.T) {
	anna, ben := newBrowserWithMicrophone(t), launchBrowser(t, withVoice(t, colleagueTone)...)
	c := startCentre(t, "{targets: console}")
	c.logIn(anna, "anna")
	c.logIn(ben, "ben")
	anna.becomeAvailable(c.client, 1)
	ben.becomeAvailable(c.client, 2)
	caller, call := c.dial("caller", sim.CallerVoice)
	anna.answers(call)

	anna.adds("ben")
	ben.sees("#offered", "anna asks you to join")
	ben.answers(call)
	ben.sees("#phone-state", "You have joined a colleague's call")
	ben.sees("#hang-up", "the others stay on the line")
	anna.sees("#hang-up", "caller stays with ben")
	anna.hears("caller, colleague")
	ben.hears("caller, operator")
	caller.awaitSounds("operator, colleague")
	ben.alt("h")
	anna.sees("#phone-problem", "ben has left the call")
	caller.awaitSounds("operator")

	c.awaitFreeBrowser()
	anna.search("ben")
	anna.types(kb.Tab + kb.Tab + kb.Enter)
	ben.sees("#offered", "Passed by anna")
	ben.answers(call)
	ben.sees("#phone-origin", "Passed by anna")
	caller.awaitSounds("colleague")
	anna.awaitTrue(`phone.hidden`)

	// In an announced transfer, the party's bar becomes the operator's bar.
	c.awaitFreeBrowser()
	ben.adds("anna")
	anna.answers(call)
	ben.sees("#hang-up", "caller stays with anna")
	ben.alt("h")
	anna.sees("#phone-state", "You have the caller")
	caller.awaitSounds("operator")
	anna.hears("caller")

	// A warning goes when it no longer holds.
	c.act(call, "park")
	anna.sees("#phone-state", "ON HOLD")
	c.act(call, "unpark")
	anna.sees("#phone-problem", "The caller hears you again")
	c.act(call, "park")
	anna.awaitTrue(`document.getElementById("phone-problem").hidden`)
	anna.alt("w")
	caller.awaitSounds("operator")

	// Both leave. The second has not noticed that the button has changed, and presses it later than the server would forgive.
	c.awaitFreeBrowser()
	anna.adds("ben")
	ben.answers(call)
	anna.sees("#hang-up", "caller stays with ben")
	ben.evaluate(`window.watch = setInterval(() => {
		if (phone.matches(".leaving")) return;
		clearInterval(watch);
		setTimeout(() => document.getElementById("hang-up").click(), 1500);
	}, 20)`)
	anna.alt("h")
	ben.awaitTrue(`phone.hidden`)
	caller.awaitSounds("ringback")
}

func TestADeskPhoneIsWorkedFromTheCallsPage(t *testing.T) {
	b, desk := newBrowser(t), newTalker(t, "operator", sim.OperatorVoice)
	c := startCentre(t, fmt.Sprintf("{targets: '%s'}", desk.URI("desk7")))
	c.logIn(b, "anna")
	caller, call := c.dial("caller", sim.CallerVoice)
	desk.answer()
	b.press("live-" + string(call))
	b.sees("#line", "desk7 has the caller")
	b.sees("#line-park", "Alt+W")
	lacks(t, "the page", b.evaluate(`call.innerText`), desk.URI("desk7"))
	const player = `document.querySelector("#recording audio")`
	b.awaitTrue(player+` != null`, `document.querySelector("#line time").textContent >= "0:02"`)
	const play = player + `.play().catch(() => {})` // a pause aborts a start, and so does the page when it loads the file again
	b.evaluate(play)
	firstLength := b.awaitAbove(player+`.duration`, 0)
	b.evaluate(player + `.pause()`)

	b.adds("inter")
	c.interpreter.answer()
	caller.awaitSounds("operator, interpreter")
	b.alt("w")
	b.sees("#line", "On hold")
	b.sees("#live .state", "On hold")
	caller.awaitSounds("hold")
	desk.awaitSounds("interpreter")
	b.alt("k")
	b.types("1" + kb.Escape)
	testenv.AwaitValue(t, "the keys at the interpreter", "\x01", c.interpreter.keyCodes)
	b.alt("w")
	desk.awaitSounds("caller, interpreter")
	b.alt("l")
	b.types(kb.Tab + kb.Enter)
	caller.awaitSounds("operator")
	b.sees("#timeline", "anna dropped Interpreter")

	b.alt("r")
	b.awaitTrue(fmt.Sprintf(`replayHas(%d, -1)`, int(sim.CallerVoice)),
		fmt.Sprintf(`[...Array(15).keys()].some(second => replayHas(%d, second))`, int(interpreterTone)))
	b.evaluate(play)
	b.awaitAbove(player+`.duration`, firstLength+1)
	b.awaitTrue("!" + player + `.paused`)
}

func TestTheCallersVolumeIsRemembered(t *testing.T) {
	b, c := newBrowserWithMicrophone(t), startCentre(t, "{targets: console}")
	c.logIn(b, "anna")
	b.becomeAvailable(c.client, 1)
	_, call := c.dial("caller", sim.CallerVoice)
	b.answers(call)
	level := fmt.Sprintf(`(%s, levelAt(%d))`, listenToSpeaker, int(sim.CallerVoice))
	b.hears("caller")
	loudest := -100.0 // of several looks, because a late packet lowers the level
	for range 20 {
		now, err := strconv.ParseFloat(b.evaluate(level), 64)
		testenv.Check(t, err)
		loudest = max(loudest, now)
	}

	for range 8 {
		b.alt(kb.ArrowUp)
	}
	b.awaitAbove(level, loudest+8)
	b.pressF5(0, true)
	c.awaitNth(event.OperatorConnected, 2)
	b.sees("#volume-shown", "300 %")
	b.awaitAbove(level, loudest+8)
}
