package tables

import (
	"archive/zip"
	"hash/crc32"
	"strings"
	"testing"

	"example.com/psap-sip/internal/test/testenv"
)

func TestTheSourceIsFoundUnderOtherNames(t *testing.T) {
	p := randomParams(6)
	for _, names := range [][2]string{{"modem_rom.c", "modem_rom.c"}, {"tables.h", "tables.h"}, {romName, "more.c"}, {"one.c", "two.c"}} {
		f := forge(t, p)
		const second = "const Int16 redVerIndex"
		before, after, _ := strings.Cut(f[romName], second)
		delete(f, romName)
		f[names[0]] = before
		f[names[1]] += second + after
		f["user.c"] = "int first(void) { return scramblingSeq[0]; }"
		r, err := Import(f.save(t))
		if err != nil {
			t.Fatalf("%v: %v", names, err)
		}
		checkParams(t, r.Set.Params(), p)
	}
}

func TestBzip2IsUnpacked(t *testing.T) {
	const (
		text   = "int a;\n"
		packed = "\x42\x5a\x68\x39\x31\x41\x59\x26\x53\x59\xc2\x13\x43\x79\x00\x00\x02\x59\x80\x00\x10\x40\x00\x00\x08\x20\x21\x04\x00\x20\x00\x22\x1a\x6d\x10\x86\x03\xa8\x12\xf8\xbb\x92\x29\xc2\x84\x86\x10\x9a\x1b\xc8"
	)
	header := zip.FileHeader{Name: romFile, Method: 12, CRC32: crc32.ChecksumIEEE([]byte(text))}
	header.CompressedSize64 = uint64(len(packed))
	header.UncompressedSize64 = uint64(len(text))
	a, err := readArchive(testenv.WriteFile(t, t.TempDir(), "a.zip", rawZip(header, packed)))
	testenv.Check(t, err)
	if len(a.roms) != 1 || string(a.roms[0].text) != text {
		t.Errorf("got %q and the warnings %q, want %q", a.roms, a.warnings, text)
	}
}
