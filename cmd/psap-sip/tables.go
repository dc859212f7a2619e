package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"example.com/psap-sip/internal/tables"
)

func importCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "import ARCHIVE -o FILE",
		Short: "Read the tables from the zip of TS 26.268 or its unpacked folder, and prove them",
		Args:  withUsage(cobra.ExactArgs(1)),
	}
	output := cmd.Flags().StringP("output", "o", "", "the `FILE` to write")
	_ = cmd.MarkFlagRequired("output") // fails only for an unknown flag
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		archive, _, err := openInput(cmd, args[0], *output)
		if err != nil {
			return err
		}
		_ = archive.Close()
		report, err := tables.Import(args[0])
		printErr := report.Print(cmd.OutOrStdout())
		if err != nil {
			return fmt.Errorf("%w\nNo file was written for the tables. %s", err, saveFailure(&report, filepath.Dir(*output), cmd.Root().Version))
		}
		if err := report.Set.Save(*output); err != nil {
			return err
		}
		fmt.Fprintf(cmd.OutOrStdout(), "Wrote %s. Name it in modem.tables, or with --tables.\n", *output)
		return printErr
	}
	return cmd
}

// saveFailure saves the report of a failed import in a folder, or else among the temporary files. It returns what to tell the user.
func saveFailure(report *tables.Report, folder, version string) string {
	path, err := report.SaveFailure(folder, version)
	if err != nil {
		path, err = report.SaveFailure(os.TempDir(), version)
	}
	if err != nil {
		return fmt.Sprintf("The report could not be written either: %v", err)
	}
	return fmt.Sprintf("If you need help, send us %s. It has none of the tables' values", path)
}

func verifyCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "verify FILE [ARCHIVE]",
		Short: "Check a tables file, and with ARCHIVE repeat the checks on its recordings",
		Args:  withUsage(cobra.RangeArgs(1, 2)),
		RunE: func(cmd *cobra.Command, args []string) error {
			set, err := tables.Open(args[0])
			if err != nil {
				return err
			}
			var archive string
			if len(args) > 1 {
				archive = args[1]
			}
			report, err := tables.Verify(set, archive)
			err = errors.Join(err, report.Print(cmd.OutOrStdout()))
			if err == nil && len(args) == 1 {
				fmt.Fprintln(cmd.OutOrStdout(), "The checksum is good. These cases are our own signals; name the archive too, to check against its recordings.")
			}
			return err
		},
	}
}
