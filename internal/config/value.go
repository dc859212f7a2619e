package config

import (
	"fmt"
	"math"
	"net/netip"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Duration is a length of time with a unit. It may be in days, as in 90d.
type Duration time.Duration

const day = Duration(24 * time.Hour)

// Std returns the standard library's type.
func (d Duration) Std() time.Duration { return time.Duration(d) }

// UnmarshalText implements encoding.TextUnmarshaler.
func (d *Duration) UnmarshalText(raw []byte) error {
	text := strings.ToLower(strings.Join(strings.Fields(string(raw)), ""))
	if n, err := strconv.ParseFloat(text, 64); err == nil && n > 0 && !math.IsInf(n, 0) {
		return fmt.Errorf("%q has no unit; write %ss", raw, text)
	}
	if days, err := strconv.ParseUint(strings.TrimSuffix(text, "d"), 10, 16); err == nil {
		*d = Duration(days) * day
		return nil
	}
	parsed, err := time.ParseDuration(text)
	if err != nil || parsed < 0 {
		return fmt.Errorf("%q is not a length of time; write it like 500ms, 5s, 10m, 12h or 90d", raw)
	}
	*d = Duration(parsed)
	return nil
}

// MarshalText implements encoding.TextMarshaler.
func (d Duration) MarshalText() ([]byte, error) {
	if d > 0 && d%day == 0 {
		return fmt.Appendf(nil, "%dd", d/day), nil
	}
	return []byte(d.Std().String()), nil
}

// Count is a positive whole number.
type Count int

// UnmarshalText reads decimal digits, so that a leading zero does not mean octal.
func (c *Count) UnmarshalText(text []byte) error {
	n, err := strconv.ParseUint(string(text), 10, 24)
	if err != nil || n == 0 {
		return fmt.Errorf("%q is not a count; write a whole number from 1, such as 500", text)
	}
	*c = Count(n)
	return nil
}

// Size is a number of octets. It is written in kB, MB or GB, with 1024 octets to the kB.
type Size int64

// UnmarshalText implements encoding.TextUnmarshaler.
func (s *Size) UnmarshalText(text []byte) error {
	plain := strings.NewReplacer(" ", "", "i", "").Replace(strings.ToLower(string(text)))
	for i, unit := range []string{"kb", "mb", "gb"} {
		digits, ok := strings.CutSuffix(plain, unit)
		if n, err := strconv.ParseUint(digits, 10, 24); ok && err == nil && n > 0 {
			*s = Size(n) << (10 * (i + 1))
			return nil
		}
	}
	return fmt.Errorf("%q is not a size; write it like 64MB", text)
}

// MarshalText implements encoding.TextMarshaler.
func (s Size) MarshalText() ([]byte, error) {
	if s%(1<<20) == 0 {
		return fmt.Appendf(nil, "%dMB", s>>20), nil
	}
	return fmt.Appendf(nil, "%dkB", s>>10), nil
}

// PortRange is the UDP ports from First to Last.
type PortRange struct{ First, Last uint16 }

// Calls returns how many calls fit in the range. Each call has two legs, and each leg needs an even port and the next port.
func (r PortRange) Calls() int {
	const portsPerCall = 4
	firstEven := (int(r.First) + 1) &^ 1
	return (int(r.Last) + 1 - firstEven) / portsPerCall
}

// UnmarshalText implements encoding.TextUnmarshaler.
func (r *PortRange) UnmarshalText(text []byte) error {
	from, to, _ := strings.Cut(strings.ReplaceAll(string(text), "–", "-"), "-")
	first, firstErr := strconv.ParseUint(strings.TrimSpace(from), 10, 16)
	last, lastErr := strconv.ParseUint(strings.TrimSpace(to), 10, 16)
	*r = PortRange{uint16(first), uint16(last)}
	if firstErr != nil || lastErr != nil || first == 0 || r.Calls() < 1 {
		return fmt.Errorf("%q is not a range with room for a call, which takes four ports; write it like 20000-29999", text)
	}
	return nil
}

// MarshalText implements encoding.TextMarshaler.
func (r PortRange) MarshalText() ([]byte, error) {
	return fmt.Appendf(nil, "%d-%d", r.First, r.Last), nil
}

// Network is an IP address or a prefix.
type Network struct{ netip.Prefix }

// UnmarshalText implements encoding.TextUnmarshaler.
func (n *Network) UnmarshalText(text []byte) (err error) {
	if ip, err := netip.ParseAddr(string(text)); err == nil {
		n.Prefix = netip.PrefixFrom(ip.Unmap(), ip.Unmap().BitLen())
		return nil
	}
	if n.Prefix, err = netip.ParsePrefix(string(text)); err != nil {
		return fmt.Errorf("%q is not an IP address or a network; write it like 192.0.2.7 or 192.0.2.0/24", text)
	}
	return nil
}

// Prefixes converts networks to the standard library's type.
func Prefixes(networks []Network) (all []netip.Prefix) {
	for _, n := range networks {
		all = append(all, n.Prefix)
	}
	return all
}

// Endpoint is an IP address and a port. A bare ":8080" means all addresses.
type Endpoint struct{ netip.AddrPort }

// UnmarshalText implements encoding.TextUnmarshaler.
func (e *Endpoint) UnmarshalText(raw []byte) (err error) {
	text := strings.Replace(strings.ToLower(string(raw)), "localhost", "127.0.0.1", 1)
	if strings.HasPrefix(text, ":") {
		text = "0.0.0.0" + text
	}
	if e.AddrPort, err = netip.ParseAddrPort(text); err != nil {
		return fmt.Errorf("%q is not an IP address and a port; write it like 127.0.0.1:8080", raw)
	}
	return nil
}

// TableSource is LabTables, NoTables or the path of an imported file.
type TableSource string

// The sources that are not files.
const (
	LabTables TableSource = "lab"
	NoTables  TableSource = "none"
)

// UnmarshalText accepts "lab" and "none" in any letter case. Any other text is a path.
func (s *TableSource) UnmarshalText(text []byte) error {
	*s = TableSource(strings.ToLower(string(text)))
	if *s != LabTables && *s != NoTables {
		*s = TableSource(text)
	}
	return nil
}

const hidden = "(hidden)"

// Secret is text that is never printed.
type Secret string

// MarshalText hides the secret.
func (Secret) MarshalText() ([]byte, error) { return []byte(hidden), nil }

// DatabaseURL is the path of an SQLite file, or a PostgreSQL URL that may contain secrets.
type DatabaseURL string

// Postgres reports whether it names a PostgreSQL database.
func (d DatabaseURL) Postgres() bool {
	return hasScheme(string(d), "postgres", "postgresql") && strings.Contains(string(d), "://")
}

// Valid reports whether it can name a database.
func (d DatabaseURL) Valid() bool {
	isFile := d != "" && !strings.Contains(string(d), "://") && !connectionString.MatchString(string(d))
	return isFile || d.Postgres()
}

// connectionString matches the forms in which other programs name a database.
// They would otherwise be mistaken for a file name.
var connectionString = regexp.MustCompile(`(?i)(^|[\s;])(host|hostaddr|server|port|dbname|database|service|user|password) *=|^(sqlite3?|file|postgres|postgresql):|:5432(/|$)`)

func hasScheme(address string, schemes ...string) bool {
	u, err := url.Parse(address)
	return err == nil && slices.Contains(schemes, u.Scheme)
}

// String leaves out a URL's password and query.
func (d DatabaseURL) String() string {
	if !d.Postgres() && connectionString.MatchString(string(d)) {
		return hidden
	}
	if !strings.Contains(string(d), "://") {
		return string(d)
	}
	u, err := url.Parse(string(d))
	if err != nil {
		return hidden
	}
	if u.RawQuery != "" {
		u.RawQuery = hidden
	}
	return u.Redacted()
}

// MarshalText returns what String does.
func (d DatabaseURL) MarshalText() ([]byte, error) { return []byte(d.String()), nil }
