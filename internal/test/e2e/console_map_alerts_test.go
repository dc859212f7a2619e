package e2e

import (
	"fmt"
	"net/http"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
	"github.com/paulmach/orb"
	"github.com/paulmach/orb/geo"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/test/memnet"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/internal/test/testmap"
	"example.com/psap-sip/msd"
)

// viennaMap writes a made-up map around the sample MSD's position, and returns its path.
func viennaMap(t *testing.T) string {
	at := orb.Point{16.3738, 48.2082}
	features := testmap.Road("primary", `Straße <i>"1"`, "B1", orb.Point{16.37, 48.2083}, orb.Point{16.38, 48.2083})
	features = append(features, testmap.Feature{Layer: "place", Class: "city", Name: "Wien", Geometry: orb.Point{16.3738, 48.2172}})
	return testmap.File(t, geo.NewBoundAroundPoint(at, 2000), features)
}

func TestThePlaceGoesEverywhere(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		file := viennaMap(t)
		e := start(t, "map: {file: %q}\noperator: {targets: 'OPERATOR', display: '{place}'}", file)
		e.call(ngVehicle())
		const place = `Straße <i>"1" (B1), Wien`
		same(t, "the event", e.await(event.MSDReceived).Place.Place.String(), place)
		same(t, "the header", e.operator().Invite.Header("X-eCall-Place"), place)
		same(t, "the display", e.operator().Invite.Caller.Name, place)
		if csv := e.expect(http.StatusOK, "GET /v1/calls.csv"); !regexp.MustCompile(`"Straße <i>""1""",B1,11,Wien,100[0-3],`).MatchString(csv) {
			t.Errorf("the CSV: %s", csv)
		}

		e.call(ngVehicle(func(m *msd.MSD) { m.Position.Latitude += msd.Degree }))
		outside := e.awaitNth(event.MSDReceived, 2)
		same(t, "outside the file", strings.Count(e.expect(http.StatusOK, "GET /v1/calls/"+string(outside.Call)), `"place":null`), 2)

		testenv.Check(t, os.Truncate(file, 5000))
		contains(t, "the error of a reload", fmt.Sprint(e.Reload(e.settings("map: {file: %q}", file))), "damaged")
		broken := start(t, "map: {file: %q}", file)
		broken.call(ngVehicle())
		broken.operator().hears(sim.CallerVoice)
	})
}

// watchAlerts is a script that notes the loudest sound so far, and each notification.
const watchAlerts = `
	window.loudest = 0, window.notified = [];
	const aim = AudioParam.prototype.setTargetAtTime;
	AudioParam.prototype.setTargetAtTime = function (level, ...rest) { loudest = Math.max(loudest, level); return aim.call(this, level, ...rest) };
	window.Notification = class { static permission = "granted"; constructor(title) { notified.push(title) } close() {} }`

func TestTheConsolesAlertsMapAndLanguages(t *testing.T) {
	b, e := newBrowser(t), start(t, "map: {file: %q}\noperator: {targets: 'sip:desk@127.0.0.1:%d;transport=tcp'}", viennaMap(t), testenv.FreePort(t))
	b.run(chromedp.Navigate(e.URL()))
	b.sees("#no-sound", "blocked sound")
	b.sees(".signs", "otifications")
	b.sees("#system", "Nothing is known to be wrong")
	b.evaluate(fmt.Sprintf("eval(%q)", watchAlerts))
	b.press("allow-sound")
	b.awaitResult(`document.querySelector(".signs").innerText`, "")

	e.call(ngVehicle(func(m *msd.MSD) { m.TestCall = true }))
	below(t, "the loudness for a test call", b.awaitAbove(`loudest`, 0), 0.1)
	vehicle := e.call(ngVehicle(func(m *msd.MSD) {
		m.PositionTrusted = false
		m.Timestamp += 7200
	}))
	id := string(e.awaitNth(event.Answered, 2).Call)
	b.awaitAbove(`loudest`, 0.3)
	b.sees("#who-waits", "(not trusted) Wien")
	b.sees("#system", "does not get through to sip:desk@")
	vehicle.HangUp()
	b.sees("#who-is-flagged", number)
	b.awaitResult(`notified.join()`, "A caller waits for a person,A caller waits for a person,A caller needs a call-back")

	b.press("flagged-" + id)
	b.sees("#place", `On Straße <i>"1" (B1) (not trusted) Wien, 1.0 km from its centre`)
	b.sees("#summary .hazards", "120 minutes in the future")
	b.sees("#base .name", `Straße <i>"1"`)
	b.sees("#map .credit", "© A made-up map")
	b.sees("#scale", "200 m")
	b.press("zoom-out")
	b.awaitTrue(`map.classList.contains("zoom-15")`)
	b.run(chromedp.KeyEvent(kb.ArrowUp), chromedp.KeyEvent(kb.ArrowUp))
	b.awaitResult(`marker.getAttribute("transform")`, "translate(280 370)")
	b.sees("#base .place", "Wien")

	b.types(kb.Escape + "n" + "<b>Car wash\r")
	b.sees("#notes", "local: <b>Car wash")
	b.run(chromedp.KeyEvent("begun"))
	b.press("close-false")
	b.sees("#notes", "local: begun")
	b.sees("#closed", "Closed by local: False")
	b.types(kb.Escape + "o")
	b.sees("#count-false", "1")
	b.sees("#count-calls", "2")

	for code, want := range map[string]string{"de": "Rückruf nötig", "fr": "À rappeler", "es": "Hay que devolver", "it": "Da richiamare", "pl": "Do oddzwonienia"} {
		b.evaluate(fmt.Sprintf(`language.value = %q, language.dispatchEvent(new Event("change"))`, code))
		b.sees("#flagged h2", want)
		b.sees("#feed", "●")
		b.press("flagged-" + id)
		b.sees("#place", "Wien")
		b.awaitTrue(`[document.documentElement, document.querySelector("main")].every(e => e.scrollWidth <= e.clientWidth)`)
	}
	same(t, "origins asked", b.evaluate(`[...new Set(performance.getEntriesByType("resource").map(r => new URL(r.name).origin))]`), e.URL())
}

// slowNotes is a script that delays each note's request until the test lets it through or fails it.
const slowNotes = `
	window.pending = [];
	const send = fetch;
	window.fetch = (address, options) => String(address).endsWith("/note")
		? new Promise((resolve, fail) => pending.push({ pass: () => resolve(send(address, options)), fail }))
		: send(address, options)`

func TestNothingTypedIsLostWhileANoteIsUnderWay(t *testing.T) {
	b, e := newBrowser(t), start(t, "")
	e.call(ngVehicle())
	b.run(chromedp.Navigate(e.URL() + "/calls/" + string(e.await(event.OperatorConnected).Call)))
	b.sees("#feed", "● Live")
	b.evaluate(fmt.Sprintf("eval(%q)", slowNotes))

	b.run(chromedp.Focus("#note"), chromedp.KeyEvent("two cars\r\rone on fire\rdriver"))
	b.awaitResult(`pending.length`, "2")
	b.evaluate(`pending[0].pass()`)
	b.sees("#notes", "local: two cars")
	b.evaluate(`pending[1].fail()`)
	b.awaitResult(`note.value`, "one on fire driver")

	b.run(chromedp.KeyEvent(" is out\r"))
	b.awaitResult(`pending.length`, "3")
	b.evaluate(`pending[2].pass()`)
	b.sees("#notes", "local: one on fire driver is out")
}
