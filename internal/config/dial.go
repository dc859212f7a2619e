package config

import (
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"

	"example.com/psap-sip/internal/support/telephony"
)

// ForbiddenNumberError is a number that no trunk may dial.
type ForbiddenNumberError string

func (number ForbiddenNumberError) Error() string {
	return fmt.Sprintf("no trunk may dial %s; an admin can allow it with a pattern in the trunk's dial setting", string(number))
}

// MayDial reports whether any trunk has a pattern of numbers that a call-taker may dial.
func (c *Config) MayDial() bool {
	return slices.ContainsFunc(c.Trunks, func(t Trunk) bool { return len(t.Dial) > 0 })
}

// trunkThatDials returns the first trunk that has a pattern for a number, or nil.
func (c *Config) trunkThatDials(number string) *Trunk {
	if !telephony.IsPlainNumber(number) {
		return nil
	}
	return c.firstTrunk(func(t Trunk) bool {
		return slices.ContainsFunc(t.Dial, func(pattern string) bool { return admits(pattern, number) })
	})
}

// admits reports whether a dial pattern allows a number. An international number needs a pattern that is
// international too, or the pattern "*". Otherwise "0*", which seems to allow one country, would allow the whole world.
func admits(pattern, number string) bool {
	if telephony.IsInternational(number) && !telephony.IsInternational(pattern) {
		return pattern == "*"
	}
	matches, _ := path.Match(pattern, number) // completeDial has checked the pattern.
	return matches
}

// reach returns how to ring a number through the trunk. The target has the settings that the trunk does not decide.
func (t *Trunk) reach(number string, target Target) Reach {
	target.URI = t.URI.WithUser(number)
	target.SRTP = target.SRTP || t.SRTP
	target.Latch = slices.Concat(target.Latch, t.Latch)
	target.Login = t.Login
	return Reach{Target: target, CallerID: t.CallerID}
}

// dialPattern matches an optional plus sign, and then digits, wildcards and classes such as [1-3] or [^0].
var dialPattern = regexp.MustCompile(`^\+?([0-9?*]|\[\^?([0-9](-[0-9])?,?)+\])+$`)

// completeDial checks each trunk's dial patterns, and removes their spaces.
func (c *Config) completeDial(k *checker) {
	for i, t := range c.Trunks {
		key := itemKey("trunks", i, "dial")
		k.require(len(t.Dial) == 0 || !t.URI.IsZero(), key, "needs the trunk's uri, to which the calls go; write it like uri: sip:192.0.2.7")
		for j, typed := range t.Dial {
			pattern := strings.ReplaceAll(typed, " ", "")
			t.Dial[j] = pattern
			k.require(dialPattern.MatchString(pattern), key,
				`%q is not a number or a pattern; use digits, ?, [1-3] and a last *, and write several like [0144, "+43*"]`, typed)
			k.require(!strings.Contains(strings.TrimSuffix(pattern, "*"), "*"), key,
				"%q would allow any digits in place of its *; put a * only at the end, and write ? for one digit", typed)
			c.warnOfTwoNumbers(key, typed)
		}
	}
}
