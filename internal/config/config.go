// Package config reads, checks and prints the settings.
package config

import (
	"log/slog"
	"net/netip"
	"strings"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/pushpull"
	"example.com/psap-sip/sip"
)

// Config is all settings. docs/configuration.md describes each.
type Config struct {
	Mode          pushpull.Mode  `yaml:"mode"`
	Timers        Timers         `yaml:"timers"`
	SIP           SIP            `yaml:"sip"`
	Media         Media          `yaml:"media"`
	Modem         Modem          `yaml:"modem"`
	Operator      Operator       `yaml:"operator"`
	Trunks        []Trunk        `yaml:"trunks"`
	Registrations []Registration `yaml:"registrations"`
	Routes        []Route        `yaml:"routes"`
	Limits        Limits         `yaml:"limits"`
	HTTP          HTTP           `yaml:"http"`
	Map           Map            `yaml:"map"`
	Store         Store          `yaml:"store"`
	Webhooks      []Webhook      `yaml:"webhooks"`
	Log           Log            `yaml:"log"`

	// Warnings name what is allowed, and is probably a mistake.
	Warnings []string `yaml:"-"`
	// Variables are those of the environment that the file refers to. A reload cannot see them change.
	Variables []string `yaml:"-"`
}

// Timers bound the waits for a vehicle.
type Timers struct {
	T4       Duration `yaml:"t4"`
	SyncWait Duration `yaml:"sync_wait"`
	T8       Duration `yaml:"t8"`
	Request  Duration `yaml:"request"` // for an MSD that was asked for by INFO
}

// SIP is where and how we speak SIP.
type SIP struct {
	Listen         []sip.Address  `yaml:"listen"`
	Advertise      netip.Addr     `yaml:"advertise"`
	LocalNetworks  []Network      `yaml:"local_networks,omitempty"`
	DNS            netip.AddrPort `yaml:"dns"`
	MaxConnections Count          `yaml:"max_connections"`
	IdleTimeout    Duration       `yaml:"idle_timeout"`
	TLS            SIPTLS         `yaml:"tls,omitempty"`
}

// KeyPair names a certificate and its key, in PEM files.
type KeyPair struct {
	Cert string `yaml:"cert,omitempty"`
	Key  string `yaml:"key,omitempty"`
}

// SIPTLS is our certificate, and whose we accept.
type SIPTLS struct {
	KeyPair           `yaml:",inline"`
	CA                string `yaml:"ca,omitempty"`
	RequireClientCert bool   `yaml:"require_client_cert,omitempty"`
}

// Media is where RTP flows.
type Media struct {
	Ports  PortRange `yaml:"ports"`
	Codecs []Codec   `yaml:"codecs"` // those in force, in our order of choice
}

// Modem chooses the in-band modem's tables.
type Modem struct {
	Tables TableSource `yaml:"tables"`
}

// Operator says who takes the calls.
type Operator struct {
	Targets      []Target     `yaml:"targets"`
	RingTimeout  Duration     `yaml:"ring_timeout"`
	QueueTimeout Duration     `yaml:"queue_timeout"`
	Probe        Duration     `yaml:"probe"`                  // how often a node of a cluster sends OPTIONS to the targets; 0 for never
	Announcement string       `yaml:"announcement,omitempty"` // a WAV file
	Display      Display      `yaml:"display"`
	PassHeaders  []HeaderName `yaml:"pass_headers,omitempty"`
	RequestCode  string       `yaml:"request_code"`
}

// Login answers digest challenges.
type Login struct {
	Username string `yaml:"username,omitempty"`
	Password Secret `yaml:"password,omitempty"`
}

// Credentials returns the login as package sip takes it.
func (l Login) Credentials() sip.Credentials {
	return sip.Credentials{Username: l.Username, Password: string(l.Password)}
}

// Target is an operator's phone or system, or the people at the console. A bare URI or the word console stands for one.
type Target struct {
	URI     sip.URI   `yaml:"uri,omitempty"`
	Console bool      `yaml:"console,omitempty"`
	Via     sip.URI   `yaml:"via,omitempty"`
	Gateway bool      `yaml:"gateway,omitempty"`
	SRTP    bool      `yaml:"srtp,omitempty"`
	Latch   []Network `yaml:"latch,omitempty"`
	Confirm bool      `yaml:"confirm,omitempty"` // it answers before a person does
	Silence *Duration `yaml:"silence,omitempty"`
	Login   `yaml:",inline"`
}

