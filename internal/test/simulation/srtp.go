package simulation

import (
	"bytes"
	"encoding/base64"
	"regexp"

	"github.com/pion/srtp/v3"
)

const masterKeySize, masterSaltSize = 16, 14

var cryptoPattern = regexp.MustCompile(`a=crypto:\d+ \S+ inline:(\S+)`)

// keyring is the SRTP of a phone. A nil keyring passes packets through.
type keyring struct {
	offered string        // the key in the phone's SDP
	inUse   string        // the key with which the phone sends
	sealer  *srtp.Context // of inUse
	// resetsRollovers makes the phone count the wraps of its sequence number from 0 with each new key, against RFC 3711.
	resetsRollovers bool

	openers map[string]*srtp.Context // by each key that the node has announced
	// early are the node's packets that no key has opened. They may have overtaken the SDP with their key.
	early [][]byte
}

func (w *world) newKeyring() *keyring {
	k := &keyring{offered: w.newKey(), openers: map[string]*srtp.Context{}}
	k.inUse = k.offered
	k.sealer = contextOf(k.inUse)
	return k
}

func (w *world) newKey() string {
	key := make([]byte, masterKeySize+masterSaltSize)
	for i := range key {
		key[i] = byte(w.random.Uint32())
	}
	return base64.StdEncoding.EncodeToString(key)
}

func contextOf(key string) *srtp.Context {
	octets, _ := base64.StdEncoding.DecodeString(key)
	c, err := srtp.CreateContext(octets[:masterKeySize], octets[masterKeySize:], srtp.ProtectionProfileAes128CmHmacSha1_80)
	if err != nil {
		panic(err)
	}
	return c
}

// use makes the phone send with a key that the node has accepted, unless the phone has offered a newer key since.
func (k *keyring) use(key string, ssrc uint32) {
	if key != k.offered || key == k.inUse {
		return
	}
	rollovers, _ := k.sealer.ROC(ssrc)
	k.inUse = key
	k.sealer = contextOf(key)
	if !k.resetsRollovers {
		k.sealer.SetROC(ssrc, rollovers)
	}
}

func (k *keyring) seal(packet []byte) []byte {
	if k != nil {
		packet, _ = k.sealer.EncryptRTP(nil, packet, nil)
	}
	return packet
}

func (k *keyring) open(packet []byte) (_ []byte, ok bool) {
	if k == nil {
		return packet, true
	}
	for _, opener := range k.openers {
		if plain, err := opener.DecryptRTP(nil, packet, nil); err == nil {
			return plain, true
		}
	}
	k.early = append(k.early, bytes.Clone(packet))
	return nil, false
}

// learnNodesKey takes the key from a message as it leaves the node, because the referee listens at the node's end.
func (p *phone) learnNodesKey(sdp string) {
	key := firstMatch(cryptoPattern, sdp)
	if p.keys == nil || key == "" || p.keys.openers[key] != nil {
		return
	}
	p.keys.openers[key] = contextOf(key)
	early := p.keys.early
	p.keys.early = nil
	for _, packet := range early {
		p.fromNode(packet)
	}
}
