// Package tables imports the modem's tables from the user's copy of TS 26.268, checks them against the
// recordings that come with it, and stores them in a file.
package tables

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"strings"

	"example.com/psap-sip/modem"
	"example.com/psap-sip/modem/tablefile"
	"example.com/psap-sip/msd"
)

// Set is the modem's tables, and where they came from.
type Set struct {
	*modem.Tables
	Source Source // zero for the lab tables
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

// Decode returns the MSD in a payload. Imported tables do not determine the order of bits in an octet, so
// Decode tries both orders and returns the order that worked. For the lab tables the order is "".
func (s *Set) Decode(p *modem.Payload) (*msd.MSD, BitOrder, error) {
	if s.Imported() {
		return tablefile.Decode(p)
	}
	m, err := HighFirst.Decode(p)
	return m, "", err
}

// hash returns the SHA-256 of data, in the form that a Source has.
func hash(data []byte) string {
	sum := sha256.Sum256(data)
	return hex.EncodeToString(sum[:])
}
