package assumed

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"example.com/psap-sip/modem/tablefile"
	"example.com/psap-sip/sip"
)

// BitOrder is which bit of an MSD's octet is sent first.
type BitOrder string

// The orders of bits. AutoBitOrder sends the highest bit first, and with imported tables receives both orders.
const (
	AutoBitOrder BitOrder = "auto"
	HighBitFirst          = BitOrder(tablefile.HighFirst)
	LowBitFirst           = BitOrder(tablefile.LowFirst)
)

// Halves is which two bits of a higher-layer ACK are sent first.
type Halves string

// The orders of halves. AutoHalves keeps the order of the tables.
const (
	AutoHalves    Halves = "auto"
	HighHalfFirst Halves = "high_first"
	LowHalfFirst  Halves = "low_first"
)

// Format is the form of a control message.
type Format string

// The formats.
const (
	LinkLayer   Format = "link_layer"   // a sync frame and one data field, as START has
	HigherLayer Format = "higher_layer" // a negated sync frame and two data fields
)

// Layout is the layout of Euro NCAP's additional data.
type Layout string

// The layouts.
const (
	EncoderLayout Layout = "encoder" // that of a vehicle's encoder, which package msd decodes
	UnknownLayout Layout = "octets"  // the data is only shown as octets
)

// Bits are the four bits of a control message.
type Bits uint8

func (b Bits) String() string { return fmt.Sprintf("%04b", uint8(b)) }

// MarshalText implements encoding.TextMarshaler.
func (b Bits) MarshalText() ([]byte, error) { return []byte(b.String()), nil }

// UnmarshalText requires all four digits, because 10 could mean 0010 or 1010.
func (b *Bits) UnmarshalText(text []byte) error {
	digits := strings.TrimPrefix(strings.ToLower(string(text)), "0b")
	n, err := strconv.ParseUint(digits, 2, 4)
	if err != nil || len(digits) != 4 {
		return fmt.Errorf("%q is not four bits; write it like 0010", text)
	}
	*b = Bits(n)
	return nil
}

// Repeats is how many times a control message is sent.
type Repeats int

// maxRepeats is the largest number of repeats. They take 8 s, and block the voice for that time.
const maxRepeats = 20

// UnmarshalText reads decimal digits.
func (r *Repeats) UnmarshalText(text []byte) error {
	n, err := strconv.Atoi(string(text))
	if err != nil || n < 1 || n > maxRepeats {
		return fmt.Errorf("%q is not a number of messages; write a whole number from 1 to %d", text, maxRepeats)
	}
	*r = Repeats(n)
	return nil
}

// Priority is the value of a call-back's Priority header.
type Priority string

// NoPriority leaves the header out.
const NoPriority Priority = "none"

var priorityToken = regexp.MustCompile("^[A-Za-z0-9.!%*_+`'~-]{1,64}$")

// UnmarshalText accepts one token of RFC 3261. It takes the usual words for "no" as NoPriority.
func (p *Priority) UnmarshalText(text []byte) error {
	switch strings.ToLower(string(text)) {
	case "", "none", "no", "off", "false":
		*p = NoPriority
		return nil
	}
	if !priorityToken.Match(text) {
		return fmt.Errorf("%q is not one word of up to 64 letters; write it like emergency, or none for no header", text)
	}
	*p = Priority(text)
	return nil
}

// Headers returns the Priority header, or nothing for NoPriority.
func (p Priority) Headers() []sip.Header {
	if p == NoPriority {
		return nil
	}
	return []sip.Header{{Name: "Priority", Value: string(p)}}
}
