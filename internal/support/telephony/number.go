package telephony

import (
	"slices"
	"strings"
)

// withheldNumbers are what networks send in place of a number that is missing or withheld.
var withheldNumbers = []string{"", "anonymous", "unknown", "unavailable", "restricted"}

// IsAnonymous reports whether a caller's number is missing or withheld.
// The row of zeros that some networks send in place of a number counts as missing.
func IsAnonymous(number string) bool {
	isRowOfZeros := strings.Contains(number, "00000") && strings.Trim(number, "+0") == ""
	return isRowOfZeros || slices.Contains(withheldNumbers, strings.ToLower(number))
}
