package sip

import (
	"cmp"
	"net/url"
	"slices"
	"strings"

	wire "github.com/emiago/sipgo/sip"

	"example.com/psap-sip/sip/internal/header"
	"example.com/psap-sip/sip/internal/mime"
)

// A reference is a cid: URL in a Call-Info or Geolocation header.
type reference struct {
	id      string // as it was written, which should be percent-encoded
	purpose string // in lower case
}

func (r reference) unescapedID() string {
	if plain, err := url.PathUnescape(r.id); err == nil {
		return plain
	}
	return r.id
}

func (r reference) names(part mime.Part) bool { return part.ID == r.id || part.ID == r.unescapedID() }

// references are a message's references to its body parts, in the order of the headers.
type references []reference

// indexOf returns the position of the first reference to a part, or len(all) if there is none.
func (all references) indexOf(part mime.Part) int {
	if i := slices.IndexFunc(all, func(r reference) bool { return r.names(part) }); i >= 0 {
		return i
	}
	return len(all)
}

// purposeOf returns the purpose in the first reference to a part, or "" if there is none.
func (all references) purposeOf(part mime.Part) string {
	if i := all.indexOf(part); i < len(all) {
		return all[i].purpose
	}
	return ""
}

// kindOf returns a part's media type. If that is not an EmergencyCallData type and a header refers to the part,
// kindOf returns the header's purpose instead.
func (all references) kindOf(part mime.Part) string {
	if strings.Contains(part.MediaType, strings.ToLower(dataPrefix)) {
		return part.MediaType
	}
	return cmp.Or(all.purposeOf(part), part.MediaType)
}

// readReferences parses the Call-Info and Geolocation headers. It adds each reference to external data
// to d.Blocks, and returns the references to body parts.
func (d *Data) readReferences(m wire.Message) (toParts references) {
	for _, name := range []string{"Call-Info", "Geolocation"} {
		for _, value := range header.List(m, name) {
			target := strings.Trim(header.Bare(value), "<>")
			purpose := header.Parameter(value, "purpose")
			kind, isData := header.CutPrefixFold(purpose, dataPrefix)
			if name == "Geolocation" {
				kind = name
				purpose = pidfType
				isData = true
			}
			if isEmergencyID(target) && name == "Call-Info" {
				kind = purpose
				isData = true
			}
			id, byValue := header.CutPrefixFold(target, "cid:")
			switch {
			case !isData || target == "":
			case byValue && id != "":
				toParts = append(toParts, reference{id, strings.ToLower(purpose)})
			case len(d.Blocks) < maxBlocks:
				d.Blocks = append(d.Blocks, Block{Kind: blockKind(kind), URL: header.Printable(target)})
			}
		}
	}
	return toParts
}

// blockKind returns the name of a block as RFC 7852 spells it. It returns an unknown name as printable text.
func blockKind(name string) string {
	known := []string{"ProviderInfo", "ServiceInfo", "DeviceInfo", "SubscriberInfo", "Comment"}
	if i := slices.IndexFunc(known, func(k string) bool { return strings.EqualFold(k, name) }); i >= 0 {
		return known[i]
	}
	return header.Printable(name)
}
