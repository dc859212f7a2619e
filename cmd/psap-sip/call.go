package main

import (
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/sip"
)

func callCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "call URI",
		Short: "Place an eCall as a simulated vehicle",
		Args:  withUsage(cobra.ExactArgs(1)),
		Long: `Place an eCall as a simulated vehicle, and exit 0 once its MSD is acknowledged.
Without --msd it sends a sample that is marked as a test call.

With --fault it misbehaves, so that a check of psap-sip test run fails:

` + faultTable(),
		Example: "  psap-sip call sip:112@127.0.0.1:5060\n  psap-sip call sip:112@127.0.0.1:5060 --ng --stay 1m",
	}
	var trip sim.Trip
	var vehicle sim.Vehicle
	flags := cmd.Flags()
	openTables := tablesFlag(cmd)
	payload := msdFlag(cmd)
	flags.BoolVar(&vehicle.NG, "ng", false, "send the MSD in the INVITE, to the eCall URN at URI's server")
	flags.BoolVar(&vehicle.KeepURI, "keep-uri", false, "with --ng, dial URI itself and not the URN")
	flags.StringVar(&trip.Identity.Number, "from", "+436770000112", "the caller's `NUMBER`")
	flags.StringVar(&trip.Identity.Name, "name", "", "the caller's display `NAME`")
	flags.BoolVar(&trip.Secure, "srtp", false, "offer SRTP")
	flags.DurationVar(&trip.Stay, "stay", 0, "stay in the call for up to this long, and answer requests for a new MSD")
	flags.StringVar(&trip.CA, "ca", "", "a PEM `FILE` with the certificates to trust over TLS")
	flags.BoolVar(&trip.Redial, "redial", false, "call again, for two minutes, if the call drops before the MSD is acknowledged")
	flags.DurationVar(&trip.Standby, "standby", 0, "after the call, wait this long for a call-back")
	fault := flags.String("fault", "", "misbehave in the way of this `NAME`; implies --redial")
	mode := flags.String("mode", "push", "push sends INITIATION; pull waits for START")
	codec := flags.String("codec", "pcma", "pcma or pcmu to offer that first; amr or amr-wb to offer only that")
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		vehicle.Pull = strings.EqualFold(*mode, "pull")
		if !vehicle.Pull && !strings.EqualFold(*mode, "push") {
			return fmt.Errorf("--mode: %q is neither push nor pull", *mode)
		}
		if trip.Codec, err = parseCodec(*codec); err != nil {
			return fmt.Errorf("--codec: %w", err)
		}
		if trip.Target, err = sip.ParseURI(args[0]); err != nil {
			return err
		}
		if vehicle.MSD, err = payload(); err != nil {
			return err
		}
		set, err := openTables()
		if err != nil {
			return err
		}
		vehicle.Tables = set.Tables
		vehicle.Assumed = new(set.Assumed())
		if *fault != "" {
			trip.Redial = true
			if vehicle, err = vehicle.WithFault(*fault); err != nil {
				return fmt.Errorf("--fault: %w", err)
			}
		}
		trip.Vehicle = &vehicle
		trip.Voice = sim.CallerVoice
		ctx, stop := signal.NotifyContext(cmd.Context(), syscall.SIGTERM, os.Interrupt)
		defer stop()
		return trip.Run(ctx, cmd.OutOrStdout())
	}
	return cmd
}

func parseCodec(name string) (sip.Codec, error) {
	var codec config.Codec
	if err := codec.UnmarshalText([]byte(name)); err != nil {
		return "", err
	}
	return codec.SIP(), codec.Require()
}

func faultTable() string {
	var table strings.Builder
	w := tabwriter.NewWriter(&table, 0, 0, 2, ' ', 0)
	fmt.Fprint(w, "  FAULT\tCHECK\tTHE VEHICLE")
	for _, f := range sim.Faults {
		fmt.Fprintf(w, "\n  %s\t%s\t%s", f.Fault, f.Check, f.Does)
	}
	_ = w.Flush() // a strings.Builder never fails
	return table.String()
}
