package config

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"example.com/psap-sip/internal/event"
)

var callKinds = []event.Kind{event.Automatic, event.Manual, event.Test, event.Voice}

// warnOfUnansweredCalls adds a warning for each trunk and each list of targets with which a call would wait for nobody.
// It finds these lists by routing sample calls, so that the routes' rules stay in one place.
func (c *Config) warnOfUnansweredCalls() {
	trunks := c.Trunks
	if len(trunks) == 0 {
		trunks = []Trunk{{}} // this machine, as in TrunkOf
	}
	numbers := c.sampleNumbers()
	for _, trunk := range trunks {
		incoming := c.unanswered(trunk, numbers, c.HandsBack)
		source := "this machine"
		if trunk.Name != "" {
			source = fmt.Sprintf("the trunk %q", trunk.Name)
		}
		for _, route := range slices.Sorted(maps.Keys(incoming)) {
			c.warnOfTargets(route, describeKinds(incoming[route])+"calls from "+source)
		}
		if trunk.URI.IsZero() {
			continue
		}
		// A call-back needs a target even if the trunk's own calls are handed back.
		callBacks := c.unanswered(trunk, numbers, func(RouteKey) bool { return false })
		for _, route := range slices.Sorted(maps.Keys(callBacks)) {
			if incoming[route] == nil {
				c.warnOfTargets(route, "call-backs through "+source)
			}
		}
	}
}

// unanswered returns the kinds of a trunk's calls that nobody would answer, by the route that gives them their targets.
func (c *Config) unanswered(trunk Trunk, numbers []string, handsBack func(RouteKey) bool) map[routeIndex][]event.Kind {
	found := map[routeIndex][]event.Kind{}
	for _, kind := range callKinds {
		for _, number := range numbers {
			key := RouteKey{Dialled: []string{number}, Trunk: trunk.Name, Kind: kind}
			route := c.routeWithTargets(key)
			if !handsBack(key) && !c.isAnswered(route) && !slices.Contains(found[route], kind) {
				found[route] = append(found[route], kind)
			}
		}
	}
	return found
}

// isAnswered reports whether somebody can be expected to answer the calls that get their targets from a route.
// A route's empty list is a choice to pick its calls up at the console. An empty operator.targets is only the default.
func (c *Config) isAnswered(route routeIndex) bool {
	targets := c.targetsOf(route)
	if route == noRoute && len(targets) == 0 {
		return false
	}
	ringsAPhone := slices.ContainsFunc(targets, func(t Target) bool { return !t.Console })
	return ringsAPhone || c.HTTP.hasOperator()
}

// warnOfTargets adds the warning for some calls that get their targets from a route.
func (c *Config) warnOfTargets(route routeIndex, calls string) {
	const needsRole = "no user has the role act to answer at the console; add a SIP target, or give a user in http.users that role"
	var warning string
	switch {
	case route != noRoute:
		warning = fmt.Sprintf("%s: %s that take this route would never be answered, as %s", itemKey("routes", int(route), "targets"), calls, needsRole)
	case len(c.Operator.Targets) > 0:
		warning = fmt.Sprintf("operator.targets: %s that no route takes would never be answered, as %s", calls, needsRole)
	default:
		warning = fmt.Sprintf("operator.targets: is empty, so %s that no route takes would be held with nobody rung; list a SIP address or console", calls)
	}
	c.Warnings = append(c.Warnings, warning)
}

// describeKinds returns the words that stand before "calls", such as "test and voice ". For all kinds, it returns "".
func describeKinds(kinds []event.Kind) string {
	if len(kinds) == len(callKinds) {
		return ""
	}
	var names []string
	for _, kind := range kinds {
		names = append(names, string(kind))
	}
	return strings.Join(names, " and ") + " "
}

// wildcard is a character of a sample number that only a wildcard matches.
const wildcard = "\x00"

// anyNumber is a sample that no pattern names. It is longer than any row of question marks that stands for a number.
var anyNumber = strings.Repeat(wildcard, 32)

// characterClass matches a class such as [1-3] in a pattern, and captures its first character.
var characterClass = regexp.MustCompile(`\[(.)[^\]]*\]`)

// sampleNumbers returns a number that no route names, and a number for each pattern of the routes that nobody answers.
func (c *Config) sampleNumbers() []string {
	numbers := []string{anyNumber}
	fill := strings.NewReplacer(" ", "", "*", anyNumber, "?", wildcard)
	for i, r := range c.Routes {
		if r.Targets == nil || c.isAnswered(routeIndex(i)) {
			continue
		}
		for _, pattern := range r.Dialled {
			numbers = append(numbers, fill.Replace(characterClass.ReplaceAllString(pattern, "$1")))
		}
	}
	return numbers
}
