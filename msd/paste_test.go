package msd

import (
	"encoding/hex"
	"strings"
	"testing"
)

// pasted is the octets of each text in pastes. It has a line whose ASCII column looks like hex, and lines of
// zeros that a dump replaces with a *.
const pasted = "0324101eaa27225c0a20fe41420d097f" + "61622063642065662030312032332034" + zeros + zeros + zeros + "ab3132"

const zeros = "00000000000000000000000000000000"

var pastes = map[string]string{
	"Wireshark": `0000   03 24 10 1e aa 27 22 5c 0a 20 fe 41 42 0d 09 7f   .$...'"\. .AB...
0010   61 62 20 63 64 20 65 66 20 30 31 20 32 33 20 34   ab cd ef 01 23 4
0020   00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00   ................
*
0050   ab 31 32                                          .12`,
	"xxd -a": `00000000: 0324 101e aa27 225c 0a20 fe41 420d 097f  .$...'"\. .AB...
00000010: 6162 2063 6420 6566 2030 3120 3233 2034  ab cd ef 01 23 4
00000020: 0000 0000 0000 0000 0000 0000 0000 0000  ................
*
00000050: ab31 32                                  .12`,
	"hexdump -C": `00000000  03 24 10 1e aa 27 22 5c  0a 20 fe 41 42 0d 09 7f  |.$...'"\. .AB...|
00000010  61 62 20 63 64 20 65 66  20 30 31 20 32 33 20 34  |ab cd ef 01 23 4|
00000020  00 00 00 00 00 00 00 00  00 00 00 00 00 00 00 00  |................|
*
00000050  ab 31 32                                          |.12|
00000053`,
	"od -x, with octal offsets": `0000000 2403 1e10 27aa 5c22 200a 41fe 0d42 7f09
0000020 6261 6320 2064 6665 3020 2031 3332 3420
0000040 0000 0000 0000 0000 0000 0000 0000 0000
*
0000120 31ab 0032
0000123`,
	"Format-Hex": `   Label: msd.bin

          Offset Bytes                                           Ascii
                 00 01 02 03 04 05 06 07 08 09 0A 0B 0C 0D 0E 0F
0000000000000000 03 24 10 1E AA 27 22 5C 0A 20 FE 41 42 0D 09 7F .$...'"\. .AB...
0000000000000010 61 62 20 63 64 20 65 66 20 30 31 20 32 33 20 34 ab cd ef 01 23 4
0000000000000020 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 ................
*
0000000000000050 AB 31 32                                        .12`,
	"Python":         `b'\x03$\x10\x1e\xaa\'"\\\n \xfeAB\r\t\x7fab cd ef 01 23 4` + strings.Repeat(`\x00`, 48) + `\xab12'`,
	"plain, in rows": pasted[:64] + "\n0000 " + pasted[68:],
}

func TestDumpsAndLiterals(t *testing.T) {
	for name, text := range pastes {
		if got, err := ParseText(text); err != nil || hex.EncodeToString(got) != pasted {
			t.Errorf("%s: got %x, %v, want %s", name, got, err, pasted)
		}
	}
}

func TestOctetsAsProgramsWriteThem(t *testing.T) {
	for _, text := range []string{
		`\x03\x24\x0a\xff`, `char m[] = "\x03\x24" "\x0a\xff";`, `"\003$\n\377"`,
		"uint8_t m[4] = {0x03, 0x24, /* length */\n 0x0A, 0xFF}; // of the MSD", "[]byte{0x3, 0x24, 0xa, 0xff}", "new byte[] {0x03, 0x24, 0x0a, (byte) 0xff}",
		"[3, 36, 10, 255]", "[3 36 10 255]", "[3, 36, 10, -1]", "bytes([3, 36, 10, 255])", "3 24 a ff", "<Buffer 03 24 0a ff>",
		"03h, 24h, 0Ah, 0FFh", "$03 $24 $0A $FF", "%03%24%0A%FF",
		`AT+CMSD="03240aff"`, "AT+QECALL=1,\"03240AFF\",0\r\nOK", "AT+CMSD=03240aff", "MSD: 03 24 0a ff", "X-eCall-MSD: 03240aff", "msd = “AyQK/w==”",
		`\x03240aff`, " 2403 ff0a", "00000000: ff0a2403   .$..", "2026-01-25 12:00:01 MSD: 03240aff",
		"\t0x0030:  0324 0aff  .$..", "0000 - 03 24-0a ff   .$..",
	} {
		if got, err := ParseText(text); err != nil || hex.EncodeToString(got) != "03240aff" {
			t.Errorf("%s: got %x, %v, want 03240aff", text, got, err)
		}
	}
	for text, want := range map[string]string{
		"0000  03 24\n0010  0a ff": "a line is missing", "0000000 022003 177412": "not in hex",
		"0000000   3  36": "not in hex", "00000000: 00000011 00100100  .$": "not in hex", "03 24\n*\n": "od -v",
		`"\x03\q"`: "no escape", `"\x03`: "no closing quote",
	} {
		if got, err := ParseText(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %x, %v; want %s", text, got, err, want)
		}
	}
}

func FuzzParseText(f *testing.F) {
	for _, text := range pastes {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		octets, err := ParseText(text)
		if err != nil || len(octets) == 0 {
			return
		}
		if again, err := ParseText(hex.EncodeToString(octets)); err != nil || string(again) != string(octets) {
			t.Fatalf("%x as hex gives %x, %v, want the same octets", octets, again, err)
		}
	})
}
