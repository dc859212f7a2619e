package config

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"path"
	"reflect"
	"slices"
	"strings"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/pushpull"
	"example.com/psap-sip/sip"
)

// minSecretLength is the length below which a token or a key could be guessed.
const minSecretLength = 16

// minSilence is the lowest silence limit of a target. It is longer than the gap between two packets of any live stream.
const minSilence = 200 * time.Millisecond

// checker collects all problems, so that one run shows them.
type checker struct{ problems []error }

// require records a problem with the setting key, unless ok is true.
func (k *checker) require(ok bool, key, format string, args ...any) {
	if !ok {
		k.problems = append(k.problems, problemf(key, format, args...))
	}
}

// itemKey returns the full key of a setting in item i of a list, such as "trunks[0].name".
func itemKey(list string, i int, key string) string { return fmt.Sprintf("%s[%d].%s", list, i, key) }

func between(d, low, high time.Duration) bool { return low <= d && d <= high }

// complete fills in the defaults that depend on other settings, and checks the settings against each other.
func (c *Config) complete() error {
	var k checker
	durations := map[string]Duration{
		"timers.t4":              c.Timers.T4,
		"timers.sync_wait":       c.Timers.SyncWait,
		"timers.t8":              c.Timers.T8,
		"timers.request":         c.Timers.Request,
		"operator.ring_timeout":  c.Operator.RingTimeout,
		"operator.queue_timeout": c.Operator.QueueTimeout,
		"operator.park_timeout":  c.Operator.ParkTimeout,
		"sip.idle_timeout":       c.SIP.IdleTimeout,
	}
	for _, key := range slices.Sorted(maps.Keys(durations)) {
		d := durations[key].Std()
		k.require(between(d, 20*time.Millisecond, time.Hour), key, "%v is out of range; write a time from 20ms to 1h", d)
	}
	if min(c.Timers.T8, c.Timers.SyncWait).Std() < 2*time.Second || c.Timers.T4.Std() < time.Second {
		c.Warnings = append(c.Warnings, "timers: an in-band MSD needs at least 1s for t4, 2s for sync_wait and 2s for t8")
	}
	c.checkPaths(&k)
	c.checkSIP(&k)
	c.checkCodecs(&k)
	c.completeAssumptions(&k)
	c.checkRouting(&k)
	c.completeDial(&k)
	c.completeContacts(&k)
	c.HTTP.check(&k)
	c.checkMap(&k)
	c.checkRecords(&k)
	c.warnOfShadowedTrunks()
	c.warnOfUnansweredCalls()
	return errors.Join(k.problems...)
}

func (c *Config) checkSIP(k *checker) {
	s := &c.SIP
	exposed := slices.ContainsFunc(s.Listen, func(a sip.Address) bool { return !a.AddrPort.Addr().IsLoopback() })
	listensOnTLS := slices.ContainsFunc(s.Listen, func(a sip.Address) bool { return a.Transport == sip.TLS })
	if !exposed {
		c.Modem.Tables = cmp.Or(c.Modem.Tables, LabTables)
	}
	k.require(len(s.Listen) > 0, "sip.listen", "is empty; write it like [udp://127.0.0.1:5060]")
	k.require(c.Modem.Tables != "", "modem.tables",
		"must be set when SIP listens beyond loopback, as the lab tables would keep a real caller from the operator for 20 s; write the file from `psap-sip tables import`, none or lab")
	k.require(!exposed || len(c.Trunks) > 0, "trunks",
		"must say who may call when SIP listens beyond loopback; write it like [{name: carrier, addresses: [192.0.2.0/24]}]")
	k.require(!listensOnTLS || s.TLS.Cert != "", "sip.tls.cert", "is needed to listen on tls://; name a PEM file")
	k.require(!s.TLS.RequireClientCert || s.TLS.CA != "", "sip.tls.ca", "is needed to check clients' certificates; name a PEM file")
	k.checkKeyPair("sip.tls", s.TLS.KeyPair)

	for i := range c.Trunks {
		t := &c.Trunks[i]
		t.Name = cmp.Or(t.Name, fmt.Sprint("trunk", i+1))
		k.require(c.Trunk(t.Name) == t, itemKey("trunks", i, "name"), "%q names an earlier trunk too; choose another", t.Name)
		k.require(len(t.Addresses) > 0, itemKey("trunks", i, "addresses"), "is empty; list the IP addresses or networks that its calls come from")
		k.require(t.URI.IsZero() || t.URI.Host() != "", itemKey("trunks", i, "uri"), "names no server; write it like sip:192.0.2.7")
	}
	for i := range c.Registrations {
		r := &c.Registrations[i]
		r.Expires = cmp.Or(r.Expires, Duration(10*time.Minute))
		r.Username = cmp.Or(r.Username, r.URI.User())
		k.require(r.URI.Host() != "" && r.URI.User() != "", itemKey("registrations", i, "uri"), "needs a user and a server; write it like sip:112@pbx.example")
	}
}

func (k *checker) checkKeyPair(key string, pair KeyPair) {
	k.require((pair.Cert == "") == (pair.Key == ""), key, "has only one of cert and key; name both PEM files")
}

