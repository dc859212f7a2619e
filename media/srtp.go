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

// Keys are the SRTP keys that were agreed by SDES (RFC 4568). Local protects what we send, and Remote what we
// receive. Each is a master key of 16 octets, followed by its salt.
type Keys struct {
	Suite         string // AES_CM_128_HMAC_SHA1_80 or AES_CM_128_HMAC_SHA1_32
	Local, Remote [30]byte
}

// cipher protects a stream. With no keys it passes packets through.
type cipher struct {
	inbound, outbound protection
	in, out           *srtp.Context
	// formerIn has the far end's previous key, until a packet with the new key has arrived.
	formerIn *srtp.Context
	inProven bool         // a packet with the key of in has arrived
	sent     *packetIndex // of our last packet, or nil before the first
}

// protection holds all parameters of the SRTP context of one direction, so that a change can be detected.
type protection struct {
	suite     string
	key       [30]byte
	mki       string
	plainRTCP bool
}

// rekey applies the session's keys. It keeps the context of an unchanged key, because the context
// knows which packets it has seen. After an error, c is unchanged.
func (c *cipher) rekey(session *Session, ssrc uint32) error {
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
		next.inProven = false
		if c.inProven {
			next.formerIn = c.in
		}
	}
	if next.outbound != c.outbound {
		next.out, outErr = next.outbound.context()
	}
	if err := cmp.Or(inErr, outErr); err != nil {
		return err
	}
	continueReportIndex(c.out, next.out, ssrc)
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

// open decrypts a packet in place, and reports whether it is authentic. scratch avoids an
// allocation, here and in seal.
func (c *cipher) open(packet []byte, scratch *rtp.Header) ([]byte, bool) {
	if c.in == nil {
		return packet, true
	}
	plain, err := c.in.DecryptRTP(packet, packet, scratch) // After an error, the packet is unchanged.
	if err != nil && c.findRollovers(packet, scratch) {
		plain, err = c.in.DecryptRTP(packet, packet, scratch)
	}
	if err == nil {
		c.inProven = true
		c.formerIn = nil
	} else if c.formerIn != nil {
		plain, err = c.formerIn.DecryptRTP(packet, packet, scratch)
	}
	return plain, err == nil
}

// seal encrypts a packet in place. If encryption fails, it returns nil and never the unencrypted packet.
func (c *cipher) seal(packet []byte, h, scratch *rtp.Header) []byte {
	if c.out != nil {
		c.continueCounters(h.SSRC, h.SequenceNumber)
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
