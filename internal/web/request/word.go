package request

import (
	"encoding/json"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"example.com/psap-sip/internal/web/response"
)

// maxWord is the length of the longest Word, in characters.
const maxWord = 256

// Word is a short value in a JSON body, such as a name or a phone number.
// A client may write it as a string, or as a number that has only digits.
type Word struct {
	Text    string // The value, without the spaces around it. It is empty for null.
	IsGiven bool   // The body has the key.
}

// UnmarshalJSON implements json.Unmarshaler. Its errors do not quote the value, which may be a secret.
func (w *Word) UnmarshalJSON(raw []byte) error {
	text := string(raw)
	if isDigits := strings.Trim(text, "0123456789") == ""; !isDigits {
		text = ""
		if err := json.Unmarshal(raw, &text); err != nil {
			return err
		}
	}
	*w = Word{Text: strings.TrimSpace(text), IsGiven: true}
	if utf8.RuneCountInString(w.Text) > maxWord || strings.ContainsFunc(w.Text, unicode.IsControl) {
		return response.BadRequest(fmt.Sprint("each value in the body must be one line of up to ", maxWord, " characters"))
	}
	return nil
}
