// Package tables imports the modem's tables from the user's copy of TS 26.268, checks them against the
// recordings that come with it, and stores them in a file.
package tables

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"math/bits"
	"os"
	"path/filepath"
	"strings"

	"example.com/psap-sip/internal/support/text"
	"example.com/psap-sip/modem"
	"example.com/psap-sip/msd"
)

// Set is the modem's tables, and where they came from.
type Set struct {
	*modem.Tables
	Source Source // zero for the lab tables
}

// Source identifies what was imported.
type Source struct {
	Name   string `json:"name"`
	SHA256 string `json:"sha256"` // the hash of the zip, or of a folder's ecall_rom.c
}

// Lab returns the built-in stand-ins.
func Lab() *Set { return &Set{Tables: modem.Lab()} }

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

// BitOrder is which bit of an MSD's octet is sent first.
type BitOrder string

// The orders.
const (
	HighFirst BitOrder = "msb_first"
	LowFirst  BitOrder = "lsb_first"
)

// Decode returns the MSD in a payload. Imported tables do not determine the order of bits in an octet, so
// Decode tries both orders and returns the order that worked. For the lab tables the order is "". No payload is
// valid in both orders: an MSD begins with 1, 2 or 3, which reversed are 0x80, 0x40 and 0xC0.
func (s *Set) Decode(p *modem.Payload) (*msd.MSD, BitOrder, error) {
	m, err := decodePadded(p)
	if !s.Imported() {
		return m, "", err
	}
	if err == nil {
		return m, HighFirst, nil
	}
	var reversed modem.Payload
	for i, octet := range p {
		reversed[i] = bits.Reverse8(octet)
	}
	if m, otherErr := decodePadded(&reversed); otherErr == nil {
		return m, LowFirst, nil
	}
	return nil, "", err
}

// decodePadded decodes a payload, but rejects an MSD that ends before its longitude. The padding would
// otherwise be read as the remaining fields, and give a heading of north and a longitude that is not on Earth.
func decodePadded(p *modem.Payload) (*msd.MSD, error) {
	m, err := msd.Decode(p[:])
	if err == nil && m.Position.Longitude == math.MinInt32 && m.Direction == 0 {
		return nil, errors.New("the MSD is cut short: from its longitude on there is only padding")
	}
	return m, err
}

const (
	formatName    = "psap-sip tables"
	formatVersion = 1
)

// file is the stored form.
type file struct {
	Format   string          `json:"format"`
	Version  int             `json:"version"`
	Source   Source          `json:"source"`
	Checksum string          `json:"checksum"`
	Params   json.RawMessage `json:"params"`
}

// sum returns the checksum of the source's hash and of the parameters as they are
// written, ignoring white space.
func (f *file) sum() string {
	content := bytes.NewBufferString(f.Source.SHA256)
	_ = json.Compact(content, f.Params) // what is not JSON just gives another sum
	return hash(content.Bytes())
}

func hash(data []byte) string {
	sum := sha256.Sum256(data)
	return hex.EncodeToString(sum[:])
}

// Open returns the tables in the file at path. If path is "" or "lab", it returns the lab tables.
func Open(path string) (*Set, error) {
	if path == "" || strings.EqualFold(path, "lab") {
		return Lab(), nil
	}
	data, err := text.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("cannot read the tables: %w", err)
	}
	s, err := parse(text.Decode(data))
	if err != nil {
		return nil, fmt.Errorf("%s: %w; make the file with `psap-sip tables import`", path, err)
	}
	return s, nil
}

func parse(document string) (*Set, error) {
	var f file
	switch err := json.Unmarshal([]byte(document), &f); {
	case err != nil || f.Format != formatName:
		return nil, errors.New("this is not a tables file, or it is cut short")
	case f.Version != formatVersion:
		return nil, fmt.Errorf("its format version is %d, and this program reads %d", f.Version, formatVersion)
	case f.Checksum != f.sum() || f.Source.SHA256 == "":
		return nil, errors.New("its checksum does not match, so it has been changed or damaged")
	}
	var p modem.Params
	if err := json.Unmarshal(f.Params, &p); err != nil {
		return nil, err
	}
	t, err := modem.NewTables(&p)
	return &Set{t, f.Source}, err
}

// Save writes the tables to the file at path. The file is replaced atomically.
func (s *Set) Save(path string) (err error) {
	f := file{Format: formatName, Version: formatVersion, Source: s.Source}
	if f.Params, err = json.Marshal(s.Params()); err != nil {
		return err
	}
	f.Checksum = f.sum()
	draft, err := os.CreateTemp(filepath.Dir(path), ".tables-*")
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", path, err)
	}
	defer os.Remove(draft.Name())
	if err := errors.Join(json.NewEncoder(draft).Encode(f), draft.Chmod(0o644), draft.Sync(), draft.Close()); err != nil {
		return err
	}
	return os.Rename(draft.Name(), path)
}
