package e2e

import (
	"flag"
	"fmt"
	"testing"

	"github.com/chromedp/chromedp"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/msd"
)

var pictureMap = flag.String("map", "", "an MBTiles file of Liechtenstein, for the pictures")

// TestPictures takes the console through its states in two languages. It runs only with -screenshots and -map.
func TestPictures(t *testing.T) {
	if *screenshots == "" || *pictureMap == "" {
		t.Skip("it needs -screenshots and -map")
	}
	for _, code := range []string{"en", "de"} {
		b, e := launchBrowser(t, withMicrophone(t)...), start(t, `
map: {file: %q}
operator: {targets: console}
contacts: [{name: Ambulance, uri: 'OPERATOR', takes_calls: true}, {name: Interpreter, uri: 'OPERATOR'}]`, *pictureMap)
		b.openConsole(e.URL())
		b.evaluate(fmt.Sprintf(`document.cookie = "psap_language=%s"`, code))
		b.run(chromedp.Reload())
		b.awaitTrue(`feed.classList.contains("live")`)
		b.screenshot(code + "-empty")
		b.evaluate(fmt.Sprintf("eval(%q)", rawMicrophone+watchAlerts))
		b.becomeAvailable(e.client, 1)

		dropped := ngVehicle(func(m *msd.MSD) {
			m.VIN = "WM9TESTCALL000002"
			m.Position = msd.Position{Latitude: 169_778_462, Longitude: 34_235_082}
			m.PositionTrusted = false
			m.Automatic = false
			m.Propulsion = msd.Hydrogen | msd.CNG
			m.Timestamp += 9000
		})
		dropped.Identity.Number = "+4237000202"
		caller := e.call(dropped)
		flagged := string(e.await(event.OperatorRinging).Call)
		caller.await(sim.Answered)
		caller.HangUp()
		crashed := ngVehicle(func(m *msd.MSD) { m.Position = msd.Position{Latitude: 169_685_762, Longitude: 34_268_263} })
		crashed.Identity.Number = "+4237000112"
		e.call(crashed)
		b.sees("#offered", "+4237000112")
		b.sees("#count-calls", "2")
		b.screenshot(code + "-ringing")
		b.types("a")
		b.sees("#base .name", "Rätikonstrasse")
		b.sees("#state", "local")
		b.screenshot(code + "-talking")
		b.adds("Interpreter")
		b.adds("Ambulance")
		b.awaitTrue(`document.querySelectorAll("#phone .parties .joined").length == 2`, `phone.classList.contains("leaving")`)
		b.screenshot(code + "-conference")
		b.alt("m")
		b.press("theme")
		b.press("flagged-" + flagged)
		b.sees("#base .name", "Tanzplatz")
		b.sees("#elsewhere", "⚠")
		b.screenshot(code + "-flagged")
		b.press("theme")
		for range 4 {
			b.press("zoom-out")
		}
		b.sees("#base .place", "Vaduz")
		b.screenshot(code + "-wide")
	}
}
