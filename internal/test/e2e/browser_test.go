package e2e

import (
	"context"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"

	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/test/testenv"
)

var screenshots = flag.String("screenshots", "", "a folder for pictures of the console")

// browser is one tab of a Chromium that belongs to one test.
type browser struct {
	t   *testing.T
	ctx context.Context
	// lastAlt is the tab's last key, if that was pressed with Alt.
	lastAlt *keyPress
}

// chromium returns the path of Chromium. It prefers the headless shell, which has the same engine
// without the browser's own windows, and takes a third less CPU time.
func chromium(t *testing.T) string {
	if path, err := exec.LookPath("chromium-headless-shell"); err == nil {
		return path
	}
	return testenv.Program(t, "chromium", "chromium-headless-shell or chromium")
}

// unusedFeatures are parts of Chromium that no test needs. The address bar's pop-ups are web pages that each
// new window loads, and with the spare renderer they take more than half of the CPU time of a start.
var unusedFeatures = []string{
	"WebUIOmniboxPopup", "WebUIOmniboxAimPopup", "WebUIOmniboxFullPopup", "WebUIReloadButton", "InitialWebUI", "PreloadTopChromeWebUI",
	"SpareRendererForSitePerProcess", "OptimizationHints", "Translate", "MediaRouter",
	// These two would keep WebRTC from loopback, and the fake microphone from its file.
	"WebRtcHideLocalIpsWithMdns", "AudioServiceSandbox",
}

// newBrowser makes a test parallel, waits for its turn, and starts a browser for it.
func newBrowser(t *testing.T) browser {
	browserLane.join(t)
	return launchBrowser(t)
}

// launchBrowser starts a browser at once. The browser ends with the test.
func launchBrowser(t *testing.T, more ...chromedp.ExecAllocatorOption) browser {
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(chromium(t)),
		chromedp.WSURLReadTimeout(time.Minute),
		chromedp.Flag("no-sandbox", os.Getuid() == 0),
		// Nothing leaves loopback.
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
		chromedp.Flag("no-proxy-server", true),
		chromedp.Flag("disable-quic", true),
		chromedp.Flag("disable-component-update", true),
		// Drawing the toolbar and the bars below it would cost as much CPU time as the page.
		chromedp.Flag("kiosk", true),
		chromedp.Flag("disable-infobars", true),
		// Fewer processes start sooner.
		chromedp.DisableGPU,
		chromedp.Flag("in-process-gpu", true),
		chromedp.Flag("disable-software-rasterizer", true),
		chromedp.Flag("enable-features", "NetworkServiceInProcess2"),
		chromedp.Flag("disable-features", strings.Join(unusedFeatures, ",")),
	)
	options = append(options, more...)
	limited, stop := context.WithTimeout(context.Background(), 2*time.Minute)
	allocator, release := chromedp.NewExecAllocator(limited, options...)
	ctx, closeTab := chromedp.NewContext(allocator)
	t.Cleanup(func() {
		_ = chromedp.Cancel(ctx)
		closeTab()
		release()
		stop()
	})
	testenv.Check(t, chromedp.Listen(ctx, func(e any) {
		if thrown, ok := e.(*runtime.EventExceptionThrown); ok {
			t.Errorf("the page threw %v", thrown.ExceptionDetails)
		}
	}))
	b := browser{t, ctx, new(keyPress)}
	b.run(chromedp.EmulateViewport(1366, 768))
	return b
}

// newTab opens another tab in the same browser.
func (b browser) newTab() browser {
	ctx, closeTab := chromedp.NewContext(b.ctx)
	b.t.Cleanup(closeTab)
	return browser{b.t, ctx, new(keyPress)}
}

func (b browser) run(actions ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	testenv.Check(b.t, chromedp.Do(b.ctx, actions...))
}

// send gives a tab one command of the DevTools protocol.
func send[P, R any](b browser, command cdp.Command[P, R], params P) {
	b.t.Helper()
	b.run(chromedp.Func(func(ctx context.Context, tab *chromedp.Target) error {
		_, err := cdp.Call(ctx, tab, command, params)
		return err
	}))
}

func (b browser) evaluate(expression string) (result string) {
	result, _ = chromedp.Run(b.ctx, chromedp.Evaluate[string]("String("+expression+")")) // an evaluation fails while a page loads, and then the result is ""
	return result
}

