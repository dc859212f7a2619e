package tables

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"unicode/utf16"
)

const spelledHeader = `#ifndef DEFINES
#define DEFINES
typedef enum { Off, On } Switch;
#define WORD(x) ((Word16)(x))
#define BASE (2 * \
  50)
#endif
`

// unreadable stands for an element that is no number.
const unreadable = 1 << 40

// spellValue returns one of the ways to write the values of an array.
func spellValue(r *rand.Rand, values []int) func(int) string {
	format := func(f string) func(int) string { return func(v int) string { return fmt.Sprintf(f, v) } }
	words := func(no, yes string) func(int) string { return func(v int) string { return []string{no, yes}[v] } }
	choices := []func(int) string{
		format("%d"), format("%d"), format("%+d"), format("%dL"), format("%d.0"), format("(Word16) %d"), format("(unsigned short)(%d)"), format("WORD(%d)"),
		func(v int) string { return fmt.Sprintf("0x%04Xu", uint16(v)) },
		func(v int) string { return fmt.Sprintf("(BASE) %+d", v-100) },
	}
	if slices.Min(values) == 0 && slices.Max(values) == 1 {
		choices = append(choices, words("False", "True"), words("FALSE", "TRUE"), words("Off", "On"), words(`'\0'`, `'\x01'`), words("(Bit)false", "(Bit)true"))
	}
	return pick(r, choices...)
}

// spellSource writes arrays as C, and adds the files that they include to f.
func spellSource(r *rand.Rand, arrays map[string][]int, f forgery) string {
	var source strings.Builder
	source.WriteString("/* scramblingSeq[2] = {1, 1}; */\n#include \"ecall_defines.h\"\nstatic const short unrelated[] = {1, 2, OTHER};\n")
	for _, name := range shuffled(r, slices.Sorted(maps.Keys(arrays))) {
		values := arrays[name]
		spell := spellValue(r, values)
		var body strings.Builder
		for i, v := range values {
			if v == unreadable {
				body.WriteString("SOMETHING + 31337, ")
			} else {
				body.WriteString(spell(v) + ", ")
			}
			if i%20 == 19 {
				body.WriteString("// }, 5\n")
			}
		}
		list := body.String()
		if chance(r, 5) {
			f["src/"+name+".inc"] = list
			list = "\n#include \"" + name + ".inc\"\n"
		}
		fmt.Fprintf(&source, pick(r, "%s", "%s", "#ifdef FROM_THE_MAKEFILE\n%s#endif\n", "#if 0\nint "+name+"[] = {0};\n#else\n%s#endif\n"), fmt.Sprintf("%s %s%s%s= {%s};\n",
			pick(r, "const Int16", "static const Ord16", "ROM_DATA Word16 const", "const short\n"), name,
			pick(r, "[]", "[SIZE]", " [N + 1]", "[8][NRB_CODE_ARQ]"),
			pick(r, " ", "", " ALIGNED ", " __attribute__((aligned(4), section(\".rom\")))\n"), list))
	}
	return source.String()
}

// encodeSource returns a text with other line ends, or in another encoding.
func encodeSource(r *rand.Rand, source string) string {
	source = strings.ReplaceAll(source, "\n", pick(r, "\n", "\r\n", "\r"))
	if !chance(r, 10) {
		return pick(r, "", "\uFEFF") + source
	}
	wide := []byte{0xff, 0xfe}
	for _, unit := range utf16.Encode([]rune(source)) {
		wide = append(wide, byte(unit), byte(unit>>8))
	}
	return string(wide)
}
