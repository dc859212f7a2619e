package e2e

import (
	"fmt"
	"image"
	"image/png"
	"net/http"
	"net/http/httptest"
	"slices"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/support/serial"
	"example.com/psap-sip/internal/test/siptest"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/msd"
)

func TestConsole(t *testing.T) {
	b, e := newBrowser(t), start(t, "mode: pull\nstore: {url: FOLDER/psap.db, recordings: FOLDER}")
	b.run(chromedp.Navigate(e.URL()))
	b.sees("#feed", "● Live")
	b.sees("#live", "No calls")
	b.evaluate("window.unreloaded = true")

	const markup = `<img src=x onerror="window.pwned=1"><b>Bob</b>`
	hostile := ngVehicle(func(m *msd.MSD) {
		m.VIN, m.TestCall, m.PositionTrusted, m.Timestamp, m.Propulsion = "WM9TESTCALL000002", true, false, m.Timestamp-3600, msd.Hydrogen|msd.LPG
	})
	hostile.Identity.Name, hostile.Identity.Number = markup, "+436770000202"
	e.call(hostile)
	b.sees("#live .row", "TEST")
	same(t, "without a reload", b.evaluate("window.unreloaded"), "true")
	b.run(chromedp.KeyEvent("j"), chromedp.KeyEvent("\r"))
	b.sees("#caller-name", markup)
	same(t, "the effect of the name's script", b.evaluate(`window.pwned`), "undefined")
	same(t, "elements from the name's markup", b.evaluate(`document.querySelectorAll("main img, main b").length`), "0")
	for selector, text := range map[string]string{".test-banner": "TEST CALL", "#where": "Position not trusted", ".caution": "60 minutes before the call", ".hazards": "Hydrogen"} {
		b.sees(selector, text)
	}
	b.press("theme")
	b.screenshot("test-call")
	b.press("theme")

	dropped := voiceCaller()
	dropped.Identity.Number = "+436770000201"
	caller := e.call(dropped)
	caller.await(sim.Answered)
	caller.HangUp()
	b.sees("#flagged", "Needs a call-back")

	profile := inBandVehicle(func(m *msd.MSD) {
		m.Additional = &msd.Additional{OID: "8.1", Data: []byte{0x08, 0x32, 0xd2, 0x84, 0x80}}
	})
	vehicle := e.call(profile)
	id := string(e.awaitNth(event.Answered, 3).Call)
	b.sees("#live .row:first-child", vin)
	b.press("live-" + id)
	b.sees("#position", "48.20820, 16.37380")
	b.sees("#vehicle", "impact: front")
	b.press("copy")
	b.sees("#copy", "Copied")
	b.press("request-msd")
	b.sees("#outcome", "MSD 2 received by modem")
	b.sees("#changes", "Nothing changed")
	same(t, "the focus stayed", b.evaluate("document.activeElement.id"), "request-msd")
	b.screenshot("console")

	b.press("clear-down")
	b.press("confirm-yes")
	vehicle.await(sim.ClearedDown)
	b.sees("#state", "Ended")
	b.sees("#outcome", "cleared down")
	b.press("call-back")
	b.sees("#refusal", "no trunk can carry a call-back")
	b.types(kb.Escape) // the focus leaves the note
	b.run(chromedp.KeyEvent("/"), chromedp.KeyEvent("000002\r"))
	b.sees("#history", "+436770000202")
	same(t, "search results", b.evaluate(`document.querySelectorAll("#history .row").length`), "1")
	same(t, "origins asked", b.evaluate(`[...new Set(performance.getEntriesByType("resource").map(r => new URL(r.name).origin))]`), e.URL())

	var asked serial.Log[string]
	tiles := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		asked.Add(r.URL.Path + r.Referer())
		_ = png.Encode(w, image.NewGray(image.Rect(0, 0, 1, 1)))
	}))
	defer tiles.Close()
	testenv.Check(t, e.Reload(e.settings("store: {url: FOLDER/psap.db, recordings: FOLDER}\nmap: {tiles: '%s/{z}/{x}/{y}.png', link: '%[1]s/?at={lat},{lon}'}", tiles.URL)))
	b.run(chromedp.Reload())
	testenv.AwaitMatch(t, "a request for Vienna's tile, with no referrer", asked.All, func(paths []string) bool {
		return slices.Contains(paths, "/16/35748/22724.png")
	})
	same(t, "the link", b.evaluate(`document.getElementById("map-link").href`), tiles.URL+"/?at=48.2082,16.3738")

	e.Close()
	b.sees("#lost", "The live feed is lost")
}

func TestTenTabsStayLiveAndCanAct(t *testing.T) {
	first, e := newBrowser(t), start(t, withRecordings)
	tabs := []browser{first}
	for range 9 {
		tabs = append(tabs, first.newTab())
	}
	for _, tab := range tabs {
		tab.run(chromedp.Navigate(e.URL()))
		tab.sees("#feed", "● Live")
	}
	vehicle := e.call(ngVehicle())
	id := string(e.await(event.OperatorConnected).Call)
	for _, tab := range tabs {
		tab.sees("#live", vin)
	}
	last := tabs[9]
	last.press("live-" + id)
	last.sees("#position", "48.20820")
	last.press("request-msd")
	last.sees("#outcome", "MSD 2 received")
	vehicle.HangUp()
	last.sees("#clear-down[disabled]", "Clear down")
	last.press("hold")
	last.sees("#hold", "Release legal hold")
	last.press("hold")
	last.sees("#hold", "Legal hold")
	last.press("erase")
	last.press("erase-yes")
	last.sees("#history", "No other calls")
	last.awaitResult("location.pathname", "/")
	last.awaitResult("document.readyState", "complete")
	same(t, "calls", len(e.list("").Calls), 0)
	last.run(chromedp.Navigate(e.URL() + "/audit?call=" + id))
	last.sees("#entries tbody tr:first-child", "erase")
	last.screenshot("audit")
}

func TestTheConsoleShowsWhoWaitsAndAttends(t *testing.T) {
	b := newBrowser(t)
	pbx, voice := siptest.UDP(t, loopback), siptest.NewAudio(t, loopback)
	e := start(t, "operator: {targets: {uri: '%s', confirm: true, silence: 0}}", pbx.URI("queue"))
	for i, test := range []bool{true, false, false} {
		profile := ngVehicle(func(m *msd.MSD) { m.TestCall = test })
		profile.Identity.Number = fmt.Sprint("+4367700", i)
		e.call(profile)
		id := e.awaitNth(event.OperatorRinging, i+1).Call
		e.expect(http.StatusConflict, "POST /v1/calls/"+string(id)+"/attend")
		pbx.Accept(voice.SDP("8"))
	}
	id := e.awaitNth(event.OperatorConnected, 3).Call
	b.run(chromedp.Navigate(e.URL() + "/calls/" + string(id)))
	b.sees("#waiting .row > strong", "+43677001,+43677002,+43677000")
	b.sees("#waiting time", "since ")
	b.sees("#state", "Not confirmed")
	b.screenshot("waiting")
	b.press("attend")
	b.sees("#state", "With operator")
	b.sees("#waiting .row > strong", "+43677001,+43677000")
	same(t, "confirmed", e.await(event.OperatorConfirmed).Call, id)

	silentPBX := siptest.UDP(t, loopback)
	e = start(t, "operator: {targets: {uri: '%s', silence: 1s}}", silentPBX.URI("desk"))
	b.run(chromedp.Navigate(e.URL()))
	e.call(ngVehicle())
	silentPBX.Accept(voice.SDP("8"))
	b.sees("#waiting .doubt", "Operator in doubt")
}
