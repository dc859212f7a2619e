package tables

import (
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"
)

var (
	subscript  = regexp.MustCompile(`\[([^\]]*)\]`)
	designator = regexp.MustCompile(`^(?:\[[^\]]*\]\s*)+=`)
	octetType  = regexp.MustCompile(`(?i)\bchar\b|\D8(_t)?\b`)
	digits     = regexp.MustCompile(`(?:0[xX]|\d)[[:xdigit:]]*`)
)

// initializer parses the values of one array.
type initializer struct {
	*preprocessor
	array    *array
	fileName string
	whole    string // the preprocessed file
	rest     string // what is not yet parsed; at first, what follows the opening brace

	depth    int              // how many inner braces are open
	next     int              // the index of the next value
	rowStart int              // the index of the first value in the inner braces
	known    map[string]int64 // the values of the elements so far, as most elements occur many times
}

// parse reads up to the closing brace, and returns what follows.
// Only the arrays that we use are evaluated; the values of the others are counted.
func (in *initializer) parse() (rest string) {
	a := in.array
	isWanted := slices.ContainsFunc(romArrays, func(r romArray) bool { return strings.EqualFold(r.name, a.Name) })
	in.known = map[string]int64{}
	if sizes, _ := in.subscripts(a.Dimensions); len(sizes) == 2 {
		a.columns = sizes[1]
	}
	for in.depth >= 0 {
		end := strings.IndexAny(in.rest, "{},;")
		if end < 0 || in.rest[end] == ';' {
			a.values = nil
			a.err = fmt.Errorf("it breaks off after %d values, in %s", a.Values, in.place())
			return in.rest[max(end, 0):]
		}
		element := strings.TrimSpace(in.rest[:end])
		if strings.HasPrefix(element, "[") {
			element = in.designate(element)
		}
		if element != "" {
			if isWanted && a.err == nil {
				in.add(element)
			}
			a.Values++
			in.next++
		}
		switch in.rest[end] {
		case '{':
			in.depth++
			in.rowStart = in.next
		case '}':
			if in.depth--; in.depth == 0 && a.columns == 0 {
				a.columns = in.next - in.rowStart
			}
		}
		in.rest = in.rest[end+1:]
	}
	return in.rest
}

// subscripts returns the numbers in square brackets. It gives 0 for each that it cannot read, and then reports false.
func (in *initializer) subscripts(s string) (numbers []int, ok bool) {
	ok = true
	for _, m := range subscript.FindAllStringSubmatch(s, 3) {
		n, isNumber := in.number(m[1])
		if !isNumber || n < 0 || n > maxValues {
			n = 0
			ok = false
		}
		numbers = append(numbers, int(n))
	}
	return numbers, ok
}

// designate moves to the index that an element such as "[3] = 1" names, and returns the element's value.
// If it cannot tell the index, it returns the whole element, which is then not a number.
func (in *initializer) designate(element string) (value string) {
	prefix := designator.FindString(element)
	indexes, ok := in.subscripts(prefix)
	if prefix == "" || !ok {
		return element
	}
	switch columns := in.array.columns; {
	case in.depth > 0:
		in.next = in.rowStart + indexes[0]
	case strings.Count(in.array.Dimensions, "[") == 1:
		in.next = indexes[0]
	case columns == 0 && indexes[0] > 0:
		return element
	case len(indexes) == 1:
		in.next = indexes[0] * columns
	default:
		in.next = indexes[0]*columns + indexes[1]
	}
	return strings.TrimSpace(element[len(prefix):])
}

// add evaluates one element, and stores its value.
func (in *initializer) add(element string) {
	a := in.array
	value, ok := in.known[element]
	if !ok {
		value, ok = in.number(element)
		value = signed(value, a.Type)
		in.known[element] = value
	}
	switch {
	case max(a.Values, in.next) >= maxValues:
		a.values = nil
		a.err = fmt.Errorf("it has more than %d values", maxValues)
	case !ok:
		a.values = nil
		a.err = in.explain(element)
	default:
		a.values = append(a.values, make([]int64, max(0, in.next+1-len(a.values)))...)
		a.values[in.next] = value
	}
}

// signed returns the negative number that a value such as 0xFFFF stands for. No array has a positive value so large.
func signed(value int64, cType string) int64 {
	switch {
	case value>>31 == 1:
		return int64(int32(value))
	case value>>15 == 1:
		return int64(int16(value))
	case value>>7 == 1 && octetType.MatchString(cType):
		return int64(int8(value))
	}
	return value
}

// explain returns the error for an element that is no number. It hides all digits, because they may be values.
func (in *initializer) explain(element string) error {
	form := func(s string) string { return digits.ReplaceAllString(strings.Join(strings.Fields(s), " "), "#") }
	err := fmt.Errorf("value %d is not a number that we can read; %s has the form %.40q, with # for digits", in.next, in.place(), form(element))
	words := identifier.FindAllString(element, 8)
	if at := slices.IndexFunc(words, func(word string) bool { return in.macro(word) == "" }); at >= 0 {
		return fmt.Errorf("%w; it has the unknown word %.40q", err, form(words[at]))
	}
	return err
}

// place names the line of the next element.
func (in *initializer) place() string {
	before := in.whole[:len(in.whole)-len(strings.TrimLeft(in.rest, " \t\r\n\f"))]
	return fmt.Sprintf("line %d of %q", 1+lineBreaks(before), path.Base(in.fileName))
}
