// Package config reads, checks and prints the settings.
package config

import (
	"log/slog"
	"net/netip"
	"strings"
	"time"

	"example.com/psap-sip/internal/assumed"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/pushpull"
	"example.com/psap-sip/sip"
)

// Config contains all the settings. docs/configuration.md describes each setting.
type Config struct {
	Mode          pushpull.Mode  `yaml:"mode"`
	Timers        Timers         `yaml:"timers"`
	SIP           SIP            `yaml:"sip"`
	Media         Media          `yaml:"media"`
	Modem         Modem          `yaml:"modem"`
	Assume        assumed.Values `yaml:"assume"`
	Operator      Operator       `yaml:"operator"`
	Contacts      []Contact      `yaml:"contacts"`
	Trunks        []Trunk        `yaml:"trunks"`
	Registrations []Registration `yaml:"registrations"`
	Routes        []Route        `yaml:"routes"`
	Limits        Limits         `yaml:"limits"`
	HTTP          HTTP           `yaml:"http"`
	Map           Map            `yaml:"map"`
	Store         Store          `yaml:"store"`
	Webhooks      []Webhook      `yaml:"webhooks"`
	Log           Log            `yaml:"log"`

	// Warnings describe settings that are allowed, but are probably a mistake.
	Warnings []string `yaml:"-"`
	// Variables are the names of the environment variables that the file refers to.
	// A reload by SIGHUP does not see changes to them.
	Variables []string `yaml:"-"`
}

// Timers are the timeouts for the vehicle's MSD.
type Timers struct {
	T4       Duration `yaml:"t4"`
	SyncWait Duration `yaml:"sync_wait"`
	T8       Duration `yaml:"t8"`
	Request  Duration `yaml:"request"` // the timeout for an MSD that was requested by INFO
}

// SIP configures the SIP listeners and transports.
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

// SIPTLS names our certificate, and the authority whose certificates we accept from peers.
type SIPTLS struct {
	KeyPair           `yaml:",inline"`
	CA                string `yaml:"ca,omitempty"`
	RequireClientCert bool   `yaml:"require_client_cert,omitempty"`
}

// Media configures the RTP ports and the codecs.
type Media struct {
	Ports  PortRange `yaml:"ports"`
	Codecs []Codec   `yaml:"codecs"` // the codecs in use, in our order of preference
}

// Modem chooses the in-band modem's tables.
type Modem struct {
	Tables TableSource `yaml:"tables"`
}

// Operator configures the targets that take the calls.
type Operator struct {
	Targets      []Target     `yaml:"targets"`
	RingTimeout  Duration     `yaml:"ring_timeout"`
	QueueTimeout Duration     `yaml:"queue_timeout"`
	ParkTimeout  Duration     `yaml:"park_timeout"`           // how long a caller may be on hold before operators are rung
	Probe        Duration     `yaml:"probe"`                  // how often a node of a cluster sends OPTIONS to the targets; 0 for never
	Announcement string       `yaml:"announcement,omitempty"` // a WAV file
	Display      Display      `yaml:"display"`
	PassHeaders  []HeaderName `yaml:"pass_headers,omitempty"`
	RequestCode  string       `yaml:"request_code"`
}

// Login is the user name and password for digest challenges.
type Login struct {
	Username string `yaml:"username,omitempty"`
	Password Secret `yaml:"password,omitempty"`
}

// Credentials returns the login in the form that package sip uses.
func (l Login) Credentials() sip.Credentials {
	return sip.Credentials{Username: l.Username, Password: string(l.Password)}
}

// Target is an address that takes calls: an operator's phone, a PBX, or the operators at the console.
// In the settings, a bare URI or the word "console" is short for a whole target.
type Target struct {
	URI     sip.URI   `yaml:"uri,omitempty"`
	Console bool      `yaml:"console,omitempty"`
	Via     sip.URI   `yaml:"via,omitempty"`
	Gateway bool      `yaml:"gateway,omitempty"`
	SRTP    bool      `yaml:"srtp,omitempty"`
	Latch   []Network `yaml:"latch,omitempty"`
	Confirm bool      `yaml:"confirm,omitempty"` // the target may answer before a person does, as a queue does
	Silence *Duration `yaml:"silence,omitempty"`
	Login   `yaml:",inline"`
}

// SilenceLimit returns how long the target's leg may send no RTP before the leg is in doubt. 0 means no limit.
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

// Name returns the name by which events refer to the target.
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
	URI       sip.URI   `yaml:"uri,omitempty"`  // where call-backs and dialled numbers go
	Dial      []string  `yaml:"dial,omitempty"` // the patterns of the numbers that a call-taker may dial
	CallerID  string    `yaml:"caller_id,omitempty"`
	SRTP      bool      `yaml:"srtp,omitempty"` // for call-backs
	Login     `yaml:",inline"`

	priority assumed.Priority // a copy of assume.call_back_priority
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
	// HandBack ends the call once the MSD has arrived or has been given up. It is for a PBX that keeps the caller.
	HandBack bool `yaml:"hand_back,omitempty"`
}

// Targets are the targets of a route. An empty list means that the route's calls have no target.
// A nil list leaves the choice to later routes.
type Targets []Target

// IsZero is false for an empty list, so that the YAML encoder prints it.
func (t Targets) IsZero() bool { return t == nil }

// Limits protect the calls in progress.
type Limits struct {
	Calls Count `yaml:"calls"`
}

// Map configures the map, which gives each MSD a place and is shown in the console.
type Map struct {
	File        string `yaml:"file,omitempty"` // MBTiles
	Tiles       string `yaml:"tiles,omitempty"`
	Attribution string `yaml:"attribution,omitempty"`
	Link        string `yaml:"link,omitempty"`
}

// Log configures the log on standard error.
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
	guesses := assumed.Defaults()
	return &Config{
		Mode:   pushpull.Push,
		Timers: Timers{T4: 5 * second, SyncWait: 5 * second, T8: Duration(guesses.T8), Request: 10 * second},
		SIP: SIP{
			Listen:         []sip.Address{{Transport: sip.UDP, AddrPort: local}, {Transport: sip.TCP, AddrPort: local}},
			MaxConnections: 1024,
			IdleTimeout:    300 * second,
		},
		Media:  Media{Ports: PortRange{20000, 29999}},
		Assume: guesses,
		Operator: Operator{
			RingTimeout:  30 * second,
			QueueTimeout: 600 * second,
			ParkTimeout:  120 * second,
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
