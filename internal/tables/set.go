// Package tables imports the modem's tables from the user's copy of TS 26.268, checks them against the
// recordings that come with it, and stores them in a file.
package tables

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"strings"

	"example.com/psap-sip/internal/assumed"
	"example.com/psap-sip/modem"
	"example.com/psap-sip/modem/tablefile"
	"example.com/psap-sip/msd"
)

// Set is the modem's tables, where they came from, and what we assume besides them.
type Set struct {
	*modem.Tables
	Source Source // zero for the lab tables

	assumed *assumed.Values // nil for the defaults
}

// Source identifies what was imported.
type Source = tablefile.Source

// BitOrder is which bit of an MSD's octet is sent first.
type BitOrder = tablefile.BitOrder

// The orders.
const (
	HighFirst = tablefile.HighFirst
	LowFirst  = tablefile.LowFirst
)

// Lab returns the built-in stand-ins.
func Lab() *Set { return &Set{Tables: modem.Lab()} }

// Open returns the tables in the file at path. If path is "" or "lab", it returns the lab tables.
func Open(path string) (*Set, error) {
	if path == "" || strings.EqualFold(path, "lab") {
		return Lab(), nil
	}
	f, err := tablefile.Open(path)
	if err != nil {
		return nil, err
	}
	return &Set{Tables: f.Tables, Source: f.Source}, nil
}

// Save writes the tables to the file at path. The file is replaced atomically.
func (s *Set) Save(path string) error {
	f := tablefile.File{Tables: s.Tables, Source: s.Source}
	return f.Save(path)
}

// Imported reports whether the tables came from an archive.
func (s *Set) Imported() bool { return s.Source != Source{} }

func (s *Set) String() string {
	switch {
	case s == nil:
		return "none"
	case s.Imported():
		return fmt.Sprintf("imported from %q (sha256 %s)", s.Source.Name, s.Source.SHA256)
	}
	return "lab (stand-ins that cannot decode a real vehicle's MSD)"
}

// With returns a copy of the set that assumes v. Its Tables have v's push message and order of halves.
func (s *Set) With(v assumed.Values) *Set {
	return &Set{Tables: v.Apply(s.Tables), Source: s.Source, assumed: &v}
}

// WithOtherHalves returns a copy of the set that sends and reads a higher-layer ACK's halves in the other order.
func (s *Set) WithOtherHalves() *Set {
	v := s.Assumed()
	v.HlackOrder = assumed.LowHalfFirst
	if s.Params().Conventions.HlackLowFirst {
		v.HlackOrder = assumed.HighHalfFirst
	}
	return s.With(v)
}

// Assumed returns the values that With has set, or else the defaults. The set may be nil.
func (s *Set) Assumed() assumed.Values {
	if s == nil || s.assumed == nil {
		return assumed.Defaults()
	}
	return *s.assumed
}

// NewPSAP returns an idle PSAP modem that sends the assumed numbers of ACKs.
func (s *Set) NewPSAP() *modem.PSAP {
	v := s.Assumed()
	psap := modem.NewPSAP(s.Tables)
	psap.SetRepeats(int(v.LinkACKs), int(v.HigherACKs))
	return psap
}

// Payload returns the payload that sends an encoded MSD in the assumed order of bits.
func (s *Set) Payload(octets []byte) *modem.Payload { return s.Assumed().Payload(octets) }

// Decode returns the MSD in a payload, and the order of bits in which it was read.
// Unless a setting fixes that order, it tries both orders with imported tables, and returns "" with the lab tables.
func (s *Set) Decode(p *modem.Payload) (m *msd.MSD, order BitOrder, err error) {
	v := s.Assumed()
	switch {
	case v.BitOrder != assumed.AutoBitOrder:
		order = BitOrder(v.BitOrder)
		m, err = decodeInFixedOrder(p, order)
	case s.Imported():
		m, order, err = tablefile.Decode(p)
	default:
		m, err = HighFirst.Decode(p)
	}
	if err != nil {
		return nil, "", err
	}
	m.SetEuroNCAPReading(v.EuroNCAP())
	return m, order, nil
}

// decodeInFixedOrder decodes a payload in the order of the setting. Its error says if the other order would work.
func decodeInFixedOrder(p *modem.Payload, order BitOrder) (*msd.MSD, error) {
	m, err := order.Decode(p)
	if err == nil {
		return m, nil
	}
	if _, other, otherErr := tablefile.Decode(p); otherErr == nil {
		return nil, fmt.Errorf("the MSD is valid only as %s, but assume.bit_order is %s", other, order)
	}
	return nil, err
}

// hash returns the SHA-256 of data, in the form that a Source has.
func hash(data []byte) string {
	sum := sha256.Sum256(data)
	return hex.EncodeToString(sum[:])
}
