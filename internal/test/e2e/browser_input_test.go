package e2e

import (
	"fmt"
	"time"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"example.com/psap-sip/internal/test/testenv"
)

// press moves the focus to an element, and presses Enter.
func (b browser) press(id string) {
	b.t.Helper()
	testenv.AwaitValue(b.t, "the element with the focus", id, func() string {
		return b.evaluate(fmt.Sprintf("(document.getElementById(%q).focus(), document.activeElement.id)", id))
	})
	b.run(chromedp.KeyEvent("\r"))
}

// types presses keys as a keyboard does. Unlike chromedp.KeyEvent, it types no character for a key that the page has handled itself.
func (b browser) types(keys string, modifiers ...chromedp.Modifier) {
	b.t.Helper()
	*b.lastAlt = keyPress{}
	for _, r := range keys {
		events := kb.Encode(r)
		down, up := *events[0], *events[len(events)-1]
		for _, m := range modifiers {
			down.Modifiers |= int64(m)
		}
		if len(events) == 3 && down.Modifiers&^int64(chromedp.ModifierShift) == 0 {
			down.Text = events[1].Text
		}
		up.Modifiers = down.Modifiers
		send(b, input.DispatchKeyEvent, down)
		send(b, input.DispatchKeyEvent, up)
	}
}

type keyPress struct {
	key string
	at  time.Time
}

// alt presses a shortcut on purpose. It waits before it repeats a letter, which the page would take as a slip.
func (b browser) alt(key string) {
	b.t.Helper()
	const bounceTime = 450 * time.Millisecond
	if key == b.lastAlt.key && key != kb.ArrowUp && key != kb.ArrowDown {
		time.Sleep(bounceTime - time.Since(b.lastAlt.at))
	}
	b.types(key, chromedp.ModifierAlt)
	*b.lastAlt = keyPress{key, time.Now()}
}

// clickAgain gives an element the second click of a double click.
func (b browser) clickAgain(selector string) {
	b.t.Helper()
	b.evaluate(fmt.Sprintf(`document.querySelector(%q).dispatchEvent(new MouseEvent("click", {detail: 2, bubbles: true, cancelable: true}))`, selector))
}

// pressMouse presses the left button on an element. For a click, it releases the button there.
// Otherwise it releases the button over the page's corner, as when a hand slips off.
func (b browser) pressMouse(selector string, click bool) {
	b.t.Helper()
	var x, y float64
	b.awaitTrue(fmt.Sprintf(`document.querySelector(%q)?.checkVisibility()`, selector))
	middle := b.evaluate(fmt.Sprintf(`(r => (r.x + r.width / 2) + " " + (r.y + r.height / 2))(document.querySelector(%q).getBoundingClientRect())`, selector))
	if _, err := fmt.Sscan(middle, &x, &y); err != nil {
		b.t.Fatalf("%s is at %q", selector, middle)
	}
	b.run(chromedp.MouseEvent("mousePressed", x, y, chromedp.ButtonLeft, chromedp.ClickCount(1)))
	if !click {
		x, y = 1, 1
	}
	b.run(chromedp.MouseEvent("mouseReleased", x, y, chromedp.ButtonLeft, chromedp.ClickCount(1)))
}

func (b browser) click(selector string) {
	b.t.Helper()
	b.pressMouse(selector, true)
}

// pressF5 reloads a page that asks for confirmation first. After the time for thinking, it chooses to leave or to stay.
func (b browser) pressF5(thinking time.Duration, leave bool) {
	b.t.Helper()
	b.leave("location.reload()", thinking, leave)
}

// leave is like pressF5, but it leaves the page by a script.
func (b browser) leave(script string, thinking time.Duration, leave bool) {
	b.t.Helper()
	_, err := chromedp.Run(b.ctx, chromedp.WaitEvent(page.JavascriptDialogOpening, nil,
		chromedp.Evaluate[int]("window.unreloaded = true, setTimeout(() => "+script+")")))
	testenv.Check(b.t, err)
	time.Sleep(thinking)
	send(b, page.HandleJavaScriptDialog, page.HandleJavaScriptDialogParams{Accept: leave})
	if leave {
		b.awaitTrue(`!window.unreloaded`)
	}
}