// SilenceLimit returns how long the target's leg may send no RTP before it is in doubt, or 0 for ever.
func (t Target) SilenceLimit() Duration {
	if t.Silence == nil {
		return Duration(10 * time.Second)
	}
	return *t.Silence
}

// UnmarshalText reads a target that is only a URI, or the console.
func (t *Target) UnmarshalText(text []byte) error {
	if strings.EqualFold(string(text), event.Console) {
		t.Console = true
		return nil
	}
	return t.URI.UnmarshalText(text)
}

// Name is how events name the target.
func (t Target) Name() string {
	if t.Console {
		return event.Console
	}
	return t.URI.String()
}

// Trunk is a network that may call us.
type Trunk struct {
	Name      string    `yaml:"name"`
	Addresses []Network `yaml:"addresses"`
	Latch     []Network `yaml:"latch,omitempty"`
	URI       sip.URI   `yaml:"uri,omitempty"` // where call-backs go
	CallerID  string    `yaml:"caller_id,omitempty"`
	SRTP      bool      `yaml:"srtp,omitempty"` // for call-backs
	Login     `yaml:",inline"`
}

// Registration is an account at a trunk or PBX.
type Registration struct {
	URI     sip.URI  `yaml:"uri"`
	Expires Duration `yaml:"expires,omitempty"`
	Login   `yaml:",inline"`
}

// Route sets the mode or the targets of the calls that meet all its conditions.
type Route struct {
	Dialled []string      `yaml:"dialled,omitempty"`
	Trunk   string        `yaml:"trunk,omitempty"`
	Kind    []event.Kind  `yaml:"kind,omitempty"`
	Mode    pushpull.Mode `yaml:"mode,omitempty"`
	Targets Targets       `yaml:"targets,omitempty"`
	// HandBack ends the call once the MSD is settled, for a PBX that keeps the caller.
	HandBack bool `yaml:"hand_back,omitempty"`
}

// Targets are a route's. An empty list holds its calls, and none leaves them to later routes.
type Targets []Target

// IsZero keeps an empty list in print.
func (t Targets) IsZero() bool { return t == nil }

// Limits protect the calls in progress.
type Limits struct {
	Calls Count `yaml:"calls"`
}

// Map gives each MSD a place, and the console a map.
type Map struct {
	File        string `yaml:"file,omitempty"` // MBTiles
	Tiles       string `yaml:"tiles,omitempty"`
	Attribution string `yaml:"attribution,omitempty"`
	Link        string `yaml:"link,omitempty"`
}

// Log is what goes to standard error.
type Log struct {
	Level  slog.Level `yaml:"level"`
	Format LogFormat  `yaml:"format"`
}

// LogFormat is "text" or "json".
type LogFormat string

// JSON is the format for machines.
const JSON LogFormat = "json"

func defaults() *Config {
	const second = Duration(time.Second)
	local := netip.MustParseAddrPort("127.0.0.1:5060")
	return &Config{
		Mode:   pushpull.Push,
		Timers: Timers{T4: 5 * second, SyncWait: 5 * second, T8: 20 * second, Request: 10 * second},
		SIP: SIP{
			Listen:         []sip.Address{{Transport: sip.UDP, AddrPort: local}, {Transport: sip.TCP, AddrPort: local}},
			MaxConnections: 1024,
			IdleTimeout:    300 * second,
		},
		Media: Media{Ports: PortRange{20000, 29999}},
		Operator: Operator{
			RingTimeout:  30 * second,
			QueueTimeout: 600 * second,
			Probe:        second,
			Display:      "eCall {kind}",
			RequestCode:  "*1",
		},
		Limits: Limits{Calls: 500},
		HTTP:   HTTP{Listen: Endpoint{netip.AddrPortFrom(local.Addr(), 8080)}},
		Store:  Store{URL: "psap.db", SpoolLimit: 64 << 20, Retention: Retention(90 * day)},
		Log:    Log{Format: "text"},
	}
}
