package call

import (
	"strings"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/sip"
)

// maxPassed limits the headers that are copied from a trunk's INVITE, in octets. Our INVITE must still fit in a datagram.
const maxPassed = 16 << 10

// passedHeaders returns the headers to copy from a trunk's INVITE to an operator's INVITE.
// These are the named headers, and an emergency network's ids of the call and the incident.
func passedHeaders(in *sip.Incoming, names []config.HeaderName) (headers []sip.Header) {
	room := maxPassed
	pass := func(h sip.Header) {
		room -= len(h.Name) + len(h.Value)
		if room >= 0 {
			headers = append(headers, h)
		}
	}
	passesCallInfo := false
	for _, name := range names {
		passesCallInfo = passesCallInfo || name.Is("Call-Info")
		if name.Is(refHeader) { // The summary adds this header.
			continue
		}
		for _, value := range in.Headers(string(name)) {
			value = withoutPartReferences(value)
			if value != "" {
				pass(sip.Header{Name: string(name), Value: value})
			}
		}
	}
	for _, block := range in.Data.Blocks {
		if h, isID := block.CallInfo(); isID && !passesCallInfo {
			pass(h)
		}
	}
	return headers
}

// withoutPartReferences removes the items of a header's list that point to a body part. Our INVITE does not have that part.
func withoutPartReferences(value string) string {
	var kept []string
	for item := range strings.SplitSeq(value, ",") {
		if !strings.HasPrefix(strings.ToLower(strings.TrimSpace(item)), "<cid:") {
			kept = append(kept, item)
		}
	}
	return strings.TrimSpace(strings.Join(kept, ","))
}
