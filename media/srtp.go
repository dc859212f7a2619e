package media

import (
	"cmp"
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
	inbound, outbound protection
	in, out           *srtp.Context
}

// protection is all that one direction's context is made of.
type protection struct {
	suite     string
	key       [30]byte
	mki       string
	plainRTCP bool
}

// rekey keeps the context of an unchanged key, as that holds its rollover counter.
func (c *cipher) rekey(session *Session) error {
	keys := session.Keys
	if keys.Suite == "" {
		*c = cipher{}
		return nil
	}
	next := *c
	next.inbound = protection{keys.Suite, keys.Remote, session.RemoteMKI, session.PlainRTCP}
	next.outbound = protection{keys.Suite, keys.Local, "", session.PlainRTCP}
	var inErr, outErr error
	if next.inbound != c.inbound {
		next.in, inErr = next.inbound.context(srtp.SRTPReplayProtection(replayWindow))
	}
	if next.outbound != c.outbound {
		next.out, outErr = next.outbound.context()
	}
	if err := cmp.Or(inErr, outErr); err != nil {
		return err
	}
	*c = next
	return nil
}

func (p protection) context(options ...srtp.ContextOption) (*srtp.Context, error) {
	profile, ok := map[string]srtp.ProtectionProfile{
		"AES_CM_128_HMAC_SHA1_80": srtp.ProtectionProfileAes128CmHmacSha1_80,
		"AES_CM_128_HMAC_SHA1_32": srtp.ProtectionProfileAes128CmHmacSha1_32,
	}[p.suite]
	if !ok {
		return nil, fmt.Errorf("the SRTP suite %q is not supported", p.suite)
	}
	if p.mki != "" {
		options = append(options, srtp.MasterKeyIndicator([]byte(p.mki)))
	}
	if p.plainRTCP {
		options = append(options, srtp.SRTCPNoEncryption())
	}
	return srtp.CreateContext(p.key[:masterKeySize], p.key[masterKeySize:], profile, options...)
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
