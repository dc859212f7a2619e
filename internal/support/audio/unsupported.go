package audio

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// sniffSize is how many octets at the start of a file are examined to recognise its kind. It
// covers two frames of MP3.
const sniffSize = 4096

// The commands that convert a file to a format that we can read.
const (
	bySox    = "sox FILE -e signed -b 16 out.wav"
	byFFmpeg = "ffmpeg -i FILE out.wav"
)

// unsupportedFormat is a kind of file that we cannot read, and that could be mistaken for headerless samples.
type unsupportedFormat struct {
	name       string
	command    string // the command that converts or unpacks the file
	at         int    // the offset of magic in the file
	magic      string
	extensions string // file name extensions that also identify the format, separated by spaces
}

var unsupportedFormats = []unsupportedFormat{
	{"MP3", byFFmpeg, 0, "ID3", "mp3 mp2"},
	{"Ogg", byFFmpeg, 0, "OggS", "ogg oga opus spx"},
	{"AMR in several channels", byFFmpeg, 0, "#!AMR", ""},
	{"AMR without its header", "ffmpeg -f amrnb -i FILE out.wav", 0, "", "amr"},
	{"AMR-WB without its header", "ffmpeg -f amrwb -i FILE out.wav", 0, "", "awb"},
	{"iLBC", byFFmpeg, 0, "#!iLBC", "lbc ilbc"},
	{"MP4 or M4A", byFFmpeg, 4, "ftyp", "m4a mp4 3gp mov"},
	{"AAC", byFFmpeg, 0, "ADIF", "aac"},
	{"Matroska or WebM", byFFmpeg, 0, "\x1a\x45\xdf\xa3", "mka mkv webm"},
	{"Windows Media", byFFmpeg, 0, "\x30\x26\xb2\x75", "wma asf"},
	{"AVI", byFFmpeg, 8, "AVI ", ""},
	{"WavPack", byFFmpeg, 0, "wvpk", "wv"},
	{"AIFF", bySox, 0, "FORM", "aif aiff"},
	{"CAF", bySox, 0, "caff", "caf"},
	{"Wave64", bySox, 0, "riff", "w64"},
	{"NIST SPHERE", bySox, 0, "NIST_1A", "sph"},
	{"VOC", bySox, 0, "Creative Voice", "voc"},
	{"AU in little-endian order", bySox, 0, "dns.", ""},
	{"samples of another width", "sox -r 8000 -c 1 FILE -e signed -b 16 out.wav", 0, "", "u8 s8 u16 s24 s32 f32 f64"},
	{"Dialogic ADPCM", "sox -t vox -r 8000 FILE -e signed -b 16 out.wav", 0, "", "vox"},
	{"G.722", "ffmpeg -f g722 -i FILE out.wav", 0, "", "g722"},
	{"G.729", "ffmpeg -f g729 -i FILE out.wav", 0, "", "g729"},
	{"G.723.1", "ffmpeg -f g723_1 -i FILE out.wav", 0, "", "g723"},
	{"G.726", "ffmpeg -f g726le -i FILE out.wav", 0, "", "g726 g726-32"},
	{"a zip archive", "unzip FILE", 0, "PK\x03\x04", ""},
	{"a tar archive", "tar xf FILE", 257, "ustar", ""},
	{"a 7z archive", "7z x FILE", 0, "7z\xbc\xaf", ""},
	{"a RAR archive", "unrar x FILE", 0, "Rar!", ""},
	{"packed by compress", "uncompress FILE", 0, "\x1f\x9d\x90", ""},
	{"packed by lzip", "lzip -d FILE", 0, "LZIP", ""},
	{"packed by lzop", "lzop -d FILE", 0, "\x89LZO", ""},
	{"packed by lzma", "unlzma FILE", 0, "", "lzma"},
	{"packed by brotli", "brotli -d FILE", 0, "", "br"},
	{"a capture in modified pcap", "editcap -F pcapng FILE out.pcapng", 0, "\x34\xcd\xb2\xa1", ""},
	{"a capture in K12 text", "editcap -F pcapng FILE out.pcapng", 0, "+---------+", ""},
	{"a capture of snoop", "editcap FILE out.pcapng", 0, "snoop", ""},
	{"a capture of Network Monitor", "editcap FILE out.pcapng", 0, "GMBU", ""},
	{"a capture of rtpdump", "editcap FILE out.pcapng", 0, "#!rtpplay", ""},
}

