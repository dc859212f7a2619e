package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"example.com/psap-sip/internal/lab/paste"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/support/text"
	"example.com/psap-sip/msd"
)

// readInput returns standard input for "-", the content of a file, or else the argument itself.
func readInput(cmd *cobra.Command, argument string) ([]byte, error) {
	if argument == "-" {
		return text.Read(cmd.InOrStdin())
	}
	if _, err := os.Stat(argument); err == nil || looksLikePath(argument) {
		return text.ReadFile(argument)
	}
	return []byte(argument), nil
}

// looksLikePath reports whether an argument that names no file was probably meant
// as a path, and not as hex, base64, a line of a log or JSON.
func looksLikePath(argument string) bool {
	isPaste := strings.ContainsAny(argument, "{=\"'\n") || strings.Contains(argument, "  ") || strings.Contains(argument, `\x0`) || paste.HasMSD(argument)
	return !isPaste && (strings.Contains(argument, ".") || strings.HasPrefix(argument, "/"))
}

// readOctets reads exactly one MSD, given as hex, base64 or binary.
func readOctets(cmd *cobra.Command, argument string) ([]byte, error) {
	data, err := readInput(cmd, argument)
	if err != nil {
		return nil, err
	}
	passages := paste.Parse(data)
	found, _, _ := paste.DecodeAll(passages[0].Octets)
	if count := max(len(found), len(passages)); count > 1 {
		return nil, fmt.Errorf("it holds %d MSDs; give one", count)
	}
	return passages[0].Octets, passages[0].Err
}

// msdFlag adds --msd, and returns the function that reads it. The octets need not be a valid MSD: labs send broken ones.
func msdFlag(cmd *cobra.Command) func() ([]byte, error) {
	given := cmd.Flags().String("msd", "", "the MSD as `HEX`, base64 or a file; without it, a sample")
	return func() ([]byte, error) {
		if !cmd.Flags().Changed("msd") {
			return sim.SampleMSD().Encode()
		}
		octets, err := readOctets(cmd, *given)
		if err == nil && len(octets) > msd.MaxSize {
			err = fmt.Errorf("it has %d octets, and the limit is %d", len(octets), msd.MaxSize)
		}
		if err != nil {
			return nil, fmt.Errorf("--msd: %w", err)
		}
		return octets, nil
	}
}

func msdDecodeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "decode HEX|FILE|-",
		Short:   "Show the MSDs in hex, base64, binary, a log, a table or JSON",
		Args:    withUsage(cobra.MinimumNArgs(1)),
		Example: "  psap-sip msd decode 0324101e03aa92d1ccb4614a2800000000289b4bb4e85c52c13e841c1b84816c00fb404fa010",
	}
	asJSON := cmd.Flags().Bool("json", false, "print JSON")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		data, err := readInput(cmd, strings.Join(args, " "))
		if err != nil {
			return err
		}
		passages := paste.Parse(data)
		var faults []error
		for _, p := range passages {
			err := showMSDs(cmd, p, *asJSON, len(passages) > 1)
			if err != nil && len(passages) > 1 {
				err = fmt.Errorf("line %d: %w", p.Line, err)
			}
			faults = append(faults, err)
		}
		return errors.Join(faults...)
	}
	return cmd
}

func showMSDs(cmd *cobra.Command, p paste.Passage, asJSON, oneOfSeveral bool) error {
	if p.Err != nil {
		return p.Err
	}
	all, rest, err := paste.DecodeAll(p.Octets)
	for _, m := range all {
		switch out := cmd.OutOrStdout(); {
		case asJSON:
			err = json.NewEncoder(out).Encode(m)
		case oneOfSeveral || len(all) > 1:
			_, err = fmt.Fprintln(out, m)
		default:
			_, err = fmt.Fprint(out, m)
		}
	}
	if len(rest) > 0 {
		fmt.Fprintf(cmd.ErrOrStderr(), "psap-sip: warning: %d more octets follow, which are no MSD: %.40x\n", len(rest), rest)
	}
	return err
}

func msdEncodeCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "encode [JSON|FILE|-]",
		Short:   "Turn JSON, as msd decode --json prints it, into hex",
		Args:    withUsage(cobra.MaximumNArgs(1)),
		Example: `  psap-sip msd encode '{"test_call": true, "position_trusted": true, "vehicle_type": "M1", "vin": "WM9TESTCALL000001", "position": {"latitude": 48.2, "longitude": 16.4}}'`,
		RunE: func(cmd *cobra.Command, args []string) error {
			source := "-"
			if len(args) > 0 {
				source = args[0]
			}
			data, err := readInput(cmd, source)
			if err != nil {
				return err
			}
			var m msd.MSD
			document := text.Decode(data)
			if err := json.Unmarshal([]byte(document), &m); err != nil {
				if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
					return fmt.Errorf("the input is not JSON: line %d: %w", 1+strings.Count(document[:syntax.Offset], "\n"), err)
				}
				return err
			}
			if err := checkAdditional(document, &m); err != nil {
				return err
			}
			octets, err := m.Encode()
			if err == nil {
				_, err = fmt.Fprintf(cmd.OutOrStdout(), "%x\n", octets)
			}
			return err
		},
	}
}

// printMSD writes an MSD, or why there is none, indented under a timeline.
func printMSD(w io.Writer, m *msd.MSD, problem, octets string) {
	lines := fmt.Sprintf("Not a valid MSD: %s\nOctets      %s", problem, cmp.Or(octets, "none"))
	if m != nil {
		lines = fmt.Sprintf("%vOctets      %x", m, m.Octets)
	}
	fmt.Fprintf(w, "\n  %s\n\n", strings.ReplaceAll(lines, "\n", "\n  "))
}
