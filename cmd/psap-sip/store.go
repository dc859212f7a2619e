package main

import (
	"fmt"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
	"golang.org/x/term"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/records/database"
)

func copyCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "copy FROM TO",
		Short: "Copy all records into a new SQLite file or an empty PostgreSQL database",
		Args:  withUsage(cobra.ExactArgs(2)),
		Long: `Copy all records, as they stand at one moment, into a new SQLite file or an
empty PostgreSQL database. Each is written as store.url is. FROM may be in use,
and is not changed. If the copy fails, TO has no records.`,
		RunE: func(cmd *cobra.Command, args []string) error {
			from := config.DatabaseURL(args[0])
			to := config.DatabaseURL(args[1])
			for _, url := range []config.DatabaseURL{from, to} {
				if !url.Valid() {
					return fmt.Errorf("%q is neither a file nor a PostgreSQL URL; write it like psap.db or postgres://psap@db.example/psap", url)
				}
			}
			ctx, stop := signal.NotifyContext(cmd.Context(), syscall.SIGTERM, os.Interrupt)
			defer stop()
			bar := progressbar.NewOptions64(1,
				progressbar.OptionSetWriter(os.Stderr),
				progressbar.OptionShowCount(),
				progressbar.OptionThrottle(100*time.Millisecond),
				progressbar.OptionClearOnFinish(),
				progressbar.OptionSetVisibility(term.IsTerminal(int(os.Stderr.Fd()))))
			var copied int64
			err := database.Copy(ctx, from, to, func(done, total int64) {
				copied = done
				bar.ChangeMax64(total + 1) // one more step for the commit
				_ = bar.Set64(done)        // a failure to draw does not matter
			})
			_ = bar.Finish()
			if err == nil {
				fmt.Fprintf(cmd.OutOrStdout(), "copied %d rows from %v to %v\n", copied, from, to)
			}
			return err
		},
	}
}
