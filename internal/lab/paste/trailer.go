package paste

import (
	"regexp"
	"strings"
)

// quantity matches a number with its unit, and has the unit as its group.
var quantity = regexp.MustCompile(`(?i)\b\d+ (bytes?|octets?|bits?|ms)\b`)

// trailer matches a time, a date or a number at the end of a line, after some hex.
// Its groups are the last run of that hex, all that follows the run, and the number if it is a bare one.
var trailer = regexp.MustCompile(`([[:xdigit:]]{2,}),?(\s+[\[(]?(?:` + strings.Join([]string{
	`\d\d?:\d\d(?::\d\d)?(?:[.,]\d+)?Z?`,
	`\d{4}[-/.]\d\d[-/.]\d\d(?:[T ][\d:.,+Z]+)?`,
	`\d\d?[/.]\d\d?[/.]\d{2,4}`,
	`\d\d? [A-Z][a-z]{2,8} \d{4}`,
	`\d+[\])]`,
	`(\d+)`,
}, "|") + `)[\])]?\s*)$`)

// withoutTrailers removes the numbers after a line's octets, which could pass for further octets.
func withoutTrailers(text string) string {
	lines := strings.Split(quantity.ReplaceAllString(text, "$1"), "\n")
	for i, line := range lines {
		lines[i] = withoutTrailer(withoutTrailer(line)) // A date may have a time after it.
	}
	return strings.Join(lines, "\n")
}

func withoutTrailer(line string) string {
	const longestTrailer = 200 // characters, with the run of hex before it
	from := max(len(line)-longestTrailer, 0)
	found := trailer.FindStringSubmatch(line[from:])
	if found == nil {
		return line
	}
	run, rest, number := found[1], found[2], found[3]
	before := strings.TrimSuffix(line, rest)
	fitsTheGroups := number != "" && len(number) <= len(run)
	endsAnArray := strings.ContainsAny(rest, "])")
	mayBeOctets := (fitsTheGroups || endsAnArray) && !strings.ContainsAny(rest, "[(")
	if mayBeOctets || !octetsAtEnd.MatchString(before) {
		return line
	}
	return before
}

// octetsAtEnd matches a text that ends with at least two octets in hex.
var octetsAtEnd = regexp.MustCompile(`(?:[[:xdigit:]]{4}|[[:xdigit:]]{2}(?:[ :-]|, ?0x)[[:xdigit:]]{2}),?$`)
