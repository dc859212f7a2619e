// Command load measures an endpoint under load, from a second process on
// loopback, against a bare UDP echo in the same run. It needs Linux.
package main

import (
	"context"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"text/tabwriter"
	"time"
)

func main() {
	binary := flag.String("binary", "bin/psap-sip", "the endpoint")
	recording := flag.String("recording", "modem/testdata/push-call-amr74.wav", "what each in-band vehicle sends")
	only := flag.String("only", "", "run one part: bridged, pile-up or churn")
	echo := flag.Int("echo", 0, "be the echo, with so many sockets")
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	ctx, cancel := context.WithTimeout(ctx, 10*time.Minute)
	var err error
	if *echo > 0 {
		err = serveEcho(*echo)
	} else {
		err = measure(ctx, *binary, *recording, *only)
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
	verdict := map[bool]string{true: "met", false: "MISSED"}[met]
	if !met {
		r.missed++
	}
	fmt.Fprintf(r, "%s\t%s\t%s\t%s\n", what, figure, target, verdict)
}

func (r *report) note(what, format string, args ...any) {
	fmt.Fprintf(r, "%s\t%s\t\t\n", what, fmt.Sprintf(format, args...))
}

func measure(ctx context.Context, binary, recording, only string) error {
	r := &report{Writer: tabwriter.NewWriter(os.Stdout, 0, 0, 3, ' ', 0)}
	defer r.Flush()
	for _, part := range []struct {
		name string
		run  func(context.Context, *bench, *report) error
	}{{"bridged", bridged}, {"pile-up", pileUp(recording)}, {"churn", churn}} {
		if only != "" && only != part.name {
			continue
		}
		fmt.Fprintln(os.Stderr, "measuring:", part.name)
		b, err := newBench(ctx, binary)
		if err != nil {
			return err
		}
		err = part.run(ctx, b, r)
		b.close()
		if err != nil {
			return fmt.Errorf("%s: %w", part.name, err)
		}
	}
	fmt.Fprintf(r, "\n%d targets missed.\n", r.missed)
	return nil
}