// reactionTime is how long a test waits before it checks that a page has not done something.
const reactionTime = time.Second

// awaitResult waits until an expression gives the wanted text.
func (b browser) awaitResult(expression, want string) {
	b.t.Helper()
	testenv.AwaitValue(b.t, expression, want, func() string { return b.evaluate(expression) })
}

// sees waits until an element shows a text.
func (b browser) sees(selector, text string) {
	b.t.Helper()
	testenv.AwaitText(b.t, selector, text, func() string { return b.evaluate(visibleText(selector)) })
}

// visibleText returns an expression for the texts of the visible elements that match a selector.
func visibleText(selector string) string {
	return fmt.Sprintf("[...document.querySelectorAll(%q)].filter(e => e.checkVisibility()).map(e => e.textContent)", selector)
}

func (b browser) screenshot(name string) {
	if *screenshots != "" {
		data, err := chromedp.Run(b.ctx, chromedp.CaptureScreenshot())
		testenv.Check(b.t, err)
		testenv.Check(b.t, os.WriteFile(filepath.Join(*screenshots, name+".png"), data, 0o600))
	}
}

// signalAll signals the processes of a browser, which all descend from the one that we started.
func (b browser) signalAll(signal syscall.Signal) {
	family := []int{chromedp.FromContext(b.ctx).Browser.Process().Pid}
	for i := 0; i < len(family); i++ {
		threads, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/children", family[i]))
		for _, thread := range threads {
			children, _ := os.ReadFile(thread) // the thread may have ended
			for child := range strings.FieldsSeq(string(children)) {
				pid, _ := strconv.Atoi(child)
				family = append(family, pid)
			}
		}
		_ = syscall.Kill(family[i], signal)
	}
	if signal == syscall.SIGSTOP {
		b.t.Cleanup(func() { b.signalAll(syscall.SIGCONT) })
	}
}

// withMicrophone returns the options for a fake microphone that plays the operator's tone, and for WebRTC on loopback.
func withMicrophone(t *testing.T) []chromedp.ExecAllocatorOption {
	return withVoice(t, sim.OperatorVoice)
}

// withVoice is like withMicrophone, for any tone.
func withVoice(t *testing.T, voice sim.Sound) []chromedp.ExecAllocatorOption {
	tone := filepath.Join(t.TempDir(), "tone.wav")
	testenv.Run(t, exec.CommandContext(t.Context(), testenv.Program(t, "sox", "sox"), "-n", "-r", "48000", "-b", "16", tone, "synth", "10", "sine", fmt.Sprint(int(voice)), "vol", "0.3"))
	return []chromedp.ExecAllocatorOption{
		chromedp.Flag("use-fake-device-for-media-stream", true),
		chromedp.Flag("use-fake-ui-for-media-stream", true),
		chromedp.Flag("use-file-for-fake-audio-capture", tone),
		chromedp.Flag("allow-loopback-in-peer-connection", true),
	}
}

// newBrowserWithMicrophone is like newBrowser, but the browser has a microphone.
func newBrowserWithMicrophone(t *testing.T) browser {
	browserLane.join(t)
	return launchBrowser(t, withMicrophone(t)...)
}

// awaitTrue waits until all conditions are true at the same moment. If that takes too long, it shows the value of each.
func (b browser) awaitTrue(conditions ...string) {
	b.t.Helper()
	allTrue := strings.Join(slices.Repeat([]string{"true"}, len(conditions)), ",")
	b.awaitResult("["+strings.Join(conditions, ", ")+"]", allTrue)
}

// awaitAbove waits until an expression gives a number above a limit, and returns that number.
func (b browser) awaitAbove(expression string, limit float64) (value float64) {
	b.t.Helper()
	testenv.AwaitMatch(b.t, fmt.Sprint(expression, " to be above ", limit), func() string { return b.evaluate(expression) }, func(got string) bool {
		var err error
		value, err = strconv.ParseFloat(got, 64)
		return err == nil && value > limit
	})
	return value
}

// onEachPage runs a script before the scripts of every page that the tab loads from now on.
func (b browser) onEachPage(script string) {
	b.t.Helper()
	send(b, page.AddScriptToEvaluateOnNewDocument, page.AddScriptToEvaluateOnNewDocumentParams{Source: "{" + script + "}"})
}
