package config

import (
	"fmt"
	"net/netip"
	"reflect"
	"strings"
	"testing"

	"example.com/psap-sip/internal/assumed"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/sip"
)

func TestEachAssumptionIsListedOnceItIsChanged(t *testing.T) {
	equal(t, "the defaults", mustParse(t, "").Assume, assumed.Defaults())
	equal(t, "the changes by default", mustParse(t, "assume: {clear_down_ack: 0010}").Assume.Changed(), nil)
	equal(t, "T8", fmt.Sprint(mustParse(t, "timers: {t8: 30s}").Assume.Changed()), "[timers.t8: 30s]")
	values := map[string]string{
		"bit_order":          "lsb_first",
		"hlack_order":        "low_first",
		"push_codeword":      "0000",
		"push_format":        "higher_layer",
		"link_acks":          "8",
		"higher_acks":        "20",
		"positive_ack":       "0001",
		"clear_down_ack":     "1000",
		"euro_ncap_layout":   "octets",
		"euro_ncap_unit":     "m/s",
		"call_back_priority": "emergency",
		"modem_fallback":     "false",
	}
	for key := range sectionKeys(reflect.TypeFor[assumed.Values]()) {
		for _, form := range []string{"assume: {%s: %s}", "assume:\n  %s: '%s'", "assume:\r\n  %s: \" %s\" # a comment"} {
			c := mustParse(t, fmt.Sprintf(form, key, values[key]))
			equal(t, "the changes", c.Assume.Changed(), []assumed.Setting{{Name: "assume." + key, Value: values[key]}})
			var printed strings.Builder
			testenv.Check(t, c.Print(&printed))
			equal(t, key+" as printed", mustParse(t, printed.String()).Assume, c.Assume)
		}
	}
	c, err := LoadWith("", []string{"PSAP_ASSUME_CLEAR_DOWN_ACK=0110"})
	testenv.Check(t, err)
	equal(t, "bits from the environment", c.Assume.ClearDownACK, 0b0110)
}

func TestAWrongAssumptionIsRefusedWithItsRemedy(t *testing.T) {
	for line, want := range map[string]string{
		"bit_order: little":            `assume.bit_order: "little" is not known; write one of auto, msb_first, lsb_first`,
		"hlack_order: swapped":         "write one of auto, high_first, low_first",
		"push_format: long":            "write one of link_layer, higher_layer",
		"push_codeword: 0100":          "assume.push_codeword: 0100 is not a link-layer codeword",
		"link_acks: 0":                 "from 1 to 20",
		"higher_acks: 21":              "from 1 to 20",
		"positive_ack: 10":             `assume.positive_ack: "10" is not four bits; write it like 0010`,
		"positive_ack: ''":             "is not four bits",
		"clear_down_ack: 0002":         "is not four bits",
		"clear_down_ack: 00010":        "is not four bits",
		"positive_ack: 0010":           "0010 is assume.clear_down_ack too",
		"euro_ncap_layout: tb040":      "write one of encoder, octets",
		"euro_ncap_unit: knots":        "write one of km/h, m/s, mph, unknown",
		"call_back_priority: 'a, b:c'": "is not one word",
		"modem_fallback: maybe":        "write one of true, false",
		"t8: 5s":                       "assume.t8: unknown key",
	} {
		if _, err := Literal("assume: {" + line + "}"); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s:\n got %v\nwant %s", line, err, want)
		}
	}
	for line, want := range map[string]string{"link_acks: 11": "T6", "higher_acks: 1": "at least 2"} {
		if got := mustParse(t, "assume: {"+line+"}").Warnings; !strings.Contains(fmt.Sprint(got), want) {
			t.Errorf("%s gave the warnings %q, want one about %s", line, got, want)
		}
	}
}

func TestACallBackHasTheAssumedPriority(t *testing.T) {
	for line, want := range map[string][]sip.Header{
		"":                              {{Name: "Priority", Value: "psap-callback"}},
		"call_back_priority: emergency": {{Name: "Priority", Value: "emergency"}},
		"call_back_priority: None":      nil,
	} {
		for _, trunks := range []string{"[]", "[{addresses: 127.0.0.1, uri: 'sip:127.0.0.1'}]"} {
			c := mustParse(t, "assume: {"+line+"}\ntrunks: "+trunks)
			equal(t, line, c.TrunkOf(netip.MustParseAddr("127.0.0.1")).CallBack("1", "").Headers, want)
		}
	}
}
