package config

import (
	"fmt"
	"slices"
)

// warnOfShadowedTrunks adds a warning for each address of a trunk that an earlier trunk has too. TrunkOf gives such
// calls to the earlier trunk, whose routes may hand them back to a proxy, where no person is.
func (c *Config) warnOfShadowedTrunks() {
	for i, trunk := range c.Trunks {
		for _, network := range trunk.Addresses {
			covers := func(other Network) bool { return other.Bits() <= network.Bits() && other.Contains(network.Addr()) }
			if first := slices.IndexFunc(c.Trunks[:i], func(t Trunk) bool { return slices.ContainsFunc(t.Addresses, covers) }); first >= 0 {
				c.Warnings = append(c.Warnings, fmt.Sprintf(
					"%s: calls from %v take the routes of the earlier trunk %q, and never those of %q; give each trunk its own addresses, or list the narrower trunk first",
					itemKey("trunks", i, "addresses"), network, c.Trunks[first].Name, trunk.Name))
			}
		}
	}
}
