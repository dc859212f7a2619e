package decode

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/klauspost/compress/zstd"
	"github.com/mikelolasagasti/xz"
	"github.com/pierrec/lz4/v4"
)

const (
	// maxWindow limits the memory for a decompressor's window. xz -9 needs half of it, and zstd --long needs all of it.
	maxWindow = 128 << 20
	// maxPackings is how many layers of compression are removed.
	maxPackings = 2
)

// compression is a format that is unpacked as a stream.
type compression struct {
	name       string
	magics     []string
	extensions string
	open       func(io.Reader) (io.Reader, error)
}

var compressions = []compression{
	{"gzip", []string{"\x1f\x8b\x08"}, ".gz", func(r io.Reader) (io.Reader, error) { return gzip.NewReader(r) }},
	{"bzip2", bzip2Magics(), ".bz2", func(r io.Reader) (io.Reader, error) { return bzip2.NewReader(r), nil }},
	{"xz", []string{"\xfd7zXZ\x00"}, ".xz", func(r io.Reader) (io.Reader, error) { return xz.NewReader(r, maxWindow) }},
	{"lz4", []string{"\x04\x22\x4d\x18", "\x02\x21\x4c\x18"}, ".lz4", func(r io.Reader) (io.Reader, error) { return lz4.NewReader(r), nil }},
	{"zstd", []string{"\x28\xb5\x2f\xfd", "\x50\x2a\x4d\x18"}, ".zst .zstd", func(r io.Reader) (io.Reader, error) {
		// With a concurrency of 1 it starts no goroutine, and needs no closing.
		return zstd.NewReader(r, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxWindow))
	}},
}

func bzip2Magics() (all []string) {
	for level := range 9 {
		all = append(all, fmt.Sprint("BZh", level+1))
	}
	return all
}

// unpack returns a file's uncompressed content, and its name without the compressions' extensions.
func (d *Decoder) unpack(file io.Reader, name string) (*bufio.Reader, string, error) {
	for packings := 0; ; packings++ {
		r := bufio.NewReaderSize(file, 1<<16)
		start, _ := r.Peek(6) // the next read meets any error again
		i := slices.IndexFunc(compressions, func(c compression) bool {
			return slices.ContainsFunc(c.magics, func(magic string) bool { return bytes.HasPrefix(start, []byte(magic)) })
		})
		if i < 0 {
			return r, name, nil
		}
		c := &compressions[i]
		if packings == maxPackings {
			return nil, "", fmt.Errorf("it is packed more than %d times; unpack it first: %s -d FILE", maxPackings, c.name)
		}
		content, err := c.open(r)
		if err != nil {
			return nil, "", c.failure(err)
		}
		file = &unpackReader{Reader: content, compression: c, diagnosis: &d.diagnosis}
		if ending := filepath.Ext(name); slices.Contains(strings.Fields(c.extensions), strings.ToLower(ending)) {
			name = strings.TrimSuffix(name, ending)
		}
	}
}

func (c *compression) failure(err error) error {
	if errors.Is(err, xz.ErrMemlimit) || errors.Is(err, zstd.ErrWindowSizeExceeded) || errors.Is(err, zstd.ErrDecoderSizeExceeded) {
		return fmt.Errorf("unpacking it needs more than %d MB; do that first: %s -d --memory=2048MiB FILE", maxWindow>>20, c.name)
	}
	return fmt.Errorf("the %s stream is damaged: %w", c.name, err)
}

// unpackReader adds its compression's name to each error.
// It treats a stream that is cut short as ended, and notes that in the diagnosis.
type unpackReader struct {
	io.Reader
	*compression
	*diagnosis
	err error // the first error, kept because some libraries report it only once
}

func (u *unpackReader) Read(p []byte) (n int, err error) {
	if u.err != nil {
		return 0, u.err
	}
	n, err = u.Reader.Read(p)
	switch {
	case errors.Is(err, io.ErrUnexpectedEOF), errors.Is(err, xz.ErrBuf):
		u.cutShort = u.name
		u.err = io.EOF
	case errors.Is(err, io.EOF):
		u.err = io.EOF
	case err != nil:
		u.err = u.failure(err)
	}
	return n, u.err
}
