package paste

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"example.com/psap-sip/msd"
)

var errNoMSD = errors.New("no field of this text is a whole MSD in hex or base64")

var (
	// stamp matches a date or a time of day, but not within hex that has hyphens or colons between its octets.
	stamp = regexp.MustCompile(`\b\d{4}[-/.]\d\d[-/.]\d\d|\b\d\d?[/.]\d\d?[/.]\d{4}\b|(?:^|[^\w:])\d\d?:\d\d(?::\d\d)?(?:[.,]\d+)?(?:[^\w:]|:\s)\s*\S`)
	// cells matches a long cell of hex that has another cell beside it.
	cells = regexp.MustCompile(`[[:xdigit:]]{34}"?[,;\t|]+ *"?\w|\w"? *[,;\t|]+ *"?[[:xdigit:]]{34}`)
	// numbered matches a number before a long field that begins like an MSD.
	numbered = regexp.MustCompile(`(?:^|\s)[\d.-]{1,20} +0[1-3][[:xdigit:]]{32}`)
	// numberAfter matches a decimal number after a long field of hex.
	numberAfter = regexp.MustCompile(`(?:^|[^[:xdigit:] ] *)[[:xdigit:]]{34,} +\d+\b`)
	// comment matches what [msd.ParseText] ignores in a program.
	comment = regexp.MustCompile(`/\*.*?\*/|(?:^|\s)(?://|#) .*`)
	// lastField matches the end of a line if an MSD may begin there.
	lastField = regexp.MustCompile(`(?:^|[\s=,;|])(0[1-3](?:[[:xdigit:]]{6,}|(?: [[:xdigit:]]{2}){3,}))\s*$`)
	dumpStart = regexp.MustCompile(`(?m)^\s*(?:0x)?0000+:?\s+0[1-3]`)
)

var (
	loneTime = regexp.MustCompile(`(?m)^[ \t\[]*\d\d?:\d\d(?::\d\d)?(?:[.,]\d+)?[ \t\]:]*$`)
	// loneDate matches a line with only a date such as 20270102, or a Unix time of this century's first third.
	// An MSD whose last line only looks like that gives an error, which is better than a wrong MSD.
	loneDate = regexp.MustCompile(`(?m)^[ \t]*(?:20\d\d(?:0[1-9]|1[0-2])[0-3]\d(?:\d{6})?|1\d{9}(?:\d{3})?)[ \t\r]*$`)
	colonHex = regexp.MustCompile(`(?:[[:xdigit:]]{2}:){8}`)
)

// withoutLoneTimes empties the lines that hold only a time of day. If the text has hex with colons, such a line may be its last octets.
func withoutLoneTimes(text string) string {
	if colonHex.MatchString(text) {
		return text
	}
	return loneTime.ReplaceAllString(text, "")
}

// isDelimited reports whether a line surely has fields that are not octets: a time, a number, or other cells of a table.
func isDelimited(line string) bool {
	line = comment.ReplaceAllString(line, "")
	return stamp.MatchString(line) || numbered.MatchString(line) || numberAfter.MatchString(line) || loneDate.MatchString(line) || cells.MatchString(line)
}

// isRecord reports whether a line is an entry of a log or a row of a table, whose digits must not be joined.
func isRecord(line string) bool {
	if isDelimited(line) {
		return true
	}
	if len(line) < shortestMSD {
		return false
	}
	joined, _ := msd.ParseText(line)
	if fields := fieldsOf(line); fields != nil {
		isOnlyHex := strings.Trim(line, "0123456789abcdefABCDEF ") == ""
		return !bytes.Equal(joined, slices.Concat(fields...)) && (!isOnlyHex || !bytes.HasPrefix(joined, fields[0]))
	}
	// A number before a broken MSD could make it decode.
	broken, err := msd.ParseText(brokenField(line))
	return err == nil && !bytes.HasPrefix(joined, broken) && isWholeMSD(line)
}

