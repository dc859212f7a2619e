package sdp

import (
	"encoding/base64"
	"fmt"
	"math/big"
	"slices"
	"strings"

	"github.com/pion/sdp/v3"

	"example.com/psap-sip/sip/internal/header"
)

// These crypto suites and this session parameter are from RFC 4568.
const (
	Suite80 = "AES_CM_128_HMAC_SHA1_80"
	Suite32 = "AES_CM_128_HMAC_SHA1_32"

	UnencryptedSRTCP = "UNENCRYPTED_SRTCP"
	maxMKI           = 128 // octets
)

// KeySize is the size of an SRTP master key together with its salt, in octets.
const KeySize = 30

// readCrypto stores the stream's first crypto attribute (RFC 4568) that we can use, and reports whether there is one.
func (d *Description) readCrypto(stream *sdp.MediaDescription) bool {
	for _, a := range stream.Attributes {
		fields := strings.Fields(a.Value)
		if !strings.EqualFold(a.Key, "crypto") || len(fields) < 3 {
			continue
		}
		suite := strings.ToUpper(fields[1])
		sessionParams := strings.Fields(strings.ToUpper(strings.Join(fields[3:], " ")))
		key, mki, ok := parseKey(fields[2])
		knownSuite := suite == Suite80 || suite == Suite32
		if ok && knownSuite && !slices.ContainsFunc(sessionParams, changesProtection) {
			d.CryptoTag = fmt.Sprint(header.Number(fields[0]))
			d.Media.Suite = suite
			d.Media.RemoteKey = key
			d.Media.RemoteMKI = mki
			d.Media.PlainRTCP = slices.Contains(sessionParams, UnencryptedSRTCP)
			return true
		}
	}
	return false
}

// changesProtection reports whether a session parameter asks for a kind of protection that we do not implement.
// Parameters such as WSH are only hints, and can be ignored.
func changesProtection(param string) bool {
	derivesKeys := strings.HasPrefix(param, "KDR=") && param != "KDR=0"
	return param == "UNENCRYPTED_SRTP" || param == "UNAUTHENTICATED_SRTP" || derivesKeys
}

// parseKey parses the first key of a crypto attribute, in the form "inline:KEY|LIFETIME|MKI:LENGTH".
// It ignores the lifetime, because no call lasts that long.
func parseKey(params string) (key [KeySize]byte, mki string, ok bool) {
	first, _, _ := strings.Cut(params, ";")
	inline, isInline := header.CutPrefixFold(first, "inline:")
	pieces := strings.Split(inline, "|")
	octets, err := base64.StdEncoding.DecodeString(pieces[0])
	if !isInline || err != nil || len(octets) != len(key) {
		return key, "", false
	}
	digits, length, indexed := strings.Cut(pieces[len(pieces)-1], ":")
	if !indexed {
		return [KeySize]byte(octets), "", true
	}
	index, isNumber := new(big.Int).SetString(digits, 10)
	size := int(min(header.Number(length), maxMKI+1))
	if !isNumber || size == 0 || size > maxMKI || index.BitLen() > 8*size {
		return key, "", false
	}
	return [KeySize]byte(octets), string(index.FillBytes(make([]byte, size))), true
}
