package media

import (
	"errors"
	"fmt"

	"github.com/pion/rtp"
	"github.com/pion/srtp/v3"
)

const (
	masterKeySize = 16
	maxAuthTag    = 10
	replayWindow  = 128
)

// Keys are the SRTP keys that SDES (RFC 4568) agreed on: each a master key and its salt.
type Keys struct {
	Suite         string // AES_CM_128_HMAC_SHA1_80 or AES_CM_128_HMAC_SHA1_32
	Local, Remote [30]byte
}

// cipher protects a stream. With no keys it passes packets through.
type cipher struct {
	keys    Keys
	in, out *srtp.Context
}

// rekey keeps the context of an unchanged key, as that holds its rollover counter.
func (c *cipher) rekey(keys Keys) error {
	if keys.Suite == "" {
		*c = cipher{}
		return nil
	}
	profile, ok := map[string]srtp.ProtectionProfile{
		"AES_CM_128_HMAC_SHA1_80": srtp.ProtectionProfileAes128CmHmacSha1_80,
		"AES_CM_128_HMAC_SHA1_32": srtp.ProtectionProfileAes128CmHmacSha1_32,
	}[keys.Suite]
	if !ok {
		return fmt.Errorf("the SRTP suite %q is not supported", keys.Suite)
	}
	var inErr, outErr error
	if keys.Suite != c.keys.Suite || keys.Remote != c.keys.Remote {
		c.in, inErr = srtp.CreateContext(keys.Remote[:masterKeySize], keys.Remote[masterKeySize:], profile, srtp.SRTPReplayProtection(replayWindow))
	}
	if keys.Suite != c.keys.Suite || keys.Local != c.keys.Local {
		c.out, outErr = srtp.CreateContext(keys.Local[:masterKeySize], keys.Local[masterKeySize:], profile)
	}
	c.keys = keys
	return errors.Join(inErr, outErr)
}

// open decrypts in place. scratch spares an allocation, here and in seal.
func (c *cipher) open(packet []byte, scratch *rtp.Header) ([]byte, bool) {
	if c.in == nil {
		return packet, true
	}
	plain, err := c.in.DecryptRTP(packet, packet, scratch)
	return plain, err == nil
}

// seal encrypts in place. It returns nothing rather than a packet in the clear.
func (c *cipher) seal(packet []byte, scratch *rtp.Header) []byte {
	if c.out != nil {
		packet, _ = c.out.EncryptRTP(packet, packet, scratch)
	}
	return packet
}

func (c *cipher) openReport(packet []byte) []byte {
	if c.in != nil {
		packet, _ = c.in.DecryptRTCP(nil, packet, nil)
	}
	return packet
}

func (c *cipher) sealReport(packet []byte) []byte {
	if c.out != nil {
		packet, _ = c.out.EncryptRTCP(nil, packet, nil)
	}
	return packet
}
