package tables

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"example.com/psap-sip/internal/test/testenv"
)

func readOneArray(source string) array {
	headers := []sourceFile{{"a.h", []byte("/* a\nb */\n#define TWO 2 // c\n\n")}}
	return readArrays(sourceFile{romFile, []byte(source)}, headers, false)[0]
}

func TestSpellingsOfValues(t *testing.T) {
	for declaration, want := range map[string][]int64{
		`int syncFrame[] = {0xFFFF, 0x8000, 0xFFFFFFFF, 0xFF}`:                 {-1, -32768, -1, 255},
		`Int8 syncFrame[] = {0xFF, '\377', 1}`:                                 {-1, -1, 1},
		`int syncFrame[] = {'\0', '\1', '\x1f', ',', '\n', '\'', '1' - '0'}`:   {0, 1, 31, 44, 10, 39, 1},
		`int syncFrame[6] = {[3] = 7, 8, [0] = 5, [TWO]=6}`:                    {5, 0, 6, 7, 8, 0},
		`int syncFrame[2][TWO] = {[1] = {[1] = 4, [0] = 3}, [0][1] = 2}`:       {0, 2, 3, 4},
		`int syncFrame[ROWS][COLUMNS] = {[0] = {1, 2}, [2] = {5, 6}, [1] = 3}`: {1, 2, 3, 0, 5, 6},
	} {
		if a := readOneArray(declaration + ";"); a.err != nil || !slices.Equal(a.values, want) {
			t.Errorf("%s gave %v and %v, want %v", declaration, a.values, a.err, want)
		}
	}
}

func TestAnUnreadableValueGivesItsLineAndFormButNoDigits(t *testing.T) {
	const start = "#include \"a.h\"\n/* a\n comment */\n#if 0\nno\n#endif\n#define A \\\n 1\nint syncFrame[] = {A, // one\n"
	for element, form := range map[string]string{"31337 31337": "# #", "31337q": "#q", "N31337": "N#", "0x7ABz": "#z", "[N] = 31337": "[N] = #"} {
		for _, lineEnd := range []string{"\n", "\r\n", "\r"} {
			err := readOneArray(strings.ReplaceAll(start+element+"};", "\n", lineEnd)).err
			if want := fmt.Sprintf("line 10 of %q has the form %q", romFile, form); err == nil || !strings.Contains(err.Error(), want) {
				t.Fatalf("got %v, want %s", err, want)
			}
			checkHasNoValues(t, err.Error())
		}
	}
}

func TestVersionsMayBeColumns(t *testing.T) {
	want := make([]int64, redVerIndex.size)
	for i := range want {
		want[i] = int64(i)
	}
	columns := transposed(want, 1380)
	for _, source := range []string{
		"int redVerIndex[N][8] = {" + list(columns, "%d") + "};",
		"int redVerIndex[N][M] = {" + nested(1380, func(i int) []int64 {
			return []int64{want[i], want[1380+i], want[2760+i], want[4140+i], want[5520+i], want[6900+i], want[8280+i], want[9660+i]}
		}) + "};",
	} {
		e := edition{arrays: []array{readOneArray(source)}}
		got, err := e.values(redVerIndex)
		testenv.Check(t, err)
		if !slices.Equal(got, want) {
			t.Errorf("%.30s gave values that begin %v, want %v", source, got[:4], want[:4])
		}
	}
}
