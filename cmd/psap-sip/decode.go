package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime/debug"
	"strings"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
	"golang.org/x/term"

	"example.com/psap-sip/internal/lab/decode"
)

func decodeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "decode FILE",
		Short: "Find the MSDs in a recording or a capture",
		Args:  withUsage(cobra.ExactArgs(1)),
		Long: `Find the MSDs in a recording (WAV, AU, FLAC, AMR or headerless) or a capture
(pcap or pcapng). FILE may be compressed, or - for standard input. Exits 1 if there is none.`,
	}
	openTables := tablesFlag(cmd)
	asJSON := cmd.Flags().Bool("json", false, "print a JSON line for each transfer, and no timeline")
	plot := cmd.Flags().String("plot", "", "draw the waveform and the timeline in an SVG `FILE`")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		set, err := openTables()
		if err != nil {
			return err
		}
		file, size, err := openInput(cmd, args[0], *plot)
		if err != nil {
			return err
		}
		defer file.Close()
		if os.Getenv("GOGC") == "" {
			defer debug.SetGCPercent(debug.SetGCPercent(decode.GCPercent))
		}
		bar := newProgressBar(size)
		d := decode.Decoder{Tables: set, Name: args[0], Report: func(e decode.Entry) {
			_ = bar.Clear()
			printEntry(cmd.OutOrStdout(), e, *asJSON)
		}}
		if *plot != "" {
			d.Plot = new(decode.Plot)
		}
		err = d.Read(io.TeeReader(file, bar))
		_ = bar.Clear()
		if err != nil {
			return fmt.Errorf("%s: %w", args[0], err)
		}
		if *asJSON && d.Transfers() > 0 { // Otherwise the timeline or the error has these lines.
			for _, omission := range d.Omissions() {
				warn(cmd, omission)
			}
		}
		if d.Plot != nil {
			var svg bytes.Buffer
			err = errors.Join(d.Plot.WriteSVG(&svg), os.WriteFile(*plot, svg.Bytes(), 0o666))
		}
		if d.Transfers() == 0 {
			err = errors.Join(fmt.Errorf("%s: no MSD found.\n%s", args[0], strings.Join(d.Explain(), "\n")), err)
		}
		return err
	}
	return cmd
}

// openInput opens a file, or standard input for "-". The size is -1 if it is unknown.
// It is an error if one of the outputs is the same file as the input.
func openInput(cmd *cobra.Command, path string, outputs ...string) (_ io.ReadCloser, size int64, err error) {
	if path == "-" {
		return io.NopCloser(cmd.InOrStdin()), -1, nil
	}
	info, err := os.Stat(path)
	if err != nil {
		return nil, 0, err
	}
	for _, output := range outputs {
		if other, err := os.Stat(output); err == nil && os.SameFile(info, other) {
			return nil, 0, fmt.Errorf("%s is the input, and would be overwritten; choose another name for the output", output)
		}
	}
	size = info.Size()
	if size == 0 {
		size = -1
	}
	file, err := os.Open(path)
	return file, size, err
}

func newProgressBar(size int64) *progressbar.ProgressBar {
	const worthShowing = 4 << 20
	visible := term.IsTerminal(int(os.Stderr.Fd())) && (size < 0 || size > worthShowing)
	return progressbar.NewOptions64(size,
		progressbar.OptionSetWriter(os.Stderr),
		progressbar.OptionShowBytes(true),
		progressbar.OptionThrottle(100*time.Millisecond),
		progressbar.OptionClearOnFinish(),
		progressbar.OptionSetSpinnerChangeInterval(0),
		progressbar.OptionSetVisibility(visible))
}

func printEntry(w io.Writer, e decode.Entry, asJSON bool) {
	if !asJSON {
		fmt.Fprintf(w, "%8.2f s  %-5s  %s\n", e.At.Seconds(), e.Source, e.Label())
	}
	switch t := e.Transfer; {
	case t == nil:
	case asJSON:
		_ = json.NewEncoder(w).Encode(t)
	default:
		if t.BitOrder != "" {
			fmt.Fprintf(w, "%19s bit order %s\n", "", t.BitOrder)
		}
		printMSD(w, t.MSD, t.Error, t.Hex)
	}
}
