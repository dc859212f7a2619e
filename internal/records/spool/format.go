// Package spool has the files in which records wait for the database.
package spool

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"

	"example.com/psap-sip/internal/event"
)

// header is a spool file's first line. Each further line is an entry.
type header struct {
	Format  string       `json:"format"`
	Version int          `json:"version"`
	Node    event.NodeID `json:"node"`
}

const (
	spoolFormat  = "psap-sip spool"
	spoolVersion = 1
)

// Create creates a node's spool file, and returns it with the size of its header.
func Create(d Disk, path string, node event.NodeID) (File, int64, error) {
	f, err := d.Create(path)
	if err != nil {
		return nil, 0, err
	}
	header, _ := json.Marshal(header{spoolFormat, spoolVersion, node}) // plain fields
	header = append(header, '\n')
	_, err = f.WriteAt(header, 0)
	if err == nil {
		err = f.Sync()
	}
	if err != nil {
		return nil, 0, errors.Join(err, f.Close())
	}
	return f, int64(len(header)), nil
}

// ErrUnknownFormat means that a later release, or another program, has written a file.
var ErrUnknownFormat = errors.New("its first line is not that of a spool of this release")

// Read returns the node that wrote a file, and the lines of its entries. For an empty file it returns io.EOF.
func Read(f File) (node event.NodeID, lines []byte, err error) {
	content, err := io.ReadAll(f)
	if err != nil {
		return "", nil, err
	}
	if len(content) == 0 {
		return "", nil, io.EOF
	}
	first, lines, _ := bytes.Cut(content, []byte("\n"))
	var header header
	if json.Unmarshal(first, &header) != nil || header.Format != spoolFormat || header.Version != spoolVersion {
		return "", nil, ErrUnknownFormat
	}
	return header.Node, lines, nil
}
