package e2e

import (
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/test/testenv"
)

// awaitFreeBrowser waits until the node counts exactly one browser that would ring.
func (c *centre) awaitFreeBrowser() {
	c.t.Helper()
	testenv.AwaitText(c.t, "the list of nodes", `"available":1`, func() string { return c.expect(http.StatusOK, "GET /v1/nodes") })
}

func TestASecondCallIsAnsweredDuringAHold(t *testing.T) {
	b, c := newBrowserWithMicrophone(t), startCentre(t, "{targets: console}")
	c.logIn(b, "anna")
	b.becomeAvailable(c.client, 1)
	first, firstCall := c.dial("caller", sim.CallerVoice)
	b.answers(firstCall)
	first.awaitSounds("operator")
	b.types("first")
	b.alt("w")
	held := first.awaitSounds("hold")
	c.awaitFreeBrowser()

	second, secondCall := c.dial("colleague", colleagueTone)
	b.answers(secondCall)
	b.types("second")
	b.hears("colleague")
	second.awaitSounds("operator")
	b.sees("#held", "On hold")
	b.awaitTrue(`/^0:\d[1-9]$/.test(document.querySelector("#held time").textContent)`)
	b.alt("r")
	b.awaitTrue(fmt.Sprintf(`replayHas(%d, -1)`, int(colleagueTone)),
		fmt.Sprintf(`![...Array(15).keys()].some(second => replayHas(%d, second))`, int(sim.CallerVoice)))
	first.heardOnly("hold", held)

	b.alt("o")
	b.hears("caller")
	b.clickAgain("#held button")
	first.awaitSounds("operator")
	held = second.awaitSounds("hold")
	b.awaitResult(`note.value`, "first")
	lacks(t, "what the first caller has heard", namesOfSounds(first.samplesFrom(0)), "colleague")

	// A caller whom somebody else takes off hold gets no word of the other call, and is rung again.
	c.act(secondCall, "unpark")
	b.sees("#phone-problem", "off hold while you were away")
	second.awaitSounds("ringback")
	lacks(t, "what the second caller has heard on hold and since", namesOfSounds(second.samplesFrom(held)), "operator", "caller")
	b.alt("h")
	same(t, "the first call is flagged", c.await(event.Ended).Unattended, false)
	b.answers(secondCall)
	second.awaitSounds("operator")

	// Another tab takes calls only during the hold, and the first tab cannot then return to its caller.
	tab := b.newTab()
	tab.onEachPage(rawMicrophone)
	tab.run(chromedp.Navigate(c.URL()))
	tab.sees("#feed", "Live")
	tab.alt("v")
	tab.awaitTrue(`available.checked`)
	third, thirdCall := c.dial("caller", sim.CallerVoice)
	tab.sees("#offered", "Answer")
	tab.alt("a")
	tab.sees("#phone-problem", "You are talking in another tab")
	lacks(t, "the nodes during a conversation", c.expect(http.StatusOK, "GET /v1/nodes"), `"available":1`)
	b.alt("w")
	tab.awaitTrue(`document.getElementById("phone-problem").hidden`)
	tab.answers(thirdCall)
	held = second.awaitSounds("hold")
	b.sees("#held", "On hold")
	b.alt("w")
	b.sees("#phone-problem", "You are talking in another tab")
	third.awaitSounds("operator")
	second.heardOnly("hold", held)

	// A tab gives up its conversation if it finds, too late, that another tab has begun one first.
	b.awaitTrue(`Boolean(navigator.locks.request("talking 0 rival", () => new Promise(() => {})))`)
	tab.sees("#phone-problem", "You are talking in another tab")
	testenv.Eventually(t, "the third caller to wait again", func() bool { return !c.detail(thirdCall).WaitingSince.IsZero() })
}

func TestAHeldCallerComesBack(t *testing.T) {
	b, c := newBrowserWithMicrophone(t), startCentre(t, "{targets: console, park_timeout: 5s}")
	c.logIn(b, "anna")
	b.becomeAvailable(c.client, 1)
	caller, call := c.dial("caller", sim.CallerVoice)
	b.answers(call)
	caller.awaitSounds("operator")

	b.alt("w")
	b.sees("#phone-state", "ON HOLD TOO LONG")
	b.sees("#offered", "BACK FROM HOLD")
	b.evaluate(`tones = 0`)
	b.awaitAbove(`tones`, 0)
	b.alt("a")
	caller.awaitSounds("operator")
	b.sees("#phone-state", "You have the caller")
	same(t, "who has ended the hold", c.await(event.Unparked).By, "anna")

	// After a reload, a caller who was on hold is rung, and does not hear the room until a person answers.
	b.alt("w")
	held := caller.awaitSounds("hold")
	b.pressF5(0, true)
	b.sees("#offered", "Answer")
	time.Sleep(reactionTime)
	lacks(t, "what the caller has heard", namesOfSounds(caller.samplesFrom(held)), "operator")
	b.answers(call)
	caller.awaitSounds("operator")

	b.alt("w")
	b.sees("#phone-state", "ON HOLD")
	caller.hangUp()
	b.sees("#phone-problem", "hung up while on hold, and needs a call-back")
	b.sees("#flagged", "Needs a call-back")
}

func TestAnotherOperatorTakesACallerWhoWasLeftOnHold(t *testing.T) {
	b, desk := newBrowserWithMicrophone(t), newTalker(t, "ambulance", ambulanceTone)
	c := startCentre(t, fmt.Sprintf("{targets: [console, '%s'], park_timeout: 6s}", desk.URI("desk")))
	c.logIn(b, "anna")
	b.becomeAvailable(c.client, 1)
	first, firstCall := c.dial("caller", sim.CallerVoice)
	b.answers(firstCall)
	first.awaitSounds("operator")
	b.alt("w")
	c.awaitFreeBrowser()
	second, secondCall := c.dial("colleague", colleagueTone)
	b.answers(secondCall)

	b.sees("#held", "On hold too long")
	b.evaluate(`tones = 0`)
	b.awaitAbove(`tones`, 0)
	desk.answer()
	first.awaitSounds("ambulance")
	b.sees("#phone-problem", "Somebody else has taken")
	b.awaitTrue(`held.hidden`)
	b.hears("colleague")
	second.awaitSounds("operator")
}
