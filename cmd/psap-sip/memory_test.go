package main

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"example.com/psap-sip/internal/support/audio"
	"example.com/psap-sip/internal/support/text"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/modem"
	"example.com/psap-sip/msd"
)

// outcome is what a process has left behind.
type outcome struct {
	stdout, stderr string
	code           int
	tookAllInput   bool
}

// runCapped runs a program that cannot get more than 1 GB of memory. input writes its standard input.
func runCapped(t *testing.T, program string, input func(io.Writer), args ...string) outcome {
	t.Helper()
	cmd := exec.Command("sh", append([]string{"-c", `ulimit -d 1048576 && exec "$0" "$@"`, program}, args...)...)
	cmd.Env = append(os.Environ(), "GOGC=", "GOMEMLIMIT=")
	var stdout, stderr strings.Builder
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	stdin, err := cmd.StdinPipe()
	testenv.Check(t, err)
	testenv.Check(t, cmd.Start())
	w := bufio.NewWriter(stdin) // It keeps the first error.
	input(w)
	tookAllInput := w.Flush() == nil
	_ = stdin.Close()
	_ = cmd.Wait() // The exit code says how it ended.
	t.Logf("%d MB at most, and %v of CPU time", cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss>>10, cmd.ProcessState.UserTime())
	return outcome{stdout.String(), stderr.String(), cmd.ProcessState.ExitCode(), tookAllInput}
}

func repeated(head, body string, count int) func(io.Writer) {
	return func(w io.Writer) {
		_, _ = io.WriteString(w, head)
		_, _ = io.WriteString(w, strings.Repeat(body, count))
	}
}

// inZstd wraps an input in a zstd frame that needs a window of 1<<windowLog octets. Its blocks are not compressed, so they fill the window.
func inZstd(windowLog byte, input func(io.Writer)) func(io.Writer) {
	return func(w io.Writer) {
		_, _ = w.Write([]byte{0x28, 0xb5, 0x2f, 0xfd, 0, (windowLog - 10) << 3})
		blocks := bufio.NewWriterSize(rawBlocks{w}, 1<<16)
		input(blocks)
		_ = blocks.Flush()
		_, _ = w.Write([]byte{1, 0, 0}) // the last block, which is empty
	}
}

type rawBlocks struct{ io.Writer }

func (w rawBlocks) Write(data []byte) (int, error) {
	for block := range slices.Chunk(data, 1<<16) {
		head := binary.LittleEndian.AppendUint32(nil, uint32(len(block)<<3))[:3]
		if _, err := w.Writer.Write(append(head, block...)); err != nil {
			return 0, err
		}
	}
	return len(data), nil
}

func TestLimitsUnderACapOnMemory(t *testing.T) {
	folder := t.TempDir()
	build := exec.Command("go", "build", "-trimpath", "-ldflags=-w", "-o", folder, ".")
	build.Env = append(os.Environ(), "CGO_ENABLED=0") // The race detector would need several times the memory.
	testenv.Run(t, build)
	program, output := filepath.Join(folder, "psap-sip"), filepath.Join(folder, "output")

	octets := encoded(t, func(*msd.MSD) {})
	var payload modem.Payload
	copy(payload[:], octets)
	uplink := append(make([]int16, 160), modem.Lab().Uplink(&payload, modem.Fast, 1)...)
	digits := hex.EncodeToString(octets)
	logLine := "12:00:01 " + digits + "\n"

	for name, c := range map[string]struct {
		command string
		input   func(io.Writer)
		msds    int
	}{
		"a capture at every limit":   {"decode - --json --plot " + output, inZstd(27, inZstd(27, crowdedCapture(4096, uplink))), 4096},
		"a recording at every limit": {"decode - --json --plot " + output, inZstd(27, inZstd(27, wav(16, 384000, uplink))), 16},
		"a modem's recording":        {"modem psap - " + output, wav(16, 384000, uplink), 1},
		"a modem's log of ten hours": {"modem psap-tx - " + os.DevNull, repeated("", "0 START\n288000000 END\n", 1), 0},
		"a log of MSDs":              {"msd decode - --json", repeated("", logLine, text.Limit/len(logLine)), text.Limit / len(logLine)},
		"a text of empty lines":      {"msd decode - --json", repeated(digits, "\n", text.Limit-len(digits)), 1},
	} {
		t.Run(name, func(t *testing.T) {
			got := runCapped(t, program, c.input, strings.Fields(c.command)...)
			msds := 0
			for line := range strings.Lines(got.stdout) {
				if strings.Contains(line, digits) {
					msds++
				}
			}
			if got.code != 0 || msds != c.msds {
				t.Errorf("got exit code %d and %d MSDs, want 0 and %d:\n%.1000s", got.code, msds, c.msds, got.stderr)
			}
		})
	}

	// Each input is far longer than a pipe's buffer. A refusal is quick if it comes before the input's end.
	const long = 4 * text.Limit
	for _, c := range []struct {
		refusal, command string
		input            func(io.Writer)
	}{
		{"more than 4096 RTP streams at a time", "decode -", crowdedCapture(4097, uplink)},
		{"needs more than 128 MB", "decode -", inZstd(28, repeated("", "\x00", long))},
		{"packed more than 2 times", "decode -", inZstd(27, inZstd(27, inZstd(27, repeated("", "\x00", long))))},
		{"expected 1 to 16 channels", "decode -", wav(17, 384000, uplink)},
		{"to 384000 Hz", "modem psap - " + output, wav(16, 392000, uplink)},
		{"larger than 1 MB", "modem psap-tx - " + output, repeated("", "0 START\n", long/8)},
		{"larger than 1 MB", "msd decode -", repeated("", logLine, long/len(logLine))},
		{"larger than 1 MB", "msd encode", repeated("{", " ", long)},
	} {
		t.Run(c.refusal, func(t *testing.T) {
			got := runCapped(t, program, c.input, strings.Fields(c.command)...)
			if got.code != 1 || !strings.Contains(got.stderr, c.refusal) || got.tookAllInput {
				t.Errorf("got exit code %d, having taken all input: %t, and\n%.1000s\nwant an early refusal", got.code, got.tookAllInput, got.stderr)
			}
		})
	}
	got := runCapped(t, program, repeated("", "288000001 END\n", 1), "modem", "psap-tx", "-", os.DevNull)
	if got.code != 1 || !strings.Contains(got.stderr, "ten hours") {
		t.Errorf("got exit code %d and %q, want the refusal of a log that is too long", got.code, got.stderr)
	}
}

// wav returns a WAV file that has the samples, which are at 8 kHz, in each channel. The rate must be a multiple of 8000.
func wav(channels uint16, rate int, samples []int16) func(io.Writer) {
	return func(w io.Writer) {
		const rateAt = 24
		header := audio.Header(channels, 0)
		binary.LittleEndian.PutUint32(header[rateAt:], uint32(rate))
		_, _ = w.Write(header)
		for sample := range slices.Chunk(audio.PCM(samples), 2) {
			_, _ = w.Write(bytes.Repeat(sample, int(channels)*rate/8000))
		}
	}
}
