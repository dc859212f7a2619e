package config

import (
	"cmp"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"example.com/psap-sip/internal/event"
)

// Store configures the database, the spool and the recordings.
type Store struct {
	URL                DatabaseURL `yaml:"url"`
	Spool              string      `yaml:"spool"`
	SpoolLimit         Size        `yaml:"spool_limit"`
	Retention          Retention   `yaml:"retention"`
	Recordings         string      `yaml:"recordings,omitempty"`
	RecordingRetention *Retention  `yaml:"recording_retention,omitempty"`
	RecordingQuota     Size        `yaml:"recording_quota,omitempty"`
}

// RetentionOfRecordings returns how long recordings are kept. The default is the retention of the records.
func (s *Store) RetentionOfRecordings() Retention { return *cmp.Or(s.RecordingRetention, &s.Retention) }

// Retention is how long something is kept. 0 means for ever.
type Retention Duration

// Std returns the standard library's type.
func (r Retention) Std() time.Duration { return time.Duration(r) }

var months = regexp.MustCompile(`^(\d{1,3}) *M$`)

// UnmarshalText parses a Duration. For a bare number its error suggests days, because the usual suggestion of seconds
// would erase the records. It also rejects "6M", which may mean months or minutes.
func (r *Retention) UnmarshalText(text []byte) error {
	if n, err := strconv.ParseFloat(strings.TrimSpace(string(text)), 64); err == nil && n > 0 {
		return fmt.Errorf("%q has no unit; write %.0fd for days", text, max(n, 1))
	}
	if found := months.FindStringSubmatch(string(text)); found != nil {
		n, _ := strconv.Atoi(found[1]) // three digits at most
		return fmt.Errorf("%q may be months or minutes; write %dd or %dm", text, 30*n, n)
	}
	return (*Duration)(r).UnmarshalText(text)
}

// MarshalText implements encoding.TextMarshaler.
func (r Retention) MarshalText() ([]byte, error) { return Duration(r).MarshalText() }

// Webhook is a receiver of events.
type Webhook struct {
	// Name is optional. A webhook with a name keeps its queue when its URL changes.
	Name   string       `yaml:"name,omitempty"`
	URL    SecretURL    `yaml:"url"`
	Secret Secret       `yaml:"secret"`
	Types  []event.Type `yaml:"types,omitempty"`
}

// Label returns a name for the webhook that is safe to log.
func (w Webhook) Label() string { return cmp.Or(w.Name, w.URL.String()) }

// Wants reports whether the webhook receives events of type t.
func (w Webhook) Wants(t event.Type) bool { return len(w.Types) == 0 || slices.Contains(w.Types, t) }

// SecretURL is a URL that is printed with only its scheme and host, because services put secrets in every other part.
type SecretURL string

func (s SecretURL) String() string {
	u, err := url.Parse(string(s))
	if err != nil {
		return hidden
	}
	shown := u.Scheme + "://" + u.Host
	if strings.TrimSuffix(string(s), "/") != shown {
		shown += "/" + hidden
	}
	return shown
}

// MarshalText returns what String does.
func (s SecretURL) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

var hookName = regexp.MustCompile(`^([\pL\pN][\pL\pN ._-]{0,63})?$`)

func (c *Config) checkRecords(k *checker) {
	s := &c.Store
	k.require(s.URL.Valid(), "store.url", "is neither a file nor a PostgreSQL URL; write it like psap.db or postgres://psap@db.example/psap")
	if s.URL.Postgres() {
		s.Spool = cmp.Or(s.Spool, "psap.spool")
	}
	s.Spool = cmp.Or(s.Spool, string(s.URL)+".spool")
	for i, w := range c.Webhooks {
		sameURL := slices.IndexFunc(c.Webhooks, func(other Webhook) bool { return other.URL == w.URL })
		sameName := slices.IndexFunc(c.Webhooks, func(other Webhook) bool { return other.Name == w.Name })
		k.require(isWebURL(string(w.URL)), itemKey("webhooks", i, "url"), "is not a web address; write it like https://dispatch.example/ecall")
		k.require(sameURL == i, itemKey("webhooks", i, "url"), "is listed twice; keep one, with the types of both")
		k.require(hookName.MatchString(w.Name), itemKey("webhooks", i, "name"), "is not a name; use up to 64 letters, digits, spaces, dots and dashes")
		k.require(w.Name == "" || sameName == i, itemKey("webhooks", i, "name"), "%q names an earlier webhook too; choose another", w.Name)
		k.require(len(w.Secret) >= minSecretLength, itemKey("webhooks", i, "secret"), "is missing or too short; make one with `psap-sip token --webhook`")
	}
}
