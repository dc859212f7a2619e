package transport

import (
	"crypto/tls"
	"crypto/x509"
	"net/url"
	"slices"
	"strings"
)

// clientTLS returns the TLS settings for a connection to the named server.
// The server's certificate may have the name as a host name, or as a SIP URI (RFC 5922, 7.1).
func (s *Sockets) clientTLS(name string) *tls.Config {
	config := s.options.ClientTLS().Clone()
	config.ServerName = name
	if config.InsecureSkipVerify {
		return config
	}
	ownCheck := config.VerifyConnection
	config.InsecureSkipVerify = true // crypto/tls checks only host names, so VerifyConnection verifies the certificate instead.
	config.VerifyConnection = func(state tls.ConnectionState) (err error) {
		state.VerifiedChains, err = verifyServer(state.PeerCertificates, config, name)
		if err != nil || ownCheck == nil {
			return err
		}
		return ownCheck(state)
	}
	return config
}

func verifyServer(chain []*x509.Certificate, config *tls.Config, name string) ([][]*x509.Certificate, error) {
	options := x509.VerifyOptions{DNSName: name, Roots: config.RootCAs, Intermediates: x509.NewCertPool()}
	if config.Time != nil {
		options.CurrentTime = config.Time()
	}
	for _, intermediate := range chain[1:] {
		options.Intermediates.AddCert(intermediate)
	}
	namesDomain := func(u *url.URL) bool { return u.Scheme == "sip" && strings.EqualFold(u.Opaque, name) }
	if slices.ContainsFunc(chain[0].URIs, namesDomain) {
		options.DNSName = ""
	}
	return chain[0].Verify(options)
}