// areBareOctets reports whether the digits of all lines may be joined. That is so if no line is a record, or if a line only
// seems one because the octets are wrapped or grouped in an unusual way.
func areBareOctets(lines []string) bool {
	if !slices.ContainsFunc(lines, isRecord) {
		return true
	}
	if slices.ContainsFunc(lines, isDelimited) {
		return false
	}
	octets, _ := msd.ParseText(strings.Join(lines, "\n"))
	all, rest, err := DecodeAll(octets)
	isInexact := func(m *msd.MSD) bool { return proofOf(m.Octets) != exact }
	fields := 0
	for _, line := range lines {
		fields += len(fieldsOf(line))
	}
	return err == nil && len(rest) == 0 && len(all) >= fields && !slices.ContainsFunc(all, isInexact)
}

// readRecords reads a log or a table. Bare octets, such as a dump, may stand between its records.
func (p *parser) readRecords(lines []string) {
	nextRecord := func(from int) int {
		if i := slices.IndexFunc(lines[from:], isRecord); i >= 0 {
			return from + i
		}
		return len(lines)
	}
	start := nextRecord(0)
	p.readBare(lines[:start], 1, true)
	for start < len(lines) {
		end := nextRecord(start + 1)
		used := p.readRecord(lines[start:end], start+1)
		p.readBare(lines[start+used:end], start+used+1, true)
		start = end
	}
}

// readRecord reads the record in lines[0], which has the given number. It returns how many of the lines belong to the record.
func (p *parser) readRecord(lines []string, number int) (used int) {
	if octets, used := wrappedField(lines); used > 1 {
		p.add(Passage{Line: number, Octets: octets})
		return used
	}
	p.add(passagesOf(lines[0], number)...)
	return 1
}

// passagesOf returns the MSDs among the fields of a line. If the line only has a broken MSD, the passage says what is wrong.
func passagesOf(line string, number int) (passages []Passage) {
	for _, octets := range fieldsOf(line) {
		passages = append(passages, Passage{Line: number, Octets: octets})
	}
	if passages != nil {
		return passages
	}
	field := brokenField(line)
	if field == "" {
		return nil
	}
	octets, err := msd.ParseText(field)
	if _, decodeErr := msd.Decode(octets); err == nil && decodeErr == nil {
		err = fmt.Errorf("%.16s… may be a faulty MSD, or an id; give it alone to see what it decodes to", field)
	}
	return []Passage{{number, octets, err}}
}

// wrappedField returns the MSD that begins at the end of lines[0], and the number of lines over which it is wrapped.
// used is 0 if there is no such MSD.
func wrappedField(lines []string) (octets []byte, used int) {
	found := lastField.FindStringSubmatch(lines[0])
	if found == nil {
		return nil, 0
	}
	field := found[1]
	for n := 1; len(field) <= 4*msd.MaxSize; n++ {
		joined, _ := msd.ParseText(field)
		switch proofOf(joined) {
		case exact:
			return joined, n
		case fitting: // The next line may have the rest of its additional data.
			octets, used = joined, n
		case unproven, flawed:
		}
		if n == len(lines) || isWholeMSD(lines[n]) || !continues(found[1], lines[n]) {
			break
		}
		field += "\n" + lines[n]
	}
	return octets, used
}

// continues reports whether a line has its digits in the same groups as the start of a wrapped field: in one run, or in pairs.
func continues(start, line string) bool {
	groups := strings.Fields(line)
	if !strings.Contains(start, " ") {
		return len(groups) <= 1
	}
	return !slices.ContainsFunc(groups, func(group string) bool { return len(group) != 2 })
}

// resemblesMSD reports whether lines between the records of a log are an MSD, or were meant as one. octets are what
// the lines give if their digits are joined.
func resemblesMSD(lines string, octets []byte) bool {
	return proofOf(octets) != unproven || dumpStart.MatchString(lines) || brokenField(lines) != ""
}
