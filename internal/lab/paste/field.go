package paste

import (
	"bytes"
	"regexp"
	"slices"
	"strings"

	"example.com/psap-sip/msd"
)

// shortestMSD is the size of an MSD of version 1 without its optional fields, in octets.
const shortestMSD = 31

// hashSizes are the sizes of SHA-1, SHA-256 and SHA-512, which logs use as ids, in octets.
var hashSizes = []int{20, 32, 64}

// proof is how sure we are that some octets are an MSD, and not an id or a number that happens to decode.
type proof int

const (
	unproven proof = iota
	// flawed octets would be fitting, but have a warning in version 1, which has no length to check.
	flawed
	// fitting octets decode, and nothing but padding follows.
	fitting
	// exact octets begin with an MSD whose length and every bit are what its values encode to.
	exact
)

func proofOf(octets []byte) proof {
	all, rest, err := DecodeAll(octets)
	switch {
	case err != nil:
		return unproven
	case all[0].Version != msd.V1 && encodesAsItCame(all[0]):
		return exact
	case len(rest) > 0:
		return unproven
	case all[0].Version != msd.V1 || len(all[0].Warnings) == 0:
		return fitting
	case slices.Contains(hashSizes, len(octets)):
		return unproven
	}
	return flawed
}

func encodesAsItCame(m *msd.MSD) bool {
	again, err := m.Encode()
	return err == nil && bytes.Equal(again, m.Octets)
}

// A spelling is a way to write an MSD as one field of a line.
type spelling struct {
	field *regexp.Regexp
	// separator stands between the field's groups of digits, if the field has such groups.
	separator string
}

func inGroups(separator string) spelling {
	const group = `(?:0[xX])?(?:[[:xdigit:]]{2}){1,4}\b`
	return spelling{regexp.MustCompile(`\b` + group + `(?:` + separator + ` ?` + group + `){7,}`), separator}
}

var spellings = []spelling{
	{field: regexp.MustCompile(`[[:xdigit:]]{62,}`)},
	{field: regexp.MustCompile(`\bA[\w+/-]{41,}`)}, // base64
	inGroups(" "), inGroups(":"), inGroups("-"), inGroups(","),
	{field: regexp.MustCompile(`[\[{] ?(?:0x)?[1-3](?:[, ]+-?(?:0x)?[[:xdigit:]]{1,3}){30,}[, ]*[\]}]`)}, // an array
	{field: regexp.MustCompile(`'\\x0[1-3](?:[^'\\]|\\.)+'|"\\x0[1-3](?:[^"\\]|\\.)+"`)},                 // a string with escapes
}

// read returns the octets of a field, or nil if they are not an MSD. Octets in groups cannot be told from the
// numbers before them, such as a length, so read also tries the field without its first groups, and asks for more proof.
func (s spelling) read(field string) (octets []byte) {
	best, tries := unproven, 1
	if s.separator != "" {
		const maxNumbersBefore = 8
		best, tries = flawed, 1+maxNumbersBefore
	}
	for range tries {
		candidate, _ := msd.ParseText(field)
		if p := proofOf(candidate); p > best {
			octets, best = candidate, p
		}
		_, field, _ = strings.Cut(field, s.separator)
	}
	return octets
}

// fieldsOf returns the octets of each field of a line that is an MSD. A line that has the same MSD twice gives it once.
func fieldsOf(line string) (fields [][]byte) {
	if len(line) < shortestMSD {
		return nil
	}
	var seen distinct
	for _, s := range spellings {
		for _, field := range s.field.FindAllString(line, -1) {
			if octets := s.read(field); octets != nil && seen.add(octets) {
				fields = append(fields, octets)
			}
		}
	}
	return fields
}

// HasMSD reports whether an MSD is among the words of a line.
func HasMSD(line string) bool { return fieldsOf(line) != nil }

// distinct is a set of MSDs, whatever their padding. The zero value is empty.
type distinct map[string]bool

// add reports whether the octets are new.
func (d *distinct) add(octets []byte) bool {
	if *d == nil {
		*d = distinct{}
	}
	key := string(bytes.TrimRight(octets, "\x00"))
	isNew := !(*d)[key]
	(*d)[key] = true
	return isNew
}

var (
	namedField = regexp.MustCompile(`(?i)msd\W{1,4}([[:xdigit:]]{16,})\b`)
	longField  = regexp.MustCompile(`\b(?:0x)?(0[1-3](?:[[:xdigit:]]{32,}|(?: [[:xdigit:]]{2}){12,}|(?::[[:xdigit:]]{2}){16,}))\b`)
)

// brokenField returns the field of a line that was probably meant as an MSD, or "". Such a field is called an MSD, or it
// begins like one and has a length that ids do not have.
func brokenField(line string) string {
	for _, found := range longField.FindAllStringSubmatch(line, -1) {
		if len(found[1])%2 == 1 || !slices.Contains(hashSizes, len(found[1])/2) {
			return found[1]
		}
	}
	if found := namedField.FindStringSubmatch(line); found != nil {
		return found[1]
	}
	return ""
}
