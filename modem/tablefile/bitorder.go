package tablefile

import (
	"errors"
	"math"
	"math/bits"

	"example.com/psap-sip/modem"
	"example.com/psap-sip/msd"
)

// BitOrder is which bit of an MSD's octet is sent first.
type BitOrder string

// The orders. Any other value acts as HighFirst.
const (
	HighFirst BitOrder = "msb_first"
	LowFirst  BitOrder = "lsb_first"
)

// Decode returns the MSD in a payload, and the order of bits in which the MSD is valid. If it is valid in neither
// order, the error is that of HighFirst.
//
// No payload is valid in both orders: an MSD begins with 1, 2 or 3, which reversed are 0x80, 0x40 and 0xC0.
func Decode(p *modem.Payload) (*msd.MSD, BitOrder, error) {
	m, err := HighFirst.Decode(p)
	if err == nil {
		return m, HighFirst, nil
	}
	if m, otherErr := LowFirst.Decode(p); otherErr == nil {
		return m, LowFirst, nil
	}
	return nil, "", err
}

// Decode returns the MSD in a payload that was sent in this order.
//
// It rejects an MSD that ends before its longitude. The padding would otherwise be read as the remaining fields,
// and give a heading of north and a longitude that is not on Earth.
func (o BitOrder) Decode(p *modem.Payload) (*msd.MSD, error) {
	octets := o.Payload(p[:]) // reversing the bits is its own inverse
	m, err := msd.Decode(octets[:])
	if err == nil && m.Position.Longitude == math.MinInt32 && m.Direction == 0 {
		return nil, errors.New("the MSD is cut short: from its longitude on there is only padding")
	}
	return m, err
}

// Payload returns the payload that sends an encoded MSD in this order. It ignores octets beyond [msd.MaxSize].
func (o BitOrder) Payload(octets []byte) *modem.Payload {
	var p modem.Payload
	copy(p[:], octets)
	if o == LowFirst {
		for i, octet := range p {
			p[i] = bits.Reverse8(octet)
		}
	}
	return &p
}