// checkSupported returns nil if a file may be WAV or headerless samples. Otherwise it returns an error that
// names the file's format and says how to convert it.
func checkSupported(extension string, start []byte) error {
	i := slices.IndexFunc(unsupportedFormats, func(f unsupportedFormat) bool {
		return f.magic != "" && bytes.HasPrefix(start[min(f.at, len(start)):], []byte(f.magic))
	})
	if i < 0 {
		i = slices.IndexFunc(unsupportedFormats, func(f unsupportedFormat) bool {
			return slices.Contains(strings.Fields(f.extensions), extension)
		})
	}
	var found unsupportedFormat
	const mp3 = 0 // the index of MP3, whose magic is that of an ID3 tag
	isG711 := headerlessFormat(extension).Tag != tagPCM
	switch {
	case i == mp3 && bytes.Contains(start, []byte("fLaC")):
		found = unsupportedFormat{name: "FLAC behind an ID3 tag", command: bySox}
	case i >= 0:
		found = unsupportedFormats[i]
	case isG711, IsWAV(start): // A-law's silence looks like text, and like GSM
		return nil
	case isMP3(start):
		found = unsupportedFormats[mp3]
	case extension == "gsm" || isGSM(start):
		found = unsupportedFormat{name: "GSM", command: "sox -t gsm FILE -e signed -b 16 out.wav"}
	case isText(start):
		return errors.New("this is text, not a recording or a capture; if it is an MSD in hex, use: psap-sip msd decode FILE")
	default:
		return nil
	}
	return fmt.Errorf("this is %s; convert or unpack it first: %s", found.name, found.command)
}

// isMP3 reports whether a file begins with two frames of MPEG layer III. One frame header is not enough,
// because the PCM sample -1025 looks the same.
func isMP3(start []byte) bool {
	size := mp3FrameSize(start)
	return size > 0 && size < len(start) && mp3FrameSize(start[size:]) > 0 && start[size+1] == start[1]
}

// mp3FrameSize returns the size of the frame that begins with header, or 0 if that is
// not a header of layer III.
func mp3FrameSize(header []byte) int {
	const layer3, mpeg1 = 0xe2, 3
	if len(header) < 3 || header[0] != 0xff || header[1]&0xe6 != layer3 {
		return 0
	}
	version := header[1] >> 3 & 3
	rateIndex := header[2] >> 2 & 3
	padding := int(header[2] >> 1 & 1)
	sampleRate := [4][4]int{{11025, 12000, 8000}, {}, {22050, 24000, 16000}, {44100, 48000, 32000}}[version][rateIndex]
	kilobits := [16]int{0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160}[header[2]>>4]
	samples := 576
	if version == mpeg1 {
		kilobits = [16]int{0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320}[header[2]>>4]
		samples = 1152
	}
	if sampleRate == 0 || kilobits == 0 {
		return 0
	}
	return samples/8*1000*kilobits/sampleRate + padding
}

// isGSM reports whether each frame of 33 octets begins with the signature of GSM 06.10. A file in which every
// octet looks like the signature or like A-law's silence does not count.
func isGSM(start []byte) bool {
	const frameSize, signature = 33, 0xd
	signed := func(octet byte) bool { return octet>>4 == signature }
	for at := 0; at < len(start); at += frameSize {
		if !signed(start[at]) {
			return false
		}
	}
	const negativeSilence = 0x5 // the high bits of A-law's 0x55; its 0xd5 has those of the signature
	isOther := func(octet byte) bool { return !signed(octet) && octet>>4 != negativeSilence }
	return len(start) >= 8*frameSize && slices.ContainsFunc(start, isOther)
}

func isText(start []byte) bool {
	text := strings.TrimRight(string(start), string(utf8.RuneError))
	unprintable := func(r rune) bool {
		return r == utf8.RuneError || !unicode.IsGraphic(r) && !unicode.IsSpace(r) && r != '\uFEFF'
	}
	return len(text) >= 32 && strings.ContainsAny(text, " \n0") && !strings.ContainsFunc(text, unprintable)
}
