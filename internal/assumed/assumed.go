// Package assumed holds the values that we could not confirm against a standard, and that no import of the tables
// can settle. Each is a setting, so that a user can correct a wrong guess. docs/conformance.md lists them.
package assumed

import (
	"fmt"
	"reflect"
	"time"

	"example.com/psap-sip/modem"
	"example.com/psap-sip/modem/tablefile"
	"example.com/psap-sip/msd"
)

// Values are the section "assume" of the settings. The zero value is not valid; begin with [Defaults].
type Values struct {
	BitOrder     BitOrder `yaml:"bit_order"`
	HlackOrder   Halves   `yaml:"hlack_order"`
	PushCodeword Bits     `yaml:"push_codeword"`
	PushFormat   Format   `yaml:"push_format"`
	LinkACKs     Repeats  `yaml:"link_acks"` // the least number; they go on while the uplink does
	HigherACKs   Repeats  `yaml:"higher_acks"`
	PositiveACK  Bits     `yaml:"positive_ack"`
	ClearDownACK Bits     `yaml:"clear_down_ack"`

	EuroNCAPLayout Layout        `yaml:"euro_ncap_layout"`
	EuroNCAPUnit   msd.SpeedUnit `yaml:"euro_ncap_unit"`

	CallBackPriority Priority `yaml:"call_back_priority"`
	// ModemFallback says that an NG-eCall's vehicle uses the in-band modem if our 200 has no control block.
	ModemFallback bool `yaml:"modem_fallback"`

	// T8 is a copy of the setting timers.t8.
	T8 time.Duration `yaml:"-"`
}

// Defaults returns our guesses.
func Defaults() Values {
	return Values{
		BitOrder:         AutoBitOrder,
		HlackOrder:       AutoHalves,
		PushCodeword:     Bits(modem.Push),
		PushFormat:       LinkLayer,
		LinkACKs:         modem.DefaultAcks,
		HigherACKs:       modem.DefaultHlacks,
		PositiveACK:      0b0000,
		ClearDownACK:     0b0010,
		EuroNCAPLayout:   EncoderLayout,
		EuroNCAPUnit:     msd.KilometresPerHour,
		CallBackPriority: "psap-callback", // RFC 7090
		ModemFallback:    true,
		T8:               20 * time.Second,
	}
}

// Setting is one value, as the settings file names and spells it.
type Setting struct{ Name, Value string }

func (s Setting) String() string { return s.Name + ": " + s.Value }

// Changed returns the settings that differ from their defaults, such as {"assume.positive_ack", "0001"}.
func (v Values) Changed() (changed []Setting) {
	defaults := Defaults()
	for field, value := range reflect.ValueOf(v).Fields() {
		key := field.Tag.Get("yaml")
		if key != "-" && !value.Equal(reflect.ValueOf(defaults).FieldByIndex(field.Index)) {
			changed = append(changed, Setting{"assume." + key, fmt.Sprint(value)})
		}
	}
	if v.T8 != defaults.T8 {
		changed = append(changed, Setting{"timers.t8", v.T8.String()})
	}
	return changed
}

// Positive returns the higher-layer ACK that confirms an MSD.
func (v Values) Positive() modem.Message { return modem.Hlack(uint8(v.PositiveACK)) }

// ClearDown returns the higher-layer ACK that tells a vehicle to clear down.
func (v Values) ClearDown() modem.Message { return modem.Hlack(uint8(v.ClearDownACK)) }

// Push returns the message whose waveform the vehicle's push message has.
func (v Values) Push() modem.Message {
	if v.PushFormat == HigherLayer {
		return modem.Hlack(uint8(v.PushCodeword))
	}
	return modem.Message(v.PushCodeword)
}

// Payload returns the payload with which a vehicle sends an encoded MSD.
func (v Values) Payload(octets []byte) *modem.Payload {
	return tablefile.BitOrder(v.BitOrder).Payload(octets)
}

// Apply returns a copy of t with the push message and the order of a higher-layer ACK's halves.
func (v Values) Apply(t *modem.Tables) *modem.Tables {
	if v.HlackOrder != AutoHalves {
		t = t.WithHlackLowFirst(v.HlackOrder == LowHalfFirst)
	}
	return t.WithPush(v.Push())
}

// EuroNCAP returns how to read Euro NCAP's additional data.
func (v Values) EuroNCAP() msd.EuroNCAPReading {
	return msd.EuroNCAPReading{Undecoded: v.EuroNCAPLayout == UnknownLayout, Unit: v.EuroNCAPUnit}
}
