package e2e

import (
	"fmt"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/msd"
)

// cutOff is an expression for the ids of the bar's parts whose words do not fit. Names may be shortened, but states and buttons may not.
const cutOff = `[...document.querySelectorAll("html, .controls, .offer, .parties p, #held li, #phone.leaving #hang-up > span, #phone:not(.leaving) #hang-up-effect")]
	.filter(e => e.scrollWidth > e.clientWidth + 1 && e.clientWidth > 0).map(e => e.id || e.className || e.tagName)`

// TestPicturesOfThePhoneBar takes the bar through its states in each language, and checks that its words fit. It runs only with -screenshots.
func TestPicturesOfThePhoneBar(t *testing.T) {
	if *screenshots == "" {
		t.Skip("it needs -screenshots")
	}
	for _, code := range []string{"en", "de", "fr", "es", "it", "pl"} {
		t.Run(code, func(t *testing.T) { picturesOfThePhoneBar(t, code) })
	}
}

func picturesOfThePhoneBar(t *testing.T, language string) {
	const (
		centreName   = "Integrierte Leitstelle Vorarlberg, Rettung und Feuerwehr"
		languageLine = "Tłumacz przysięgły języka ukraińskiego (dyżur nocny)"
	)
	answering := station(t, sim.Answering(sim.Profile{Voice: sim.Music}))
	ringing := station(t, sim.Answering(sim.Profile{Ring: time.Hour}))
	c := startCentre(t, "{targets: [console, 'sip:night-desk@127.0.0.1:9'], park_timeout: 8s}",
		fmt.Sprintf("{name: '%s', uri: '%s', takes_calls: true, confirm: true}", centreName, answering.URI("ils")),
		fmt.Sprintf("{name: '%s', uri: '%s'}", languageLine, answering.URI("uk")),
		fmt.Sprintf("{name: Police, uri: '%s', takes_calls: true}", ringing.URI("133")),
		"{name: Poison centre, number: '+4314064343'}")
	anna, ben := launchBrowser(t, withMicrophone(t)...), launchBrowser(t, withMicrophone(t)...)
	for name, b := range map[string]browser{"anna": anna, "ben": ben} {
		b.onEachPage(watchAlerts)
		c.logIn(b, name)
		b.evaluate(fmt.Sprintf(`document.cookie = "psap_language=%s"`, language))
		b.run(chromedp.Reload())
		b.awaitTrue(`feed.classList.contains("live")`)
	}
	picture := func(b browser, name, selector string) {
		t.Helper()
		b.awaitTrue(fmt.Sprintf(`[...document.querySelectorAll(%q)].some(e => e.checkVisibility())`, selector))
		b.screenshot(language + "-bar-" + name)
		if parts := b.evaluate(cutOff); parts != "" {
			t.Errorf("in the state %s, these parts are too narrow: %s", name, parts)
		}
	}
	picture(anna, "off", ".quiet")
	anna.becomeAvailable(c.client, 1)
	ben.becomeAvailable(c.client, 2)
	c.call(ngVehicle(func(m *msd.MSD) { m.Propulsion |= msd.Hydrogen | msd.CNG }))
	call := c.await(event.Answered).Call
	anna.answers(call)
	anna.alt("p")
	picture(anna, "directory", "#directory li")
	anna.types(kb.Escape)

	anna.adds("ben")
	picture(ben, "invited", ".offer.party")
	ben.answers(call)
	picture(ben, "party", "#phone.is-party .parties")
	picture(anna, "successor", "#phone.leaving")
	ben.alt("h")
	anna.sees("#phone-problem", "ben")
	for _, name := range []string{"leitstelle", "tlumacz", "police"} {
		anna.adds(name)
	}
	picture(anna, "three", "#phone .parties .joined ~ .ringing")
	picture(ben, "page", "#line .parties .joined ~ .ringing")
	anna.alt("w")
	anna.alt("k")
	picture(anna, "consulting", "#phone.on-hold")
	anna.types(kb.Escape)
	anna.alt("w")
	for _, name := range []string{"Police", languageLine, centreName} {
		anna.pressFor(name, "drop")
	}

	anna.search("ben")
	anna.types(kb.Tab + kb.Tab + kb.Enter)
	picture(anna, "passing", "#phone.passing")
	picture(ben, "passed", ".offer.passed")
	ben.answers(call)
	anna.awaitTrue(`phone.hidden`)
	ben.alt("w")
	second := ngVehicle()
	second.Identity.Number = "+436601234567"
	c.call(second)
	picture(ben, "on-hold", "#phone.on-hold ~ #offered .offer")
	ben.answers(c.awaitNth(event.Answered, 2).Call)
	picture(ben, "second", "#held li")
	picture(ben, "overdue", "#held .overdue")
	ben.alt("h")
	picture(ben, "recall", ".offer.recall")
	ben.alt("a")
	ben.awaitResult(`call.dataset.call`, string(call))
	ben.alt("r")
	ben.press("theme")
	picture(ben, "replay", "#phone.unheard")
	ben.press("clear-down")
	picture(ben, "clear-down", "dialog")
}
