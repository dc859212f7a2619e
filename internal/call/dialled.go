package call

import (
	"slices"
	"strings"

	"example.com/psap-sip/sip"
)

const serviceURN = "urn:service:"

// dialledNames returns the user parts of the Request-URI, of the To header, and of the call's earlier targets.
//
// A test call needs no person, so a real call must not be taken for one. A test URN in To does not count if the Request-URI
// is a real URN. Among the earlier targets, it counts only if the INVITE has no real URN and no MSD to say what the call is.
func dialledNames(in *sip.Incoming) []string {
	isReal := func(name string) bool { return strings.HasPrefix(name, serviceURN+"sos") }
	isTest := func(name string) bool { return strings.HasPrefix(name, serviceURN+"test") }
	present := namesOf(in.Dialled, in.To)
	if isReal(present[0]) {
		present = slices.DeleteFunc(present, isTest)
	}
	earlier := namesOf(in.EarlierTargets()...)
	if in.Data.MSD != nil || slices.ContainsFunc(slices.Concat(present, earlier), isReal) {
		earlier = slices.DeleteFunc(earlier, isTest)
	}
	return append(present, earlier...)
}

// namesOf returns the user part of each URI. If a service URN has colons in place of its dots, the form with dots is added.
func namesOf(uris ...sip.URI) (names []string) {
	for _, uri := range uris {
		names = append(names, uri.User())
		if service, ok := strings.CutPrefix(uri.User(), serviceURN); ok && strings.Contains(service, ":") {
			names = append(names, serviceURN+strings.ReplaceAll(service, ":", "."))
		}
	}
	return names
}
