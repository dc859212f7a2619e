package call

import (
	"slices"
	"strings"

	"example.com/psap-sip/sip"
)

const serviceURN = "urn:service:"

// dialledNames returns the user parts of the Request-URI, of the To header, and of the call's earlier targets.
//
// An earlier target may be left over in a proxy's template, and a test call needs no person. A test URN among
// the earlier targets therefore counts only if the INVITE has neither a real service URN nor an MSD to say what the call is.
func dialledNames(in *sip.Incoming) []string {
	present := namesOf(in.Dialled, in.To)
	earlier := namesOf(in.EarlierTargets()...)
	isRealURN := func(name string) bool { return strings.HasPrefix(name, serviceURN+"sos") }
	if in.Data.MSD != nil || slices.ContainsFunc(slices.Concat(present, earlier), isRealURN) {
		earlier = slices.DeleteFunc(earlier, func(name string) bool { return strings.HasPrefix(name, serviceURN+"test") })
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
