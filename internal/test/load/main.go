// Command load measures a node under load, from a second process on
// loopback, against a bare UDP echo and rtpengine in the same run. It needs Linux.
package main

import (
	"context"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"slices"
	"strings"
	"text/tabwriter"
	"time"
)

var (
	program     = flag.String("binary", "bin/psap-sip", "the psap-sip program to measure")
	recording   = flag.String("recording", "modem/testdata/push-call-amr74.wav", "what each in-band vehicle sends")
	only        = flag.String("only", "", "run some parts, with commas between: few, many, transcoded, mixing, pile-up, churn")
	window      = flag.Duration("window", 15*time.Second, "for how long speech is measured")
	conferences = flag.Int("conferences", 40, "how many calls the part mixing makes at a time")
)

func main() {
	echo := flag.Int("echo", 0, "run as the echo, with this many sockets")
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	ctx, cancel := context.WithTimeout(ctx, 10*time.Minute)
	var err error
	if *echo > 0 {
		err = serveEcho(*echo)
	} else {
		err = measure(ctx)
	}
	cancel()
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "load:", err)
		os.Exit(1)
	}
}

// report prints each figure beside its target.
type report struct {
	*tabwriter.Writer
	missed int
}

func (r *report) row(what, figure, target string, met bool) {
	verdict := "met"
	if !met {
		verdict = "MISSED"
		r.missed++
	}
	fmt.Fprintf(r, "%s\t%s\t%s\t%s\n", what, figure, target, verdict)
}

func (r *report) note(what, format string, args ...any) {
	fmt.Fprintf(r, "%s\t%s\t\t\n", what, fmt.Sprintf(format, args...))
}

func measure(ctx context.Context) error {
	r := &report{Writer: tabwriter.NewWriter(os.Stdout, 0, 0, 3, ' ', 0)}
	defer r.Flush()
	for _, part := range []struct {
		name string
		run  func(context.Context, *report) error
	}{
		{"few", measureFewCalls},
		{"many", measureManyCalls},
		{"transcoded", measureTranscoding},
		{"mixing", measureMixing},
		{"pile-up", measurePileUp},
		{"churn", measureChurn},
	} {
		if *only != "" && !slices.Contains(strings.Split(*only, ","), part.name) {
			continue
		}
		fmt.Fprintln(os.Stderr, "measuring:", part.name)
		if err := part.run(ctx, r); err != nil {
			return fmt.Errorf("%s: %w", part.name, err)
		}
	}
	fmt.Fprintf(r, "\n%d targets missed.\n", r.missed)
	return nil
}