func (c *Config) checkRouting(k *checker) {
	k.require(strings.Trim(c.Operator.RequestCode, event.PhoneKeys) == "", "operator.request_code",
		`%q is not keys of a phone; write it like "*1", or "" for none`, c.Operator.RequestCode)
	probe := c.Operator.Probe.Std()
	k.require(probe == 0 || between(probe, time.Second, time.Minute), "operator.probe", "%v is out of range; write a time from 1s to 1m, or 0 to turn it off", probe)
	k.checkTargets("operator.targets", c.Operator.Targets)
	for _, t := range c.AllTargets() {
		c.warnOfLoop("target", t)
	}
	seen := map[string]bool{}
	for i, name := range c.Operator.PassHeaders {
		key := strings.ToLower(string(name))
		k.require(!seen[key], fmt.Sprintf("operator.pass_headers[%d]", i), "%s is listed twice; remove one", name)
		seen[key] = true
	}
	for i, r := range c.Routes {
		k.checkTargets(itemKey("routes", i, "targets"), r.Targets)
		k.require(r.Mode != "" || r.Targets != nil || r.HandBack, fmt.Sprintf("routes[%d]", i), "changes nothing; give it a mode, targets or hand_back")
		if r.HandBack {
			key := itemKey("routes", i, "hand_back")
			k.require(r.Trunk != "", key, "needs a trunk, as any other caller would be hung up on; add trunk: and the name of the PBX")
			k.require(r.Targets == nil, key, "rings no operator; remove the route's targets")
			k.require(cmp.Or(r.Mode, c.Mode) != pushpull.Manual, key, "would end the call before a command can be given; set the route's mode to push or pull")
		}
		k.require(r.Trunk == "" || c.Trunk(r.Trunk) != nil, itemKey("routes", i, "trunk"), "%q is not the name of a trunk; add it under trunks", r.Trunk)
		for _, pattern := range r.Dialled {
			c.checkDialled(k, itemKey("routes", i, "dialled"), pattern)
		}
	}
}

// checkDialled checks one number or pattern of a route. It also finds several numbers that were written as one.
func (c *Config) checkDialled(k *checker, key, pattern string) {
	hasListSyntax := strings.ContainsAny(pattern, ";|“”„‘’") || strings.HasPrefix(pattern, "-")
	k.require(!hasListSyntax, key, "%q can match no call; write several numbers like [0112, 0113]", pattern)

	c.warnOfTwoNumbers(key, pattern)

	_, err := path.Match(pattern, "")
	k.require(err == nil && pattern != "", key, `%q is not a number or a pattern; write it like 112 or "+4930*"`, pattern)
}

// warnOfTwoNumbers adds a warning if a space seems to stand between two numbers of a list.
func (c *Config) warnOfTwoNumbers(key, pattern string) {
	first, second, _ := strings.Cut(pattern, " ")
	looksLikeTwoNumbers := len(first) == len(second) && !strings.HasPrefix(first, "+")
	if looksLikeTwoNumbers {
		c.Warnings = append(c.Warnings, fmt.Sprintf("%s: %q is read as one number; put a comma between two", key, pattern))
	}
}

// warnOfLoop adds a warning if the address of a target or a contact is our own.
func (c *Config) warnOfLoop(kind string, t Target) {
	if c.SIP.isOwnListener(t.Server()) {
		c.Warnings = append(c.Warnings, fmt.Sprintf("the %s %v is this endpoint itself, so calls to it would loop and are refused; name the operator's phone or PBX", kind, t.URI))
	}
}

// isOwnListener reports whether a URI leads to one of our own listeners. It does not resolve host names.
func (s *SIP) isOwnListener(uri sip.URI) bool {
	target, ok := uri.Address()
	ip := target.AddrPort.Addr()
	return ok && slices.ContainsFunc(s.Listen, func(l sip.Address) bool {
		own := l.AddrPort.Addr()
		viaLoopback := own.IsUnspecified() && ip.IsLoopback()
		sameHost := ip == own || ip == s.Advertise || viaLoopback
		return sameHost && l.Transport == target.Transport && l.AddrPort.Port() == target.AddrPort.Port()
	})
}

func (k *checker) checkTargets(key string, targets []Target) {
	for i, t := range targets {
		k.checkTarget(fmt.Sprintf("%s[%d]", key, i), t)
	}
}

func (k *checker) checkTarget(key string, t Target) {
	k.require(!t.URI.IsZero() || t.Console, key+".uri", "is missing; write it like sip:operator@192.0.2.10")
	k.require(!t.Console || reflect.DeepEqual(t, Target{Console: true, Silence: t.Silence}), key+".console",
		"takes no setting but silence; write a SIP target as an item of its own")
	k.require(t.URI.IsZero() || t.Server().Host() != "", key+".via", "is needed, as %v names no server; write it like sip:192.0.2.10", t.URI)
	k.checkSilence(key, t)
}

func (k *checker) checkSilence(key string, t Target) {
	silence := t.SilenceLimit().Std()
	k.require(silence == 0 || between(silence, minSilence, time.Hour), key+".silence",
		"%v is out of range; write a time from %v to 1h, or 0 to turn it off", silence, minSilence)
}

func (c *Config) checkMap(k *checker) {
	k.require(c.Map.Tiles == "" || isWebURL(c.Map.Tiles, "{z}", "{x}", "{y}"), "map.tiles", `is not a tile URL; write it like "https://maps.example/{z}/{x}/{y}.png"`)
	k.require(c.Map.Link == "" || isWebURL(c.Map.Link, "{lat}", "{lon}"), "map.link", `is not a map URL; write it like "https://maps.example/?at={lat},{lon}"`)
}

// isWebURL reports whether address is an HTTP or HTTPS URL that contains all the placeholders.
func isWebURL(address string, placeholders ...string) bool {
	for _, p := range placeholders {
		if !strings.Contains(address, p) {
			return false
		}
	}
	return hasScheme(address, "http", "https")
}
