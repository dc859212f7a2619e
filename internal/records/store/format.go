package store

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"

	"example.com/psap-sip/internal/event"
)

// spoolHeader is a spool file's first line. Each further line is an entry.
type spoolHeader struct {
	Format  string       `json:"format"`
	Version int          `json:"version"`
	Node    event.NodeID `json:"node"`
}

const (
	spoolFormat  = "psap-sip spool"
	spoolVersion = 1
)

// createSpool makes a node's file, and returns it with the size of its header.
func createSpool(d disk, path string, node event.NodeID) (file, int64, error) {
	f, err := d.Create(path)
	if err != nil {
		return nil, 0, err
	}
	header, _ := json.Marshal(spoolHeader{spoolFormat, spoolVersion, node}) // plain fields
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

// errUnknownFormat is for a file that a later release, or another program, has written.
var errUnknownFormat = errors.New("its first line is not that of a spool of this release")

// readSpool returns whose a file is, and the lines of its entries. For an empty file it returns io.EOF.
func readSpool(f file) (node event.NodeID, lines []byte, err error) {
	content, err := io.ReadAll(f)
	if err != nil {
		return "", nil, err
	}
	if len(content) == 0 {
		return "", nil, io.EOF
	}
	first, lines, _ := bytes.Cut(content, []byte("\n"))
	var header spoolHeader
	if json.Unmarshal(first, &header) != nil || header.Format != spoolFormat || header.Version != spoolVersion {
		return "", nil, errUnknownFormat
	}
	return header.Node, lines, nil
}
