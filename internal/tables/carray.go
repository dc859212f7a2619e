package tables

import (
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"

	"example.com/psap-sip/internal/support/text"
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
	values  []int64
	columns int // the length of a row, or 0 if the array has no rows of a known length
	err     error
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
	kept := make([]string, len(headers))
	for i, header := range headers {
		kept[i] = p.run(header.text)
	}
	for _, header := range headers {
		p.includes[strings.ToLower(path.Base(header.name))] = header.text
	}
	all := p.appendArrays(nil, p.run(rom.text), rom.name)
	for i, header := range headers {
		all = p.appendArrays(all, kept[i], header.name)
	}
	return all
}

// definesAny reports whether a file of C seems to define one of some arrays.
func definesAny(file []byte, arrays []romArray) bool {
	source := strings.ToLower(text.Decode(file))
	return slices.ContainsFunc(arrays, func(r romArray) bool {
		name := strings.ToLower(r.name)
		return strings.Contains(source, name) && regexp.MustCompile(name+`\s*\)?\s*\[[^;={}]*=\s*(?s:/\*.*?\*/\s*|//[^\n]*\s*)*\{`).MatchString(source)
	})
}

var (
	// arrayStart matches a name, its dimensions, any macros or attributes, and the initializer's opening brace.
	arrayStart = regexp.MustCompile(`\b([A-Za-z_]\w*)\s*\)?\s*((?:\[[^\]\[;{}]*\]\s*)+)[\w\s(),]*=\s*\{`)
	identifier = regexp.MustCompile(`\b[A-Za-z_]\w*`)
)

// appendArrays appends the arrays in the preprocessed text of a file.
func (p *preprocessor) appendArrays(all []array, whole, fileName string) []array {
	source := whole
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
		list := initializer{preprocessor: p, array: &a, fileName: fileName, whole: whole, rest: source[at[1]:]}
		source = list.parse()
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
