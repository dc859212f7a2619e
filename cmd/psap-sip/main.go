// Command psap-sip answers eCalls over SIP. It also has tools to test, decode and administer.
package main

import (
	"errors"
	"fmt"
	"log/slog"
	"os"
	"runtime/debug"

	"github.com/spf13/cobra"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/support/systemd"
	"example.com/psap-sip/internal/tables"
)

// version is set by the linker for a release.
var version string

func main() {
	err := newRoot().Execute()
	if err == nil {
		return
	}
	exit, hasCode := errors.AsType[exitError](err)
	if !hasCode {
		exit = exitError{1, err}
	}
	if exit.cause != nil {
		fmt.Fprintln(systemd.AtLevel(os.Stderr, slog.LevelError), "psap-sip:", exit.cause)
	}
	os.Exit(exit.code)
}

// warn prints a warning on standard error.
func warn(cmd *cobra.Command, warning string) {
	fmt.Fprintln(systemd.AtLevel(cmd.ErrOrStderr(), slog.LevelWarn), "psap-sip: warning:", warning)
}

// exitError makes the program exit with a code. If cause is nil, no message is printed.
type exitError struct {
	code  int
	cause error
}

func (e exitError) Error() string { return fmt.Sprint(e.cause) }

func newRoot() *cobra.Command {
	root := &cobra.Command{
		Use:           "psap-sip",
		Short:         "An eCall answering point for SIP trunks",
		Version:       buildVersion(),
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	root.SetFlagErrorFunc(usageError)
	root.AddCommand(
		serveCommand(),
		reloadCommand(),
		demoCommand(),
		callCommand(),
		testCommand(),
		decodeCommand(),
		modemCommand(),
		passwordCommand(),
		tokenCommand(),
		healthCommand(),
		commandGroup("msd", "Turn an MSD into text or JSON, and back", msdDecodeCommand(), msdEncodeCommand()),
		commandGroup("tables", "Take the modem's tables from your copy of TS 26.268", importCommand(), verifyCommand()),
		commandGroup("store", "Work with the records", copyCommand()),
		commandGroup("config", "Work with the settings", checkCommand()),
	)
	return root
}

func buildVersion() string {
	if info, ok := debug.ReadBuildInfo(); ok && version == "" {
		return info.Main.Version
	}
	return version
}

// commandGroup returns a command that only has subcommands. Unlike cobra's default, it fails on a misspelt subcommand.
func commandGroup(name, short string, commands ...*cobra.Command) *cobra.Command {
	cmd := &cobra.Command{
		Use:   name,
		Short: short,
		Args:  withUsage(cobra.NoArgs),
		RunE:  func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	cmd.AddCommand(commands...)
	return cmd
}

// withUsage adds the command's usage line to an error about its arguments.
func withUsage(check cobra.PositionalArgs) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if err := check(cmd, args); err != nil {
			return usageError(cmd, err)
		}
		return nil
	}
}

func usageError(cmd *cobra.Command, err error) error {
	return fmt.Errorf("%w\nusage: %s; see %s --help", err, cmd.UseLine(), cmd.CommandPath())
}

// tablesFlag adds --tables and -c, and returns the function that opens the tables with the settings applied.
// --tables wins over modem.tables. Without -c, no settings are read, not even from the environment.
func tablesFlag(cmd *cobra.Command) func() (*tables.Set, error) {
	path := cmd.PersistentFlags().String("tables", "lab", "the modem's tables: a `FILE` from tables import, or lab")
	settingsPath := cmd.PersistentFlags().StringP("config", "c", "", "the settings of serve, a YAML `FILE`, for modem.tables and the section assume")
	return func() (*tables.Set, error) {
		if *settingsPath == "" {
			return tables.Open(*path)
		}
		settings, err := config.Load(*settingsPath)
		if err != nil {
			return nil, err
		}
		source := *path
		switch {
		case cmd.PersistentFlags().Changed("tables"):
		case settings.Modem.Tables == config.NoTables:
			warn(cmd, "modem.tables is none, so the lab tables are used; name others with --tables")
		default:
			source = string(settings.Modem.Tables)
		}
		set, err := tables.Open(source)
		if err != nil {
			return nil, err
		}
		return set.With(settings.Assume), nil
	}
}
