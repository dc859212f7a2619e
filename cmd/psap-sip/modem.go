package main

import (
	"bufio"
	"cmp"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"
	"strconv"

	"github.com/spf13/cobra"

	"example.com/psap-sip/internal/lab/offline"
	"example.com/psap-sip/internal/support/text"
	"example.com/psap-sip/internal/tables"
	"example.com/psap-sip/modem"
)

func modemCommand() *cobra.Command {
	cmd := commandGroup("modem", "Run either modem on PCM files")
	cmd.Long = `Run either modem on files: whole, or its receiver and transmitter apart.

IN is WAV or raw PCM, and OUT is raw 16-bit little-endian PCM at 8 kHz. A
receiver writes a LOG of what its transmitter is to send: on each line a sample's
number and START, NACK, ACK, HLACK 0000, PUSH, UPLINK fast, UPLINK robust, STOP or END.`
	openTables := tablesFlag(cmd)
	for _, side := range []struct {
		name, who string
		vehicle   bool
	}{{"psap", "the PSAP", false}, {"ivs", "the vehicle", true}} {
		cmd.AddCommand(
			receiveCommand(side.name+" IN OUT", "Answer a recording as "+side.who, side.vehicle, false, openTables),
			receiveCommand(side.name+"-rx IN LOG", "Run the receiver of "+side.who, side.vehicle, true, openTables),
			transmitCommand(side.name+"-tx LOG OUT", "Run the transmitter of "+side.who, side.vehicle, openTables),
		)
	}
	return cmd
}

// payloadFlag adds --msd for a vehicle. For a PSAP the payload is nil.
func payloadFlag(cmd *cobra.Command, vehicle bool) func(*tables.Set) (*modem.Payload, error) {
	if !vehicle {
		return func(*tables.Set) (*modem.Payload, error) { return nil, nil }
	}
	read := msdFlag(cmd)
	return func(set *tables.Set) (*modem.Payload, error) {
		octets, err := read()
		return set.Payload(octets), err
	}
}

func receiveCommand(use, short string, vehicle, writesLog bool, openTables func() (*tables.Set, error)) *cobra.Command {
	cmd := &cobra.Command{Use: use, Short: short, Args: withUsage(cobra.ExactArgs(2))}
	readPayload := payloadFlag(cmd, vehicle)
	var hlack string
	push := cmd.Flags().Bool("push", false, "begin with the vehicle's INITIATION, and not with START")
	if !vehicle {
		cmd.Flags().StringVar(&hlack, "hlack", "", "the four `BITS` that confirm a valid MSD, in place of assume.positive_ack")
	}
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		set, tablesErr := openTables()
		payload, payloadErr := readPayload(set)
		if err := errors.Join(tablesErr, payloadErr); err != nil {
			return err
		}
		bits, err := strconv.ParseUint(cmp.Or(hlack, set.Assumed().PositiveACK.String()), 2, 4)
		if err != nil {
			return fmt.Errorf("--hlack: %q is not four bits, such as 0010", hlack)
		}
		side := offline.PSAP(set, *push, uint8(bits))
		if vehicle {
			side = offline.IVS(set, payload, *push)
		}
		side.Name = args[0]
		side.Notice = func(n modem.Notice) { printNotice(cmd.OutOrStdout(), set, n) }
		return convertFile(cmd, args, func(in io.Reader, out io.Writer) error {
			if !writesLog {
				_, err := side.Run(in, out)
				return err
			}
			log, err := side.Run(in, io.Discard)
			fmt.Fprint(out, log)
			return err
		})
	}
	return cmd
}

func transmitCommand(use, short string, vehicle bool, openTables func() (*tables.Set, error)) *cobra.Command {
	cmd := &cobra.Command{Use: use, Short: short, Args: withUsage(cobra.ExactArgs(2))}
	readPayload := payloadFlag(cmd, vehicle)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		set, tablesErr := openTables()
		payload, payloadErr := readPayload(set)
		if err := errors.Join(tablesErr, payloadErr); err != nil {
			return err
		}
		return convertFile(cmd, args, func(in io.Reader, out io.Writer) error {
			data, err := text.Read(in)
			if err != nil {
				return err
			}
			log, err := offline.ParseLog(text.Decode(data))
			if err != nil {
				return err
			}
			return log.Render(set.Tables, payload, out)
		})
	}
	return cmd
}

// convertFile runs f with the file args[0] as its input, and the file args[1] as its output.
func convertFile(cmd *cobra.Command, args []string, f func(io.Reader, io.Writer) error) error {
	in, _, err := openInput(cmd, args[0], args[1])
	if err != nil {
		return err
	}
	defer in.Close()
	file, err := os.Create(args[1])
	if err != nil {
		return err
	}
	out := bufio.NewWriter(file)
	if err = f(in, out); err != nil {
		err = fmt.Errorf("%s: %w", args[0], err)
	}
	return errors.Join(err, out.Flush(), file.Close())
}

func printNotice(w io.Writer, set *tables.Set, n modem.Notice) {
	detail := map[modem.Kind]string{
		modem.Heard:   " " + n.Message.String(),
		modem.Sending: " " + n.Message.String(),
		modem.Synced:  ", " + n.Mode.String() + " mode",
		modem.Failed:  ": " + string(n.Fault),
	}[n.Kind]
	fmt.Fprintf(w, "%8.2f s  %s%s\n", n.At.Duration().Seconds(), n.Kind, detail)
	if n.Payload != nil {
		m, _, err := set.Decode(n.Payload)
		printMSD(w, m, fmt.Sprint(err), hex.EncodeToString(n.Payload[:]))
	}
}
