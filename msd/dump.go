package msd

import (
	"encoding/hex"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// The first offset of a hex dump begins with two zeros, and no MSD does.
var (
	firstDumpLine = regexp.MustCompile(`(?m)^[ \t]*(?:0x)?00[[:xdigit:]]{2,14}h?(?::|[ \t]+-)?[ \t]+[[:xdigit:]]`)
	dumpOffset    = regexp.MustCompile(`^\s*(?:0x)?([[:xdigit:]]{4,16})h?(?::|[ \t]+-)?(\s+|$)`)
	dumpGroup     = regexp.MustCompile(`^([[:xdigit:]]+)([ \t]+|-|$)`)
	startsAsHex   = regexp.MustCompile(`^\s*(0x)?0[1-3]`)
)

// dumpLines returns the lines of a hex dump, without any heading. It returns nil if the text is not a hex dump.
func dumpLines(text string) []string {
	at := firstDumpLine.FindStringIndex(text)
	if at == nil {
		return nil
	}
	// A later line of plain hex may begin with zeros, and so may a line of an array in a program.
	heading := text[:at[0]]
	isPlainHex := startsAsHex.MatchString(heading) && !strings.Contains(heading, " IP") // tcpdump begins with a time
	if isPlainHex || strings.ContainsAny(heading, `{"`) {
		return nil
	}
	return strings.Split(strings.TrimSpace(text[at[0]:]), "\n")
}

// parseDump parses a hex dump as Wireshark, tcpdump, xxd, hexdump, od and similar programs print it. It uses
// the offsets to detect a missing line.
func parseDump(lines []string) ([]byte, error) {
	var rows []dumpRow
	repeats := false
	for _, line := range lines {
		line = strings.TrimRight(line, "\r")
		found := dumpOffset.FindStringSubmatch(line)
		switch {
		case strings.TrimSpace(line) == "":
		case strings.TrimSpace(line) == "*":
			repeats = true
		case found == nil:
			return nil, fmt.Errorf("the hex dump has a line with no offset: %.20q", line)
		default:
			row := readDumpRow(line[len(found[0]):])
			row.offset = found[1]
			row.afterRepeats = repeats
			rows = append(rows, row)
			repeats = false
		}
	}
	isBinary := rows[0].width == 8 && strings.Trim(hex.EncodeToString(rows[0].octets), "01") == ""
	isOctal := rows[0].width == 6
	if len(rows[0].octets) == 0 || isOctal || isBinary {
		return nil, errors.New("the dump is not in hex; make it with od -A x -t x1")
	}
	for _, base := range []int{16, 8, 10} {
		if octets, ok := joinDumpRows(rows, base); ok {
			return octets, nil
		}
	}
	return nil, errors.New("the hex dump's offsets do not fit its octets; a line is missing or cut short")
}

// dumpRow is one line of a hex dump. The last line may have only an offset, which is
// then the length of the data.
type dumpRow struct {
	offset       string
	afterRepeats bool // a * came before this row, and stands for repeats of the previous row
	width        int  // the number of digits in a group
	octets       []byte
}

// readDumpRow parses the groups of hex digits after a line's offset, up to the ASCII column.
func readDumpRow(rest string) (row dumpRow) {
	for {
		found := dumpGroup.FindStringSubmatch(rest)
		if found == nil {
			return row
		}
		digits, gap := found[1], found[2]
		if row.width == 0 {
			row.width = len(digits)
		}
		octets, err := hex.DecodeString(digits)
		if err != nil || len(digits) > row.width {
			return row
		}
		row.octets = append(row.octets, octets...)
		rest = rest[len(found[0]):]
		if len(gap) > 2 || gap == "\t" && row.width > 2 || isASCIIColumn(rest, row.octets) {
			return row
		}
	}
}

// isASCIIColumn reports whether text is the column in which a dump shows the given octets as ASCII.
func isASCIIColumn(text string, octets []byte) bool {
	var shown []byte
	for _, octet := range octets {
		if octet < ' ' || octet > '~' {
			octet = '.'
		}
		shown = append(shown, octet)
	}
	return strings.TrimSpace(text) == strings.TrimSpace(string(shown))
}

// isLittleEndian reports whether octets is made of words of the given size with their last octet first, as
// hexdump and od -x print them. It decides by where in the first word the MSD's version is.
func isLittleEndian(octets []byte, word int) bool {
	isVersion := func(octet byte) bool { return Version(octet) >= V1 && Version(octet) <= V3 }
	return (word == 2 || word == 4) && len(octets) >= word && !isVersion(octets[0]) && isVersion(octets[word-1])
}

func reverseWords(octets []byte, word int) {
	for w := range slices.Chunk(octets, word) {
		slices.Reverse(w)
	}
}

// joinDumpRows joins the octets of the rows. It reports false if the offsets, read in the given base, do not
// match the number of octets.
func joinDumpRows(rows []dumpRow, base int) (octets []byte, ok bool) {
	const longest = 1 << 16
	word := rows[0].width / 2
	swapped := isLittleEndian(rows[0].octets, word)
	var origin int // the offset of octets[0]
	var previous []byte
	for i, row := range rows {
		offset, err := strconv.ParseInt(row.offset, base, 32)
		if i == 0 || offset == 0 { // another dump follows
			origin = int(offset) - len(octets)
		}
		at := int(offset) - origin
		for row.afterRepeats && len(previous) > 0 && len(octets) < min(at, longest) {
			octets = append(octets, previous...)
		}
		isLength := len(row.octets) == 0
		endsInLastWord := 0 < at && at < len(octets) && len(octets)-at < word
		if isLength && swapped && endsInLastWord {
			octets = octets[:at] // the remaining octets only pad the last word
		}
		if err != nil || at != len(octets) {
			return nil, false
		}
		previous = slices.Clone(row.octets)
		if swapped {
			reverseWords(previous, word)
		}
		octets = append(octets, previous...)
	}
	return octets, true
}
