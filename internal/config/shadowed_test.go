package config

import (
	"strings"
	"testing"
)

func TestATrunkThatAnEarlierTrunkHidesIsWarnedOf(t *testing.T) {
	const warning = ` take the routes of the earlier trunk "pbx", and never those of "proxy"; give each trunk its own addresses, or list the narrower trunk first`
	for addresses, want := range map[[2]string]string{
		{"192.0.2.10", "192.0.2.5"}:                  "",
		{"192.0.2.10", "192.0.2.0/24"}:               "",
		{"'::/0'", "192.0.2.5"}:                      "",
		{"192.0.2.5", "192.0.2.5"}:                   "trunks[1].addresses: calls from 192.0.2.5/32" + warning,
		{"192.0.2.0/24", "[10.0.0.1, 192.0.2.5]"}:    "trunks[1].addresses: calls from 192.0.2.5/32" + warning,
		{"[10.0.0.1, 192.0.0.0/16]", "192.0.2.0/24"}: "trunks[1].addresses: calls from 192.0.2.0/24" + warning,
	} {
		trunks := "trunks: [{name: pbx, addresses: " + addresses[0] + "}, {name: proxy, addresses: " + addresses[1] + "}]"
		equal(t, trunks, strings.Join(mustParse(t, "operator: {targets: 'sip:desk@x'}\n"+trunks).Warnings, "\n"), want)
	}
}
