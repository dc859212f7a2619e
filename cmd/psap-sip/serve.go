package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"slices"
	"syscall"

	"github.com/coreos/go-systemd/v22/daemon"
	"github.com/spf13/cobra"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/lab/demo"
	"example.com/psap-sip/internal/server"
	"example.com/psap-sip/internal/support/systemd"
)

func configFlag(cmd *cobra.Command) *string {
	return cmd.Flags().StringP("config", "c", "", "the settings, a YAML `FILE`; without one, the defaults")
}

func noArgs(_ *cobra.Command, args []string) error {
	if len(args) > 0 {
		return fmt.Errorf("unexpected argument %q; name a settings file with -c", args[0])
	}
	return nil
}

func serveCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Run a node",
		Args:  withUsage(noArgs),
		Long: `Run a node. Logs go to standard error.

SIGHUP reloads the settings. SIGTERM or Ctrl-C turns new calls away and waits
for the others to end; a second one hangs them up.`,
	}
	path := configFlag(cmd)
	events := cmd.Flags().Bool("events", false, "print each event as a JSON line on standard output")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		settings, err := config.Load(*path)
		if err != nil {
			return err
		}
		var level slog.LevelVar
		level.Set(settings.Log.Level)
		options := server.Options{Log: newLogger(cmd.ErrOrStderr(), settings.Log.Format, &level), Version: buildVersion()}
		if *events {
			out := json.NewEncoder(systemd.AtLevel(cmd.OutOrStdout(), slog.LevelInfo))
			options.OnEvent = func(e event.Event) { _ = out.Encode(e) } // calls must go on if the reader has gone
		}
		reloads := make(chan os.Signal, 1)
		stops := make(chan os.Signal, 2)
		signal.Ignore(syscall.SIGPIPE)
		signal.Notify(reloads, syscall.SIGHUP)
		signal.Notify(stops, syscall.SIGTERM, os.Interrupt)
		s, err := server.Start(settings, options)
		if err != nil {
			return err
		}
		return supervise(s, &reloader{server: s, path: *path, log: options.Log, level: &level, environment: os.Environ()}, reloads, stops)
	}
	return cmd
}

// supervise acts on signals and on systemd's requests until the server has stopped.
func supervise(s *server.Server, settings *reloader, reloads, stops <-chan os.Signal) error {
	log := settings.log
	running, stop := context.WithCancel(context.Background())
	defer stop()
	requests, err := systemd.ListenForReloads(running)
	if err != nil {
		log.Warn("systemctl reload will not report its result", "error", err)
	}
	systemd.Notify(log, daemon.SdNotifyReady)
	go systemd.FeedWatchdog(running, log, s.CheckAlive)

	drainCtx, hangUp := context.WithCancel(context.Background())
	defer hangUp()
	var stopped chan error // nil until the first signal to stop
	for {
		select {
		case <-reloads:
			settings.onSignal()
		case request := <-requests:
			settings.onRequest(request)
		case <-stops:
			if stopped != nil {
				hangUp()
				continue
			}
			log.Info("draining: calls in progress run to their end; signal again to hang them up")
			systemd.Notify(log, daemon.SdNotifyStopping)
			stopped = make(chan error)
			go func() { stopped <- s.Shutdown(drainCtx) }()
		case err := <-stopped:
			return err
		}
	}
}

func newLogger(w io.Writer, format config.LogFormat, level slog.Leveler) *slog.Logger {
	options := &slog.HandlerOptions{Level: level}
	return slog.New(systemd.LogHandler(w, func(w io.Writer) slog.Handler {
		if format == config.JSON {
			return slog.NewJSONHandler(w, options)
		}
		return slog.NewTextHandler(w, options)
	}))
}

func checkCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "check", Short: "Validate the settings, and print those in force", Args: withUsage(noArgs)}
	path := configFlag(cmd)
	quiet := cmd.Flags().BoolP("quiet", "q", false, "print only errors and warnings")
	skipMap := cmd.Flags().Bool("skip-map", false, "do not read map.file, without which serve starts too")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		settings, err := config.Load(*path)
		if err != nil {
			return err
		}
		checked := *settings
		if *skipMap {
			checked.Map.File = ""
		}
		if err := server.Check(&checked); err != nil {
			return err
		}
		checkWritable := systemd.CheckWritable
		if sandbox := systemd.SandboxFor(cmd.Context(), *path); sandbox != nil {
			checkWritable = sandbox.CheckWritable
		}
		for _, warning := range slices.Concat(settings.Warnings, server.StorageProblems(settings.Store, checkWritable)) {
			warn(cmd, warning)
		}
		if *quiet {
			return nil
		}
		return settings.Print(cmd.OutOrStdout())
	}
	return cmd
}

func demoCommand() *cobra.Command {
	var o demo.Options
	var lab bool
	var folder string
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Run a node, an operator and a vehicle on loopback",
		Args:  withUsage(cobra.NoArgs),
		RunE: func(cmd *cobra.Command, _ []string) error {
			ctx, stop := signal.NotifyContext(cmd.Context(), syscall.SIGTERM, os.Interrupt)
			defer stop()
			o.Out = cmd.OutOrStdout()
			o.Log = newLogger(cmd.ErrOrStderr(), "", slog.LevelError)
			if lab {
				return demo.Lab(ctx, o.Out, folder, buildVersion())
			}
			return demo.Run(ctx, o)
		},
	}
	cmd.Flags().BoolVar(&o.NG, "ng", false, "send the MSD in the INVITE")
	cmd.Flags().BoolVar(&o.Stay, "stay", false, "keep running, with the console, calls of different kinds, and contacts to add")
	cmd.Flags().StringVar(&o.Map, "map", "", "with --stay, an MBTiles `FILE` for the console's map")
	cmd.Flags().BoolVar(&lab, "lab", false, "run the lab's test cases on the simulated vehicle, and leave a report")
	cmd.Flags().StringVar(&folder, "report", "", "with --lab, the `DIR` for the report; without it, a new temporary one")
	cmd.MarkFlagsMutuallyExclusive("lab", "ng")
	cmd.MarkFlagsMutuallyExclusive("lab", "stay")
	return cmd
}
