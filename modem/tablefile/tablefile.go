// Package tablefile reads and writes the file that `psap-sip tables import` makes from a user's copy of
// 3GPP TS 26.268. With the tables in that file, package modem can receive a real vehicle's payload.
//
// The tables do not say which bit of an MSD's octet is sent first. [Decode] tries both orders.
//
// The file is a JSON object with the keys format, version, source, checksum and params. The checksum is the
// SHA-256 of the source's hash, followed by params without white space. The version is 2 if params has
// fragment_advance, and otherwise 1.
package tablefile

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"example.com/psap-sip/internal/support/text"
	"example.com/psap-sip/modem"
)

// File is the content of a tables file.
type File struct {
	Tables *modem.Tables
	Source Source
}

// Source identifies what was imported.
type Source struct {
	Name   string `json:"name"`
	SHA256 string `json:"sha256"` // the hash of the zip, or of a folder's ecall_rom.c
}

const formatName = "psap-sip tables"

// The versions of the format.
const (
	firstVersion    = 1
	fragmentVersion = 2 // adds fragment_advance, which a reader of version 1 would silently ignore
)

// versionFor returns the oldest version of the format that can hold p.
func versionFor(p *modem.Params) int {
	if p.FragmentAdvance != 0 {
		return fragmentVersion
	}
	return firstVersion
}

// document is the stored form of a File.
type document struct {
	Format   string          `json:"format"`
	Version  int             `json:"version"`
	Source   Source          `json:"source"`
	Checksum string          `json:"checksum"`
	Params   json.RawMessage `json:"params"`
}

// sum returns the checksum of the source's hash and of the parameters as they are written, ignoring white space.
func (d *document) sum() string {
	content := bytes.NewBufferString(d.Source.SHA256)
	_ = json.Compact(content, d.Params) // what is not JSON just gives another sum
	sum := sha256.Sum256(content.Bytes())
	return hex.EncodeToString(sum[:])
}

// Open reads the tables file at path. It refuses a file that is larger than 1 MB.
func Open(path string) (*File, error) {
	data, err := text.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("cannot read the tables: %w", err)
	}
	f, err := Parse(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w; make the file with `psap-sip tables import`", path, err)
	}
	return f, nil
}

// Parse reads the content of a tables file, in UTF-8 or UTF-16. It checks the checksum, and validates the tables.
func Parse(data []byte) (*File, error) {
	var d document
	switch err := json.Unmarshal([]byte(text.Decode(data)), &d); {
	case err != nil || d.Format != formatName:
		return nil, errors.New("this is not a tables file, or it is cut short")
	case d.Version < firstVersion || d.Version > fragmentVersion:
		return nil, fmt.Errorf("its format version is %d, and this program reads %d to %d", d.Version, firstVersion, fragmentVersion)
	case d.Checksum != d.sum() || d.Source.SHA256 == "":
		return nil, errors.New("its checksum does not match, so it has been changed or damaged")
	}
	var p modem.Params
	if err := json.Unmarshal(d.Params, &p); err != nil {
		return nil, err
	}
	if needed := versionFor(&p); d.Version < needed {
		return nil, fmt.Errorf("its format version is %d, but its content needs %d, so it has been changed", d.Version, needed)
	}
	t, err := modem.NewTables(&p)
	if err != nil {
		return nil, err
	}
	return &File{Tables: t, Source: d.Source}, nil
}

// Save writes the file at path, and replaces any file there atomically. The source must have a hash.
func (f *File) Save(path string) (err error) {
	if f.Source.SHA256 == "" {
		return fmt.Errorf("cannot write %s: the tables' source has no hash", path)
	}
	d := document{Format: formatName, Version: versionFor(f.Tables.Params()), Source: f.Source}
	if d.Params, err = json.Marshal(f.Tables.Params()); err != nil {
		return err
	}
	d.Checksum = d.sum()
	draft, err := os.CreateTemp(filepath.Dir(path), ".tables-*")
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", path, err)
	}
	defer os.Remove(draft.Name())
	if err := errors.Join(json.NewEncoder(draft).Encode(d), draft.Chmod(0o644), draft.Sync(), draft.Close()); err != nil {
		return err
	}
	return os.Rename(draft.Name(), path)
}
