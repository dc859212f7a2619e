package transport

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"net/url"
	"testing"
	"time"

	"example.com/psap-sip/internal/test/testenv"
)

func TestACertificateMayNameItsDomainByURI(t *testing.T) {
	for _, c := range []struct {
		uri              string
		trusted, accepts bool
	}{
		{"sip:PBX.example", true, true},
		{"sip:pbx.example", false, false},
		{"sip:other.example", true, false},
		{"sip:alice@pbx.example", true, false},
		{"https://pbx.example", true, false},
	} {
		public, private, _ := ed25519.GenerateKey(rand.Reader)
		uri, _ := url.Parse(c.uri)
		template := &x509.Certificate{NotAfter: time.Now().Add(time.Hour), URIs: []*url.URL{uri}}
		der, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
		testenv.Check(t, err)
		certificate, err := x509.ParseCertificate(der)
		testenv.Check(t, err)
		roots := x509.NewCertPool()
		if c.trusted {
			roots.AddCert(certificate)
		}
		s := Sockets{options: Options{ClientTLS: func() *tls.Config { return &tls.Config{RootCAs: roots} }}}
		err = s.clientTLS("pbx.example").VerifyConnection(tls.ConnectionState{PeerCertificates: []*x509.Certificate{certificate}})
		if (err == nil) != c.accepts {
			t.Errorf("%s, trusted %t: got the error %v; want it accepted: %t", c.uri, c.trusted, err, c.accepts)
		}
	}
}
