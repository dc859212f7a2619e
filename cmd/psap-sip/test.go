package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"example.com/psap-sip/internal/lab/bench"
	"example.com/psap-sip/internal/lab/cases"
	"example.com/psap-sip/internal/lab/suite"
	"example.com/psap-sip/sip"
)

// The exit codes of a test, besides 0.
const (
	testFailed    = 1
	testUndecided = 2
)

// withUndecidedExitCode makes cmd exit with code 2 on any error that has no code of its own.
// The default code, 1, would mean that a test has failed.
func withUndecidedExitCode(cmd *cobra.Command) *cobra.Command {
	coded := func(err error) error {
		if _, has := errors.AsType[exitError](err); has || err == nil {
			return err
		}
		return exitError{testUndecided, err}
	}
	args, run := cmd.Args, cmd.RunE
	cmd.Args = func(cmd *cobra.Command, given []string) error { return coded(args(cmd, given)) }
	cmd.RunE = func(cmd *cobra.Command, given []string) error { return coded(run(cmd, given)) }
	cmd.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error { return coded(usageError(cmd, err)) })
	return cmd
}

func testCommand() *cobra.Command {
	return withUndecidedExitCode(commandGroup("test", "Test a vehicle or an answering point, and file a report",
		withUndecidedExitCode(testListCommand()), withUndecidedExitCode(testRunCommand()), withUndecidedExitCode(testPSAPCommand())))
}

func testListCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "list", Short: "Show the cases for vehicles", Args: withUsage(cobra.NoArgs)}
	asJSON := cmd.Flags().Bool("json", false, "print a JSON line for each case")
	psap := cmd.Flags().Bool("psap", false, "show those for answering points")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		subject := cases.Vehicle
		if *psap {
			subject = cases.PSAP
		}
		w := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
		for _, c := range cases.For(subject) {
			if !*asJSON {
				fmt.Fprintf(w, "%s\t%s\n", c.Name, c.Purpose())
			} else if err := json.NewEncoder(w).Encode(c); err != nil {
				return err
			}
		}
		return w.Flush()
	}
	return cmd
}

// suiteFlags adds the flags that "test run" and "test psap" share.
// It returns a function that runs the suite, and converts the verdict to an exit code.
func suiteFlags(cmd *cobra.Command, s *suite.Suite) func(run func(context.Context) (bench.Verdict, error)) error {
	asJSON := cmd.Flags().Bool("json", false, "print a JSON line for each case, and all else on standard error")
	cmd.Flags().StringVar(&s.Report, "report", "", "write the report, with audio and captures, into this `DIR`")
	seriesFlags(cmd, s)
	return func(run func(context.Context) (bench.Verdict, error)) error {
		out := cmd.OutOrStdout()
		if *asJSON {
			s.JSON = out
			out = cmd.ErrOrStderr()
		}
		s.Console = suite.NewConsole(cmd.InOrStdin(), out)
		if !cmd.Flags().Changed("pause") {
			triggersByHand := s.Trigger == nil && s.Target.IsZero()
			s.Pause = triggersByHand && s.Console.Interactive()
		}
		s.Version = buildVersion()
		signal.Ignore(syscall.SIGPIPE)
		ctx, stop := signal.NotifyContext(cmd.Context(), syscall.SIGTERM, syscall.SIGHUP, os.Interrupt)
		defer stop()
		verdict, err := run(ctx)
		switch {
		case verdict == bench.Fail:
			return exitError{testFailed, err}
		case verdict != bench.Pass || err != nil:
			return exitError{testUndecided, err}
		}
		return nil
	}
}

func testPSAPCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "psap URI [CASE…]",
		Short: "Turn the simulated vehicle on an answering point",
		Args:  withUsage(cobra.MinimumNArgs(1)),
		Long: `Turn the simulated vehicle on an answering point. Every MSD is marked as a test
call, but the calls ring there. CASE is a name from test list --psap, or a pattern
such as 'psap-ng*'. Without one, all cases run.
Exits 0 if all cases pass, 1 if one fails, and 2 otherwise.`,
	}
	s := &suite.Suite{Cases: cases.For(cases.PSAP), Wait: time.Minute}
	run := suiteFlags(cmd, s)
	openTables := tablesFlag(cmd)
	consent := cmd.Flags().Bool("yes", false, "call an answering point that is not on loopback")
	ca := cmd.Flags().String("ca", "", "a PEM `FILE` with the certificates to trust over TLS")
	cmd.Flags().Func("pull", "the `URI` of its line in pull mode, if it has one", func(text string) (err error) {
		s.PullTarget, err = sip.ParseURI(text)
		return err
	})
	cmd.RunE = func(_ *cobra.Command, args []string) (err error) {
		if s.Target, err = sip.ParseURI(args[0]); err != nil {
			return err
		}
		if patterns := args[1:]; len(patterns) > 0 {
			if s.Cases, err = cases.Select(cases.PSAP, patterns); err != nil {
				return err
			}
		}
		set, err := openTables()
		if err != nil {
			return err
		}
		return run(func(ctx context.Context) (bench.Verdict, error) { return s.TestPSAP(ctx, set, *ca, *consent) })
	}
	return cmd
}
