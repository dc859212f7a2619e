package server

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"reflect"
	"slices"
	"strings"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/support/audio"
	"example.com/psap-sip/internal/tables"
	"example.com/psap-sip/media"
)

// settings are a configuration, together with the content of the files that it names.
type settings struct {
	*config.Config
	sipServer, sipClient, web *tls.Config
	servers                   map[netip.Addr]bool
	announcement              audio.Announcement
}

// Check reads every file that a configuration names, as Start would.
func Check(c *config.Config) error {
	_, settingsErr := newSettings(c)
	_, tablesErr := openTables(c)
	return errors.Join(settingsErr, tablesErr, checkMap(c))
}

func newSettings(c *config.Config) (*settings, error) {
	server, sipErr := withKeyPair("sip.tls", c.SIP.TLS.KeyPair)
	web, webErr := withKeyPair("http.tls", c.HTTP.TLS)
	announcement, announcementErr := loadAnnouncement(c.Operator.Announcement)
	if err := errors.Join(sipErr, webErr, announcementErr); err != nil {
		return nil, err
	}
	s := &settings{
		Config:       c,
		sipServer:    server,
		sipClient:    server.Clone(),
		web:          web,
		announcement: announcement,
		servers:      c.Servers(),
	}
	web.NextProtos = []string{"h2", "http/1.1"} // with HTTP/1 alone, six open consoles would use all of a browser's connections
	if path := c.SIP.TLS.CA; path != "" {
		pem, err := os.ReadFile(path)
		pool := x509.NewCertPool()
		if err == nil && !pool.AppendCertsFromPEM(pem) {
			err = fmt.Errorf("%s holds no certificate in PEM", path)
		}
		if err != nil {
			return nil, fmt.Errorf("sip.tls.ca: %w", err)
		}
		server.ClientCAs = pool
		server.ClientAuth = tls.VerifyClientCertIfGiven
		s.sipClient.RootCAs = pool
	}
	if c.SIP.TLS.RequireClientCert {
		server.ClientAuth = tls.RequireAndVerifyClientCert
	}
	return s, nil
}

func withKeyPair(key string, pair config.KeyPair) (*tls.Config, error) {
	c := &tls.Config{MinVersion: tls.VersionTLS12}
	if pair.Cert != "" {
		certificate, err := tls.LoadX509KeyPair(pair.Cert, pair.Key)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", key, err)
		}
		c.Certificates = []tls.Certificate{certificate}
	}
	return c, nil
}

func loadAnnouncement(path string) (audio.Announcement, error) {
	if path == "" {
		return nil, nil
	}
	announcement, err := audio.LoadAnnouncement(path)
	if errors.Is(err, os.ErrNotExist) {
		return nil, fmt.Errorf(`operator.announcement: %w; record a WAV file, make one with espeak-ng -w FILE "WORDS", or remove the setting`, err)
	}
	if err != nil {
		return nil, fmt.Errorf("operator.announcement: %w", err)
	}
	return announcement, nil
}

func openTables(c *config.Config) (*tables.Set, error) {
	if c.Modem.Tables == config.NoTables {
		return nil, nil
	}
	set, err := tables.Open(string(c.Modem.Tables))
	if err != nil {
		return nil, fmt.Errorf("modem.tables: %w", err)
	}
	return set.With(c.Assume), nil
}

// Reload applies new settings and certificates, and opens the map again. If it fails, nothing has changed.
func (s *Server) Reload(c *config.Config) error {
	if changed := changesThatNeedRestart(s.config(), c); len(changed) > 0 {
		return fmt.Errorf("only a restart can change %s", strings.Join(changed, ", "))
	}
	next, err := newSettings(c)
	if err != nil {
		return err
	}
	nextMap, err := openMap(c)
	if err != nil {
		return err
	}
	s.useMap(nextMap)
	old := s.settings.Swap(next)
	for _, warning := range c.Warnings {
		if !slices.Contains(old.Warnings, warning) {
			s.options.Log.Warn(warning)
		}
	}
	if c.HTTP.Open() && !old.HTTP.Open() {
		s.options.Log.Warn("the settings have no users or tokens any more, so anyone on this machine may use the console and the API")
	}
	return nil
}

// changesThatNeedRestart returns the sorted names of the settings that differ, among those that a reload cannot apply.
func changesThatNeedRestart(before, after *config.Config) (names []string) {
	old := fixedSettings(before)
	for name, value := range fixedSettings(after) {
		if !reflect.DeepEqual(value, old[name]) {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	return names
}

// fixedSettings returns the settings that a reload cannot apply, by the names that its error shows.
func fixedSettings(c *config.Config) map[string]any {
	sip := c.SIP
	sip.TLS = config.SIPTLS{}
	assume := c.Assume
	assume.T8 = 0 // Each new call reads timers.t8.
	return map[string]any{
		"sip (but for sip.tls)":     sip,
		"media":                     c.Media,
		"modem":                     c.Modem,
		"assume":                    assume,
		"registrations":             c.Registrations,
		"store":                     c.Store,
		"http.listen":               c.HTTP.Listen,
		"whether there is http.tls": c.HTTP.TLS.Cert != "",
		"log.format":                c.Log.Format,
	}
}

func (s *Server) config() *config.Config { return s.settings.Load().Config }

func (s *Server) announcement() []media.Samples { return s.settings.Load().announcement }
