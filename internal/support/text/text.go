// Package text reads text as editors and shells on any system save it.
package text

import (
	"fmt"
	"io"
	"os"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// Limit is the size of the largest text that Read accepts, in octets.
const Limit = 1 << 20

// Read returns all of r. It returns an error if r has more than Limit octets.
func Read(r io.Reader) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(r, Limit+1))
	if len(data) > Limit {
		return nil, fmt.Errorf("the input is larger than %d MB", Limit>>20)
	}
	return data, err
}

// ReadFile is like [Read], for the file at path.
func ReadFile(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return Read(file)
}

// Decode returns UTF-8 with plain line ends, from UTF-8 or UTF-16 with or
// without a byte-order mark. Octets that are neither become U+FFFD.
func Decode(data []byte) string {
	assumed := unicode.UTF8
	switch {
	case len(data) < 2:
	case data[0] != 0 && data[1] == 0:
		assumed = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case data[0] == 0 && data[1] != 0:
		assumed = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	plain, _, _ := transform.Bytes(unicode.BOMOverride(assumed.NewDecoder()), data) // these decoders replace, and never fail
	return strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(strings.ToValidUTF8(string(plain), "\uFFFD"))
}
