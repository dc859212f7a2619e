// Package paste finds the MSDs in what people paste or save: bare octets, logs, tables and JSON.
//
// [msd.ParseText] joins all digits that it is given, and a time or an id would then become part of the MSD. So this
// package first decides which parts of a text are octets.
package paste

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"example.com/psap-sip/internal/support/text"
	"example.com/psap-sip/msd"
)

// A Passage is a part of the input that stands for one run of octets, or that should and does not.
type Passage struct {
	Line   int // the number of its first line, counted from 1
	Octets []byte
	Err    error
}

// Parse returns the passages of an input, in order. There is always at least one.
func Parse(data []byte) []Passage {
	if len(data) > 0 && data[0] > 0 && data[0] < '\t' { // a version number, which no text begins with
		return []Passage{{Line: 1, Octets: data}}
	}
	rest, objects := cutObjects(text.Decode(data))
	lines := strings.Split(withoutLoneTimes(withoutTrailers(rest)), "\n")
	var p parser
	if len(objects) == 0 && areBareOctets(lines) {
		p.readBare(lines, 1, false)
		return p.result(errNoMSD)
	}
	p.readRecords(lines)
	for _, o := range objects {
		p.add(o.passages()...)
	}
	if len(objects) > 0 {
		return p.result(errNoMSDInJSON)
	}
	return p.result(errNoMSD)
}

var errTooManyOctets = fmt.Errorf("its dumps stand for more than %d MB of octets; give fewer at a time", text.Limit>>20)

// parser collects passages.
type parser struct {
	passages []Passage
	octets   int // in all passages; a * in a dump makes them more than the text has
}

func (p *parser) add(passages ...Passage) {
	for _, next := range passages {
		p.octets += len(next.Octets)
		p.passages = append(p.passages, next)
	}
}

func (p *parser) isFull() bool { return p.octets > text.Limit }

// result returns the passages in order. If there are none, it returns a passage with the error ifNone.
func (p *parser) result(ifNone error) []Passage {
	switch {
	case p.isFull():
		return []Passage{{Line: 1, Err: errTooManyOctets}}
	case len(p.passages) == 0:
		return []Passage{{Line: 1, Err: ifNone}}
	}
	slices.SortStableFunc(p.passages, func(a, b Passage) int { return cmp.Compare(a.Line, b.Line) })
	return p.passages
}

// readBare reads lines that hold octets in any form that [msd.ParseText] accepts. The first line has the number first.
// A line that is a whole MSD begins a new passage, so that it cannot complete an earlier MSD that is cut short.
// If the lines are between the records of a log, those that do not resemble an MSD are left out.
func (p *parser) readBare(lines []string, first int, inLog bool) {
	for start := 0; start < len(lines) && !p.isFull(); {
		end := start + 1
		for end < len(lines) && !isWholeMSD(lines[end]) {
			end++
		}
		addUnlessWords := func(from int) {
			joined := strings.Join(lines[from:end], "\n")
			octets, err := msd.ParseText(joined)
			if err == nil && mayBeSpliced(joined, octets) {
				err = errSpliced
			}
			isAlone := !inLog && from == 0 && end == len(lines)
			if isAlone || inLog && resemblesMSD(joined, octets) || !inLog && hexRun.MatchString(joined) {
				p.add(Passage{first + from, octets, err})
			}
		}
		octets, err := msd.ParseText(strings.Join(lines[start:end], "\n"))
		switch {
		case !isWholeMSD(lines[start]):
			addUnlessWords(start)
		case err == nil:
			p.add(Passage{first + start, octets, nil})
		default: // The error is in the lines after the MSD.
			octets, _ = msd.ParseText(lines[start])
			p.add(Passage{first + start, octets, nil})
			addUnlessWords(start + 1)
		}
		start = end
	}
}

var errSpliced = errors.New("these lines have more octets than their MSD, so a time or a count may be among them; put the MSD's hex on one line")

// mayBeSpliced reports whether an MSD that is wrapped over several lines has further octets after it. Those may be
// its own last octets, which a number between the lines has pushed out. The offsets of a dump rule that out.
func mayBeSpliced(lines string, octets []byte) bool {
	_, rest, err := DecodeAll(octets)
	isWrapped := strings.Contains(strings.TrimSpace(lines), "\n")
	return err == nil && len(rest) > 0 && isWrapped && !dumpStart.MatchString(lines)
}

// hexRun matches a run of hex or base64, which distinguishes a part of an MSD from the words around it.
var hexRun = regexp.MustCompile(`(?:[[:xdigit:]]{2}[ :,-]*){4}|[\w+/]{16}`)

func isWholeMSD(line string) bool {
	if len(line) < shortestMSD {
		return false
	}
	octets, err := msd.ParseText(line)
	if err == nil {
		_, err = msd.Decode(octets)
	}
	return err == nil
}

// DecodeAll decodes consecutive MSDs, which may be padded with zeros. rest is what follows the last MSD and its padding.
// There is an error only if the first MSD does not decode.
func DecodeAll(octets []byte) (all []*msd.MSD, rest []byte, err error) {
	rest = octets
	for {
		m, err := msd.Decode(rest)
		if err != nil {
			if len(all) == 0 {
				return nil, nil, err
			}
			return all, rest, nil
		}
		all = append(all, m)
		rest = bytes.TrimLeft(rest[len(m.Octets):], "\x00")
		if len(rest) == 0 {
			return all, nil, nil
		}
	}
}
