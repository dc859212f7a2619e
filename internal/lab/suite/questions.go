package suite

import (
	"bufio"
	"cmp"
	"io"
	"slices"
	"strings"
)

// keyboard supplies the lines that the tester types. It reads nothing until the first question.
type keyboard struct {
	in         io.Reader // may be nil
	isTerminal bool
	lines      chan string // closed at the end of the input
}

// prepare is called before a question. On a terminal it drops the lines that were typed before the question.
func (k *keyboard) prepare() {
	const typeAhead = 64
	if k.lines == nil {
		k.lines = make(chan string, typeAhead)
		go k.read()
	}
	for k.isTerminal && len(k.lines) > 0 {
		<-k.lines
	}
}

func (k *keyboard) read() {
	defer close(k.lines)
	if k.in == nil {
		return
	}
	for scanner := bufio.NewScanner(k.in); scanner.Scan(); {
		k.lines <- strings.ToLower(strings.TrimSpace(scanner.Text()))
	}
}

// line returns the next line, if one has been typed. After the end of the input, every line is empty.
func (k *keyboard) line() (text string, typed bool) {
	select {
	case text = <-k.lines:
		return text, true
	default:
		return "", false
	}
}

// Ask implements bench.Tester.
func (c *Console) Ask(question string) <-chan bool {
	if !c.interactive {
		return nil
	}
	c.keyboard.prepare()
	c.Instruct(question + " Type y or n, and Enter.")
	c.question = make(chan bool, 1)
	return c.question
}

// takeAnswer passes a typed yes or no to the open question, if there is one.
func (c *Console) takeAnswer() {
	if c.question == nil {
		return
	}
	text, _ := c.keyboard.line()
	if yes, isAnswer := map[string]bool{"y": true, "yes": true, "n": false, "no": false}[text]; isAnswer {
		c.question <- yes
		c.question = nil
	}
}

// choice is what the tester says between two cases.
type choice string

const (
	ready  choice = "ready"
	repeat choice = "repeat"
	skip   choice = "skip"
)

func (c *Console) offerChoice(text string) {
	c.keyboard.prepare()
	c.println("")
	c.Instruct(text)
}

// choice returns the tester's choice, if one has been typed. An empty line means ready.
func (c *Console) choice() (chosen choice, made bool) {
	text, typed := c.keyboard.line()
	chosen = cmp.Or(choice(text), ready)
	isChoice := slices.Contains([]choice{ready, repeat, skip}, chosen)
	if typed && !isChoice {
		c.Instruct("Type ready, repeat or skip, and Enter.")
	}
	return chosen, typed && isChoice
}
