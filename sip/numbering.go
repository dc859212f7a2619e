package sip

import (
	"slices"

	"example.com/psap-sip/sip/internal/sdp"
)

// The ranges of payload types (RFC 3551). Some peers also use the unassigned types between the two.
const (
	lastStaticType   = 34
	firstDynamicType = 96
	lastDynamicType  = 127
)

// numbering has each meaning that either side has given to a payload type of one stream, newest first.
// A payload type must keep its meaning for the whole session (RFC 3264, 8.3.2).
//
// A numbering is never changed in place, so a copy of a negotiation is independent of the original.
type numbering []sdp.Binding

// maxBindings limits a numbering, against a far end that keeps changing its meanings. The oldest bindings are forgotten.
const maxBindings = 256

// with returns the numbering with these bindings as the newest.
func (n numbering) with(bindings ...sdp.Binding) (next numbering) {
	for _, b := range slices.Concat(bindings, n) {
		if len(next) < maxBindings && !slices.Contains(next, b) {
			next = append(next, b)
		}
	}
	return next
}

// assign returns a payload type that has never meant anything but the encoding, and records it. That is the wanted type if possible.
// If no type is left, assign returns the wanted type and false.
func (n *numbering) assign(encoding sdp.Encoding, wanted uint8) (payloadType uint8, ok bool) {
	take := func(candidate uint8) bool {
		taken := slices.ContainsFunc(*n, func(b sdp.Binding) bool { return b.PayloadType == candidate && b.Encoding != encoding })
		if !taken {
			*n = n.with(sdp.Binding{PayloadType: candidate, Encoding: encoding})
		}
		return !taken
	}
	if take(wanted) {
		return wanted, true
	}
	for candidate := uint8(lastDynamicType); candidate >= firstDynamicType; candidate-- { // Most peers count up from 96.
		if take(candidate) {
			return candidate, true
		}
	}
	return wanted, false
}

// assignAudio returns the audio formats of an offer, with payload types that have no other meaning.
// A format for which no type is left is dropped, unless it is the first.
func (n *numbering) assignAudio(wanted []sdp.Format) (formats []sdp.Format) {
	for i, f := range wanted {
		var ok bool
		if f.PayloadType, ok = n.assign(f.Encoding(), f.PayloadType); !ok && i > 0 {
			continue
		}
		if f.EventType, ok = n.assign(f.EventEncoding(), f.EventType); !ok {
			f.EventType = 0
		}
		formats = append(formats, f)
	}
	return formats
}

// assignText is like assignAudio, for the format of a text stream.
func (n *numbering) assignText(f sdp.Format) sdp.Format {
	f.PayloadType, _ = n.assign(sdp.TextEncoding, f.PayloadType)
	if f.T140.RedundancyType != 0 {
		f.T140.RedundancyType, _ = n.assign(sdp.RedundancyEncoding, f.T140.RedundancyType)
	}
	return f
}

// meanings returns the newest binding of each payload type, newest first.
func (n numbering) meanings() (newest []sdp.Binding) {
	for _, b := range n {
		if !slices.ContainsFunc(newest, func(newer sdp.Binding) bool { return newer.PayloadType == b.PayloadType }) {
			newest = append(newest, b)
		}
	}
	return newest
}
