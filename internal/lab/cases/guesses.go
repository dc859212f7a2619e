package cases

import (
	"fmt"
	"time"

	"example.com/psap-sip/internal/assumed"
	"example.com/psap-sip/internal/lab/bench"
	"example.com/psap-sip/internal/tables"
	"example.com/psap-sip/modem"
	"example.com/psap-sip/modem/tablefile"
	"example.com/psap-sip/msd"
)

// Some values are our guesses, which only a real vehicle can confirm. This file notes what a vehicle shows about them.

// The settings of the guesses.
const (
	bitOrderSetting   = "assume.bit_order"
	pushSettings      = "assume.push_format, assume.push_codeword"
	linkACKsSetting   = "assume.link_acks"
	positiveSettings  = "assume.positive_ack, assume.higher_acks"
	clearDownSettings = "assume.clear_down_ack, assume.hlack_order"
	euroNCAPSettings  = "assume.euro_ncap_layout, assume.euro_ncap_unit"
	prioritySetting   = "assume.call_back_priority"
	fallbackSetting   = "assume.modem_fallback"
)

// observeBitOrder takes the order in which an in-band MSD was valid, or "" if that is not known.
func (s *script) observeBitOrder(order tables.BitOrder) {
	switch {
	case order == "":
	case order == tables.LowFirst && s.assumed.BitOrder == assumed.AutoBitOrder:
		s.Observe(bench.Disagrees, bitOrderSetting, "The MSD was valid as %s. We read both orders, but call and test psap send the other. Set assume.bit_order: %[1]s.", order)
	default:
		s.Observe(bench.Agrees, bitOrderSetting, "The MSD was valid as %s.", order)
	}
}

// stopIfBitsAreReversed takes a payload that did not decode. If it is an MSD in the other order of bits, the case ends.
func (s *script) stopIfBitsAreReversed(p *modem.Payload) {
	_, order, err := tablefile.Decode(p)
	if err != nil {
		return
	}
	s.Observe(bench.Disagrees, bitOrderSetting, "The MSD is valid only as %s. Set assume.bit_order: %[1]s.", order)
	s.Decide(encoding, bench.Inconclusive, "it decodes only with the bits of each octet reversed; set assume.bit_order: %s", order)
	s.Stop()
}

// otherPush returns the control message that the vehicle repeats while we are silent, if there is one.
func (s *script) otherPush() (m modem.Message, found bool) {
	for _, n := range s.call.Noticed(modem.Heard) {
		if len(s.call.Heard(n.Message)) >= 3 {
			return n.Message, true
		}
	}
	return 0, false
}

// pushSettingsFor returns the settings that make m the push message.
func pushSettingsFor(m modem.Message) string {
	format := assumed.LinkLayer
	bits, isHigherLayer := m.Hlack()
	if isHigherLayer {
		format = assumed.HigherLayer
	}
	return fmt.Sprintf("assume.push_format: %v and assume.push_codeword: %v", format, assumed.Bits(bits))
}

// observeLinkACKs takes the time from our first link-layer ACK to the uplink's end. That time includes the line's delay.
func (s *script) observeLinkACKs(stoppedAfter bench.Span) {
	if count := s.assumed.LinkACKs; stoppedAfter.Latest <= time.Duration(count)*bench.MessageTime {
		s.Observe(bench.Agrees, linkACKsSetting, "The vehicle stopped within %d link-layer ACKs.", count)
	}
}

func (s *script) observeEuroNCAP(m *msd.MSD) {
	switch data, err := m.EuroNCAP(); {
	case s.assumed.EuroNCAPLayout == assumed.UnknownLayout:
	case err != nil:
		s.Observe(bench.InDoubt, euroNCAPSettings, "The Euro NCAP data does not fit our layout. To show only its octets, set assume.euro_ncap_layout: %v.", assumed.UnknownLayout)
	case data != nil:
		s.Observe(bench.InDoubt, euroNCAPSettings, "The Euro NCAP data fits our layout. Compare the MSD's impact and change of speed with the crash that you set off.")
	}
}

func (s *script) observeCallBack(answered bool) {
	if answered {
		s.Observe(bench.Agrees, prioritySetting, "The vehicle answered a call-back with the Priority %v.", s.assumed.CallBackPriority)
	} else {
		s.Observe(bench.InDoubt, prioritySetting, "The vehicle did not answer a call-back with the Priority %v.", s.assumed.CallBackPriority)
	}
}

// requireFallback skips a rule, and ends the case, if the settings say that a vehicle need not turn to the modem.
func (s *script) requireFallback(r bench.Rule) {
	if !s.assumed.ModemFallback {
		s.Decide(r, bench.Skipped, "not required, because %s is false", fallbackSetting)
		s.Stop()
	}
}
