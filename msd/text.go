package msd

import (
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
	"time"
	"unicode"
)

// ParseText returns the octets of an MSD as people paste it: hex in either
// case, with spaces, colons, commas, dashes, 0x or line breaks, or base64.
func ParseText(text string) ([]byte, error) {
	words := strings.FieldsFunc(text, func(r rune) bool {
		return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) || strings.ContainsRune(`:,;"'[]{}`, r)
	})
	if len(words) == 0 {
		return nil, errors.New("no MSD given; expected hex or base64")
	}
	var digits strings.Builder
	for _, word := range words {
		for part := range strings.SplitSeq(strings.ReplaceAll(strings.ToLower(word), "-", ""), "0x") {
			if len(part) == 1 && strings.EqualFold(word, "0x"+part) {
				digits.WriteByte('0')
			}
			digits.WriteString(part)
		}
	}
	data, err := hex.DecodeString(digits.String())
	if err == nil {
		return data, nil
	}
	// In base64 every version starts with A, and in hex none does.
	if joined := strings.TrimRight(strings.Join(words, ""), "="); strings.HasPrefix(joined, "A") {
		for _, encoding := range []*base64.Encoding{base64.RawStdEncoding, base64.RawURLEncoding} {
			if data, err := encoding.DecodeString(joined); err == nil {
				return data, nil
			}
		}
	}
	for i, c := range []rune(digits.String()) {
		if !unicode.Is(unicode.ASCII_Hex_Digit, c) {
			return nil, fmt.Errorf("the MSD is neither hex nor base64: digit %d is %q", i+1, c)
		}
	}
	return nil, fmt.Errorf("the MSD has %d hex digits, an odd number; one is missing", digits.Len())
}

// String returns the MSD for people to read, one field on a line.
func (m *MSD) String() string {
	var b strings.Builder
	row := func(name, format string, args ...any) {
		fmt.Fprintf(&b, "%-12s"+format+"\n", append([]any{name}, args...)...)
	}
	row("MSD", "version %d, message %d", m.Version, m.MessageID)
	row("Call", "%s, %s", choose(m.Automatic, "automatic", "manual"), choose(m.TestCall, "TEST CALL", "emergency"))
	row("Vehicle", "%s (%s)", m.VehicleType, m.VehicleType.Description())
	row("VIN", "%s", m.VIN)
	row("Propulsion", "%s", choose(m.Propulsion != 0, strings.Join(m.Propulsion.Names(), ", "), "unknown"))
	t, ok := m.Timestamp.Time()
	row("Time", "%s", choose(ok, t.Format(time.RFC3339), "unknown"))
	row("Position", "%v%s", m.Position, choose(m.PositionTrusted || !m.Position.Known(), "", " (NOT TRUSTED)"))
	degrees, ok := m.Direction.Degrees()
	row("Heading", "%s", choose(ok, fmt.Sprintf("%d°", degrees), "unknown"))
	for _, p := range m.Recent() {
		row("Earlier", "%v", p)
	}
	n, ok := m.Occupants.Count()
	row("Occupants", "%s", choose(ok, fmt.Sprint(n), "unknown"))
	if a := m.Additional; a != nil {
		row("Additional", "OID %s: %x", a.OID, a.Data)
	}
	if era, _ := m.ERAGLONASS(); era != nil {
		row("ERA-GLONASS", "%v", era)
	}
	if ncap, _ := m.EuroNCAP(); ncap != nil {
		row("Euro NCAP", "%v", ncap)
	}
	for _, warning := range m.Warnings {
		row("Warning", "%s", warning)
	}
	return b.String()
}

// String returns the data on one line, for people to read.
func (e *ERAGLONASS) String() string {
	var parts []string
	if e.Severity != nil {
		parts = append(parts, fmt.Sprintf("severity (ASI15) %.2f", *e.Severity))
	}
	if len(e.Crash) > 0 {
		parts = append(parts, "crash: "+strings.Join(e.Crash, ", "))
	}
	if len(e.Faults) > 0 {
		parts = append(parts, "faults: "+strings.Join(e.Faults, ", "))
	}
	return strings.ReplaceAll(strings.Join(append(parts, "coordinates in "+e.CoordinateSystem), "; "), "_", " ")
}

// String returns the data on one line, for people to read.
func (e *EuroNCAP) String() string {
	return fmt.Sprintf("impact: %s%s; change of speed x %d, y %d km/h (sensor limit %d)",
		strings.ReplaceAll(e.Impact, "_", " "), choose(e.Rollover != nil && *e.Rollover, ", ROLLOVER", ""),
		e.DeltaVX, e.DeltaVY, e.RangeLimit)
}

func choose(condition bool, yes, no string) string {
	if condition {
		return yes
	}
	return no
}
