package e2e

import (
	"fmt"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"golang.org/x/crypto/bcrypt"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/media"
)

// centre is a node at which anna and ben can log in, with an ambulance and an interpreter as its contacts.
type centre struct {
	*endpoint
	ambulance, interpreter *talker
	calls                  int
}

// startCentre starts a centre. The arguments are its operator settings, and further entries for its contacts.
func startCentre(t *testing.T, operator string, contacts ...string) *centre {
	t.Helper()
	const token = "0123456789abcdef"
	hash, err := bcrypt.GenerateFromPassword([]byte("horse"), bcrypt.MinCost)
	testenv.Check(t, err)
	c := &centre{ambulance: newTalker(t, "ambulance", ambulanceTone), interpreter: newTalker(t, "interpreter", interpreterTone)}
	c.endpoint = start(t, `
mode: manual
operator: %s
store: {url: FOLDER/psap.db, recordings: FOLDER}
trunks: [{addresses: 127.0.0.1, uri: 'TRUNK', dial: ['+43*']}]
http:
  listen: '127.0.0.1:0'
  users: [{name: anna, role: act, password_hash: %q}, {name: ben, role: act, password_hash: %[2]q}]
  tokens: [{name: supervisor, role: act, token: %s}]
contacts: [{name: Ambulance, uri: '%s', takes_calls: true, confirm: true}, {name: Interpreter, uri: '%s'}, %s]`,
		operator, hash, token, c.ambulance.URI("144"), c.interpreter.URI("words"), strings.Join(contacts, ", "))
	c.token = token
	return c
}

// logIn opens the centre's console as a user.
func (c *centre) logIn(b browser, name string) {
	c.t.Helper()
	b.onEachPage(countTones + ";" + watchReplays + ";" + rawMicrophone)
	b.run(chromedp.Navigate(c.URL()))
	b.logInAs(name)
}

// dial has a new caller ring the centre. The caller is named after one of conferenceSounds, and speaks with that tone.
func (c *centre) dial(name string, voice sim.Sound) (*talker, event.CallID) {
	c.t.Helper()
	caller := newTalker(c.t, name, voice)
	caller.dialog = caller.Dialog(c.address(), "sip:112@"+c.address().String())
	caller.speak(caller.dialog.Invite(caller.sdp()).Media())
	c.calls++
	return caller, c.awaitNth(event.Answered, c.calls).Call
}

// answers waits until a call is offered, answers it by keyboard, and waits until the bar has the call's status.
func (b browser) answers(call event.CallID) {
	b.t.Helper()
	b.awaitTrue(fmt.Sprintf(`document.querySelector("#answer[data-answer='%s']")?.checkVisibility()`, call))
	b.alt("a")
	b.awaitTrue(fmt.Sprintf(`document.getElementById("own-%s")?.hidden === false`, call), fmt.Sprintf(`call.dataset.call == %q`, call))
}

// adds adds the one entry of the directory that a text finds.
func (b browser) adds(text string) {
	b.t.Helper()
	b.search(text)
	b.types("\r")
	b.awaitTrue(`directory.hidden`)
}

// pressFor presses one of a party's buttons.
func (b browser) pressFor(party, action string) {
	b.t.Helper()
	button := fmt.Sprintf(`[...document.querySelectorAll("[data-name='%s'] [data-do=%s]")].find(e => e.checkVisibility())`, party, action)
	b.awaitTrue(button + ` != null`)
	b.press(b.evaluate(button + ".id"))
}

// listenToSpeaker is an expression for the level of each frequency that the page's speaker plays, in dB, as the function levelAt.
const listenToSpeaker = `(() => {
	window.context ??= new AudioContext();
	if (window.listened !== speaker.srcObject) {
		window.listened = speaker.srcObject;
		window.ear = new AnalyserNode(context, {fftSize: 8192, smoothingTimeConstant: 0});
		if (listened) (window.source = context.createMediaStreamSource(listened)).connect(ear);
	}
	const bins = new Float32Array(ear.frequencyBinCount);
	ear.getFloatFrequencyData(bins);
	window.levelAt = (hertz) => bins[Math.round(hertz * ear.fftSize / context.sampleRate)] + 20 * Math.log10(speaker.paused ? 0 : speaker.volume);
})()`

// hears waits until the page's speaker plays exactly the given sounds, in the words of namesOfSounds.
func (b browser) hears(want string) {
	b.t.Helper()
	var sounds []string
	for _, s := range conferenceSounds {
		sounds = append(sounds, fmt.Sprintf(`levelAt(%d) > -50 ? %q : ""`, int(s.hertz), s.name))
	}
	testenv.AwaitValue(b.t, "what the browser plays", want, func() string {
		return b.evaluate(fmt.Sprintf(`(%s, [%s].filter(Boolean).join(", ") || "nothing")`, listenToSpeaker, strings.Join(sounds, ", ")))
	})
}

// awaitSounds waits until the last 0.6 s that the talker has got have exactly the given sounds, in the words of namesOfSounds.
// It returns how many packets the talker has got by then.
func (p *talker) awaitSounds(want string) (packets int) {
	p.t.Helper()
	const frames = 3 * media.SampleRate / 5 / media.FrameSamples
	testenv.AwaitValue(p.t, "what the "+p.name+" hears", want, func() string {
		packets = len(p.audio.Inbox.All())
		return namesOfSounds(p.samplesFrom(max(packets-frames, 0)))
	})
	return packets
}

// heardOnly waits until all that the talker has got, from the n-th packet on, has exactly the given sounds.
func (p *talker) heardOnly(want string, n int) {
	p.t.Helper()
	testenv.AwaitValue(p.t, "all that the "+p.name+" has heard", want, func() string { return namesOfSounds(p.samplesFrom(n)) })
}

// watchReplays is a script that keeps the first piece of the page's last replay. It defines replayHas, which
// reports whether a second of that piece has a tone. The second is counted from the piece's start, or from its end if negative.
const watchReplays = `
	const play = AudioBufferSourceNode.prototype.start;
	AudioBufferSourceNode.prototype.start = function () { window.replayed ??= this.buffer; return play.call(this) };
	window.replayHas = (hertz, second) => {
		const rate = replayed.sampleRate, samples = replayed.getChannelData(0).slice(second * rate).slice(0, rate);
		return [0, 1, 2, 3, 4, 5, 6, 7, 8, 9].some((tenth) => {
			const part = samples.slice(tenth * rate / 10, (tenth + 1) * rate / 10);
			const sum = (wave) => part.reduce((total, v, i) => total + v * wave(2 * Math.PI * hertz * i / rate), 0);
			return 2 * Math.hypot(sum(Math.sin), sum(Math.cos)) / part.length > 0.02;
		});
	}`
