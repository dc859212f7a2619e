package sip

import (
	"bytes"
	"compress/gzip"
	"compress/zlib"
	"fmt"
	"io"
	"strings"

	wire "github.com/emiago/sipgo/sip"
)

const acceptedEncodings = "gzip, deflate, identity"

// decodedBody returns a message's body without its Content-Encoding.
func decodedBody(m wire.Message) ([]byte, error) {
	encoding := strings.ToLower(header(m, "Content-Encoding"))
	if len(m.Body()) == 0 {
		return nil, nil
	}
	var unpacker io.Reader
	var err error
	switch encoding {
	case "", "identity", "binary", "8bit", "7bit": // the last three are MIME's words for the same
		return m.Body(), nil
	case "gzip", "x-gzip":
		unpacker, err = gzip.NewReader(bytes.NewReader(m.Body()))
	case "deflate":
		unpacker, err = zlib.NewReader(bytes.NewReader(m.Body()))
	default:
		return nil, fmt.Errorf("its body has the Content-Encoding %.40q, which we cannot read", encoding)
	}
	var body []byte
	if err == nil {
		body, err = io.ReadAll(io.LimitReader(unpacker, maxSize+1))
	}
	switch {
	case err != nil:
		return nil, fmt.Errorf("its body is not the %s that it claims to be: %w", encoding, err)
	case len(body) > maxSize:
		return nil, fmt.Errorf("its body unpacks to more than %d octets", maxSize)
	}
	return body, nil
}
