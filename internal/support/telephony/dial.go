package telephony

import (
	"fmt"
	"regexp"
	"strings"
	"unicode"
)

// MaxDigits is the length of the longest number that may be dialled. E.164 allows 15 digits, and a PBX may need a prefix.
const MaxDigits = 32

var plainNumber = regexp.MustCompile(fmt.Sprintf(`^\+?[0-9]{1,%d}$`, MaxDigits))

// IsPlainNumber reports whether number consists of up to MaxDigits digits, after an optional plus sign.
func IsPlainNumber(number string) bool { return plainNumber.MatchString(number) }

// IsInternational reports whether a number, or a pattern of numbers, begins with a plus sign or with 00.
func IsInternational(number string) bool {
	return strings.HasPrefix(number, "+") || strings.HasPrefix(number, "00")
}

// errNotANumber is worded to follow the text that was read.
var errNotANumber = fmt.Errorf(`is not one phone number; write up to %d digits, like "0144" or "+43 1 234567"`, MaxDigits)

// ParseNumber turns a number, as people type or paste it, into digits after an optional plus sign.
// It drops spaces, dashes, dots, slashes, brackets, invisible marks and a leading "tel:".
func ParseNumber(text string) (string, error) {
	number := strings.Map(dropSeparator, strings.TrimSpace(text))
	number = strings.TrimPrefix(strings.ToLower(number), "tel:")
	number = strings.NewReplacer("(", "", ")", "").Replace(dropNationalPrefix(number))
	if !IsPlainNumber(number) || fraction.MatchString(text) {
		return "", errNotANumber
	}
	return number, nil
}

// fraction matches what a spreadsheet makes of a number, such as 144.0. Without its dot, it would be another number.
var fraction = regexp.MustCompile(`^\s*\+?[0-9]+\.0+\s*$`)

// dropSeparator keeps brackets, because dropNationalPrefix needs them.
func dropSeparator(r rune) rune {
	if unicode.In(r, unicode.Zs, unicode.Dash, unicode.Cf) || r == '.' || r == '/' {
		return -1
	}
	return r
}

// nationalPrefix matches the start of a number such as +43 (0)1 234567, and captures the country code.
var nationalPrefix = regexp.MustCompile(`^\(?(?:\+|00)([0-9]{1,3})\)?\(0\)`)

// dropNationalPrefix removes a "(0)" after a country code, which is dialled only in place of that code.
// In Italy the zero is a part of the number, and stays.
func dropNationalPrefix(number string) string {
	const italy = "39"
	if found := nationalPrefix.FindStringSubmatch(number); found == nil || found[1] == italy {
		return number
	}
	return strings.Replace(number, "(0)", "", 1)
}
