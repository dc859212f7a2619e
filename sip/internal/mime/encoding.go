package mime

import (
	"bytes"
	"compress/gzip"
	"compress/zlib"
	"fmt"
	"io"
	"strings"

	wire "github.com/emiago/sipgo/sip"

	"example.com/psap-sip/sip/internal/header"
	"example.com/psap-sip/sip/internal/repair"
)

// AcceptedEncodings is the value of our Accept-Encoding.
const AcceptedEncodings = "gzip, deflate, identity"

// DecodedBody returns a message's body, decompressed according to its Content-Encoding.
func DecodedBody(m wire.Message) ([]byte, error) {
	encoding := strings.ToLower(header.Get(m, "Content-Encoding"))
	if len(m.Body()) == 0 {
		return nil, nil
	}
	var unpacker io.Reader
	var err error
	switch encoding {
	case "", "identity", "binary", "8bit", "7bit": // The last three are MIME's names for identity.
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
		body, err = io.ReadAll(io.LimitReader(unpacker, repair.MaxSize+1))
	}
	switch {
	case err != nil:
		return nil, fmt.Errorf("its body is not the %s that it claims to be: %w", encoding, err)
	case len(body) > repair.MaxSize:
		return nil, fmt.Errorf("its body unpacks to more than %d octets", repair.MaxSize)
	}
	return body, nil
}
