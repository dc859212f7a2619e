package media

import (
	"testing"
	"time"

	"github.com/pion/srtp/v3"
)

func TestAKeyIndexAndPlainReports(t *testing.T) {
	simulate(t, func(t *testing.T) {
		a, b := pair(t, loopback, testKeys)
		configure(t, b, a.local, Session{Keys: Keys{testKeys.Suite, testKeys.Remote, testKeys.Local}, RemoteMKI: "\x00\x01", PlainRTCP: true})
		theirs, err := srtp.CreateContext(testKeys.Local[:16], testKeys.Local[16:], srtp.ProtectionProfileAes128CmHmacSha1_80, srtp.MasterKeyIndicator([]byte{0, 1}))
		if err != nil {
			t.Fatal(err)
		}
		a.cipher.out = theirs
		if !isHeard(a, b, time.Now()) || !isHeard(b, a, time.Now()) {
			t.Error("no audio")
		}
		const report = "\x80\xc9\x00\x02ssrctext"
		if sealed := b.cipher.sealReport([]byte(report)); len(sealed) <= len(report) || string(sealed[:len(report)]) != report {
			t.Errorf("the report left as %q", sealed)
		}
	})
}

var testKeys = Keys{Suite: "AES_CM_128_HMAC_SHA1_80", Local: [30]byte{1}, Remote: [30]byte{2}}

func TestWrongKeysAreRefused(t *testing.T) {
	simulate(t, func(t *testing.T) {
		a, b := pair(t, loopback, testKeys)
		configure(t, a, b.local, Session{Keys: Keys{Suite: testKeys.Suite}})
		if isHeard(a, b, time.Now()) || b.Stats().Refused == 0 {
			t.Errorf("heard a sender with the wrong key: %+v", b.Stats())
		}
	})
}
