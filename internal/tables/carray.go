package tables

import (
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"
)

// Limits on the arrays of one file.
const (
	maxArrays = 500
	maxValues = 1 << 14 // how many values of one array we read; our largest has 11,040
)

// Declaration describes an array of the C source, without its values.
type Declaration struct {
	Name, Type, Dimensions string
	Values                 int // how many values it lists
}

// array holds the values of a C array, with nested braces flattened, or the reason why they could not be read.
type array struct {
	Declaration
	values []int64
	err    error
}

// edition holds the arrays that a compiler could see in one copy of ecall_rom.c.
type edition struct {
	file   sourceFile
	arrays []array
}

// find returns the array with a name, in any case of letters.
func (e *edition) find(name string) (array, bool) {
	at := slices.IndexFunc(e.arrays, func(a array) bool { return strings.EqualFold(a.Name, name) })
	if at < 0 {
		return array{}, false
	}
	return e.arrays[at], true
}

// add adds the arrays whose names are new.
func (e *edition) add(arrays []array) {
	for _, a := range arrays {
		if _, found := e.find(a.Name); !found && len(e.arrays) < maxArrays {
			e.arrays = append(e.arrays, a)
		}
	}
}

// readEditions reads each copy of ecall_rom.c as data; nothing is compiled or run. A condition may depend on the
// compiler's command line, so a copy is read under both assumptions. Editions with equal values are returned once.
func readEditions(roms, headers []sourceFile) (editions []edition) {
	for _, rom := range roms {
		plain, assumed := readArrays(rom, headers, false), readArrays(rom, headers, true)
		for _, arrays := range [][]array{slices.Concat(plain, assumed), slices.Concat(assumed, plain)} {
			e := edition{file: rom}
			e.add(arrays)
			if !slices.ContainsFunc(editions, func(other edition) bool { return e.agrees(&other, romArrays) }) {
				editions = append(editions, e)
			}
		}
	}
	return editions
}

// agrees reports whether two editions have the same values in the given arrays.
func (e *edition) agrees(other *edition, arrays []romArray) bool {
	return !slices.ContainsFunc(arrays, func(r romArray) bool {
		ours, _ := e.find(r.name)
		theirs, _ := other.find(r.name)
		return !slices.Equal(ours.values, theirs.values)
	})
}

// readArrays returns the arrays of a file, followed by those of the headers.
func readArrays(rom sourceFile, headers []sourceFile, assumeDefined bool) []array {
	p := newPreprocessor(assumeDefined)
	var headerText strings.Builder
	for _, header := range headers {
		kept := p.run(header.text)
		if strings.Contains(kept, ";") {
			headerText.WriteString(kept + ";")
		}
	}
	for _, header := range headers {
		p.includes[strings.ToLower(path.Base(header.name))] = header.text
	}
	return p.arrays(p.run(rom.text) + ";" + headerText.String())
}

var (
	// arrayStart matches a name, its dimensions, any macros or attributes, and the initializer's opening brace.
	arrayStart = regexp.MustCompile(`\b([A-Za-z_]\w*)\s*\)?\s*((?:\[[^\]\[;{}]*\]\s*)+)[\w\s(),]*=\s*\{`)
	identifier = regexp.MustCompile(`\b[A-Za-z_]\w*`)
)

// arrays returns the arrays in preprocessed source.
func (p *preprocessor) arrays(source string) (all []array) {
	for len(all) < maxArrays {
		at := arrayStart.FindStringSubmatchIndex(source)
		if at == nil {
			break
		}
		before := source[:at[0]]
		before = before[strings.LastIndexAny(before, ";}")+1:]
		a := array{Declaration: Declaration{
			Name:       clip(source[at[2]:at[3]]),
			Type:       clip(strings.Join(identifier.FindAllString(before, 8), " ")),
			Dimensions: clip(strings.Join(strings.Fields(source[at[4]:at[5]]), "")),
		}}
		source = p.initializer(&a, source[at[1]:])
		p.padWithZeros(&a)
		all = append(all, a)
	}
	return all
}

func clip(s string) string { return fmt.Sprintf("%.80s", s) }

// padWithZeros completes an array of one dimension that lists fewer values than its size, as C does.
func (p *preprocessor) padWithZeros(a *array) {
	size, ok := p.number(strings.Trim(a.Dimensions, "[]"))
	if ok && a.err == nil && int64(len(a.values)) < size && size < maxValues/8 {
		a.values = append(a.values, make([]int64, int(size)-len(a.values))...)
	}
}

// initializer parses the values of an array from source, which begins after the opening brace. It returns what follows.
// Only the arrays that we use are evaluated; the values of the others are counted.
func (p *preprocessor) initializer(a *array, source string) (rest string) {
	isWanted := slices.ContainsFunc(romArrays, func(r romArray) bool { return strings.EqualFold(r.name, a.Name) })
	known := map[string]int64{} // the values of the elements so far, as most elements occur many times
	for depth := 1; depth > 0; {
		end := strings.IndexAny(source, "{},;")
		if end < 0 || source[end] == ';' {
			a.values = nil
			a.err = fmt.Errorf("it breaks off after %d values", a.Values)
			return source[max(end, 0):]
		}
		if element := strings.TrimSpace(source[:end]); element != "" {
			if isWanted && a.err == nil {
				p.addValue(a, element, known)
			}
			a.Values++
		}
		switch source[end] {
		case '{':
			depth++
		case '}':
			depth--
		}
		source = source[end+1:]
	}
	return source
}

// addValue evaluates one element. An error names only an unknown word, because the element's text may contain values.
func (p *preprocessor) addValue(a *array, element string, known map[string]int64) {
	value, ok := known[element]
	if !ok {
		value, ok = p.number(element)
		known[element] = value
	}
	switch {
	case a.Values == maxValues:
		a.err = fmt.Errorf("it has more than %d values", maxValues)
	case ok:
		a.values = append(a.values, value)
		return
	default:
		a.err = fmt.Errorf("value %d is not a number that we can read", a.Values)
		words := identifier.FindAllString(element, 8)
		if at := slices.IndexFunc(words, func(word string) bool { return p.macro(word) == "" }); at >= 0 {
			a.err = fmt.Errorf("%w: it has the unknown word %.40q", a.err, words[at])
		}
	}
	a.values = nil
}
