package msd

import (
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// ParseText returns the octets of an MSD from text in the forms that people paste: hex, base64, a hex dump with
// offsets, an array or string from a program, or any of those in quotes within a command. It does not check
// that the octets are a valid MSD; pass them to [Decode].
func ParseText(text string) ([]byte, error) {
	text = strings.Map(func(r rune) rune {
		switch {
		case unicode.Is(unicode.Cf, r):
			return -1
		case unicode.Is(unicode.Zs, r):
			return ' '
		case strings.ContainsRune("“”„", r):
			return '"'
		}
		return r
	}, text)
	if lines := dumpLines(text); lines != nil {
		return parseDump(lines)
	}
	text = bytea.ReplaceAllString(text, "$1")
	if escapedOctet.MatchString(text) {
		return parseEscaped(text)
	}
	words := strings.FieldsFunc(withoutSource(text), func(r rune) bool {
		return unicode.IsSpace(r) || strings.ContainsRune(`:,;"'[]{}()<>`, r)
	})
	if len(words) == 0 {
		return nil, errors.New("no MSD given; expected hex or base64")
	}
	if octets, ok := parseNumbers(words); ok {
		return octets, nil
	}
	if slices.Contains(words, "*") {
		return nil, errors.New("a * stands for lines that the dump has left out; make it with od -v")
	}
	octets, err := parseDigits(words)
	width := len(words[0]) / 2
	isGrouped := len(words) > 1 && len(words[0]) == len(words[1])
	if isGrouped && isLittleEndian(octets, width) {
		reverseWords(octets, width)
	}
	return octets, err
}

var (
	comment = regexp.MustCompile(`(?s:/\*.*?\*/)|(?m:(^|\s)(//|#) .*$)`)
	cast    = regexp.MustCompile(`\((?:byte|char|uint8_t|unsigned char)\)|^\s*<Buffer\b`)
	// array matches the last list in brackets of a declaration, and quoted matches a string within a command.
	array  = regexp.MustCompile(`(?s)^.*[\[{(]([^\[\]{}()]+)[\]})]`)
	quoted = regexp.MustCompile(`"([^"]*)"|'([^']*)'`)
	// label matches a name before the octets. The name must contain a letter that is not a hex digit.
	label = regexp.MustCompile(`^\s*[+\w .:-]*[g-wyzG-WYZ][\w .+-]*[:=]\s*([^=\s])`)
)

// withoutSource removes the program code or the command around the octets.
func withoutSource(text string) string {
	text = cast.ReplaceAllString(comment.ReplaceAllString(text, " "), " ")
	var inQuotes []string
	for _, found := range quoted.FindAllStringSubmatch(text, -1) {
		inQuotes = append(inQuotes, found[1]+found[2])
	}
	if inQuotes != nil {
		return strings.Join(inQuotes, " ")
	}
	isDeclaration := strings.ContainsAny(text, "=bB") // an assignment, or a type such as byte
	list := array.FindStringSubmatch(text)
	if isDeclaration && list != nil && strings.ContainsAny(list[1], ", ") {
		return list[1]
	}
	if at := label.FindStringSubmatchIndex(text); at != nil && !isBase64Line(text) {
		return text[at[2]:]
	}
	return text
}

func isBase64Line(text string) bool {
	first, _, _ := strings.Cut(strings.TrimSpace(text), "\n")
	return strings.HasPrefix(first, "A") && strings.HasSuffix(strings.TrimSpace(first), "=")
}

// parseNumbers parses a list of numbers without leading zeros, which it recognises by a version of one digit.
// The numbers are decimal, unless any of them contains a letter.
func parseNumbers(words []string) (octets []byte, ok bool) {
	if len(words) < 2 || len(words[0]) != 1 {
		return nil, false
	}
	base := 10
	if strings.ContainsAny(strings.Join(words, ""), "abcdefABCDEF") {
		base = 16
	}
	for _, word := range words {
		n, err := strconv.ParseInt(word, base, 16)
		if err != nil || n < -128 || n > 255 { // Java's bytes are signed
			return nil, false
		}
		octets = append(octets, byte(n))
	}
	return octets, true
}

// markedOctet matches one octet as it is written in C, an assembler, Pascal, Basic or a URL.
var markedOctet = regexp.MustCompile(`^(?:(?:0x|\$|&h|%)([0-9a-f]{1,2})u?8?|0?([0-9a-f]{2})h)$`)

var withoutMarks = strings.NewReplacer("-", "", "0x", "", "%", "")

// parseDigits joins the words, and parses them as hex, or else as base64.
func parseDigits(words []string) ([]byte, error) {
	var digits strings.Builder
	for _, word := range words {
		word = strings.ToLower(word)
		if found := markedOctet.FindStringSubmatch(word); found != nil {
			fmt.Fprintf(&digits, "%02s", found[1]+found[2])
		} else {
			digits.WriteString(withoutMarks.Replace(word))
		}
	}
	data, err := hex.DecodeString(digits.String())
	if err == nil {
		return data, nil
	}
	// In base64 an MSD of every version starts with A, and in hex no MSD does.
	joined := strings.TrimRight(strings.Join(words, ""), "=")
	if strings.HasPrefix(joined, "A") {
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

var (
	// escapedOctet matches the version octet as an escape in a string of C or Python.
	escapedOctet = regexp.MustCompile(`\\(x0|00)[1-3]`)
	// bytea matches the prefix with which PostgreSQL prints octets.
	bytea   = regexp.MustCompile(`\\+x([[:xdigit:]]{8})`)
	literal = regexp.MustCompile(`"((?:[^"\\]|\\.)*)"|'((?:[^'\\]|\\.)*)'`)
)

// parseEscaped parses string literals, with or without their quotes. Each octet is an
// escape or an ASCII character.
func parseEscaped(text string) (octets []byte, err error) {
	content := strings.Join(strings.Fields(text), "")
	before := text[:escapedOctet.FindStringIndex(text)[0]]
	if strings.ContainsAny(before, `"'`) {
		var literals strings.Builder
		for _, found := range literal.FindAllStringSubmatch(text, -1) {
			literals.WriteString(found[1] + found[2])
		}
		content = literals.String()
	}
	for content != "" {
		quote := byte(0)
		if strings.HasPrefix(content, `\'`) || strings.HasPrefix(content, `\"`) {
			quote = content[1]
		}
		value, multibyte, rest, err := strconv.UnquoteChar(content, quote)
		if err != nil || multibyte {
			return nil, fmt.Errorf("octet %d of the string, %.4q, is no escape and no ASCII", len(octets)+1, content)
		}
		octets = append(octets, byte(value))
		content = rest
	}
	if len(octets) == 0 {
		return nil, errors.New("the string has no closing quote")
	}
	return octets, nil
}
