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
		checkHeardBothWays(t, a, b, time.Now())
		const report = "\x80\xc9\x00\x02ssrctext"
		sealed := b.cipher.sealReport([]byte(report))
		if len(sealed) <= len(report) || string(sealed[:len(report)]) != report {
			t.Errorf("the report was sealed as %q, want %q followed by an authentication tag", sealed, report)
		}
	})
}

var testKeys = Keys{Suite: "AES_CM_128_HMAC_SHA1_80", Local: [30]byte{1}, Remote: [30]byte{2}}

func TestWrongKeysAreRefused(t *testing.T) {
	simulate(t, func(t *testing.T) {
		a, b := pair(t, loopback, testKeys)
		configure(t, a, b.local, Session{Keys: Keys{Suite: testKeys.Suite}})
		heard := isHeard(a, b, time.Now())
		if refused := b.Stats().Refused; heard || refused == 0 {
			t.Errorf("with the wrong key, heard is %v and %d packets were refused, want false and some", heard, refused)
		}
	})
}
