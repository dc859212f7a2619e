package telephony

import (
	"strings"
	"testing"
)

func TestNumbersAsPeopleTypeAndPasteThem(t *testing.T) {
	for text, want := range map[string]string{
		"0144":                         "0144",
		" +43 1 234-567\n":             "+431234567",
		"(01) 234 / 567":               "01234567",
		"(+43) 1\u00a0234\u202f567":    "+431234567",
		"01.23.45.67.00":               "0123456700",
		"01\u2011234\u2013567":         "01234567",
		"\u202a+43 1 234567\u202c":     "+431234567",
		"TEL:+43-1-234567":             "+431234567",
		"+43 (0)1 234567":              "+431234567",
		"0043 (0) 1 234567":            "00431234567",
		"+39 (0)6 234567":              "+3906234567",
		"(0)1 234567":                  "01234567",
		strings.Repeat("1", MaxDigits): strings.Repeat("1", MaxDigits),
	} {
		if got, err := ParseNumber(text); got != want || err != nil {
			t.Errorf("%q: got %q, %v, want %q", text, got, err, want)
		}
	}
}

func TestWhatIsNotOneNumberIsRefused(t *testing.T) {
	for _, text := range []string{
		"", "+", "( )", "++43", "43+1", "144, 133", "144\n133", "144;ext=1", "144@pbx.example", "sip:144", "*21*144#",
		"0800 FLOWERS", "144 x12", "144.0", "4.31E+11", "１４４", strings.Repeat("1", MaxDigits+1),
	} {
		if got, err := ParseNumber(text); err == nil {
			t.Errorf("%q: got %q, want an error", text, got)
		}
	}
}

func FuzzParseNumber(f *testing.F) {
	f.Add("tel:+43 (0)1 234-567")
	f.Fuzz(func(t *testing.T, text string) {
		number, err := ParseNumber(text)
		if err != nil {
			return
		}
		if again, _ := ParseNumber(number); again != number || strings.Trim(strings.TrimPrefix(number, "+"), "0123456789") != "" {
			t.Errorf("%q gives %q, and then %q; want the same plain digits", text, number, again)
		}
	})
}
