package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/lab/bench"
	"example.com/psap-sip/internal/lab/cases"
	"example.com/psap-sip/internal/lab/report"
	"example.com/psap-sip/internal/lab/suite"
	"example.com/psap-sip/internal/support/audio"
	"example.com/psap-sip/sip"
)

func testRunCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "run CASE…",
		Short: "Run cases on a vehicle",
		Args:  withUsage(cobra.MinimumNArgs(1)),
		Long: `Listen as serve would, and run each case on the vehicle's next call. CASE is a name
from test list, a pattern such as 'ng-*', or all. Ctrl-C still writes the report.
Exits 0 if all cases pass, 1 if one fails, and 2 otherwise.`,
		Example: `  psap-sip test run inband-msd ng-msd -c lab.yaml --vehicle vehicle.yaml --report out
  psap-sip test run 'ng-*' --watch 5s --trigger 'psap-sip call $ECALL_URI --ng --stay 1m'`,
	}
	s := &suite.Suite{Options: cases.Defaults()}
	run := suiteFlags(cmd, s)
	path := configFlag(cmd)
	flags := cmd.Flags()
	vehicle := flags.String("vehicle", "", "a YAML `FILE` with what the maker declares, and where the vehicle stands")
	trigger := flags.String("trigger", "", "a shell `COMMAND` that starts each call; it gets $ECALL_CASE, $ECALL_KIND and $ECALL_URI")
	flags.DurationVar(&s.Wait, "wait", 2*time.Minute, "how long to wait for each call")
	optionFlags(cmd, s)
	cmd.RunE = func(_ *cobra.Command, args []string) (err error) {
		if s.Cases, err = cases.Select(cases.Vehicle, args); err != nil {
			return err
		}
		if s.Wait <= 0 || s.Watch <= 0 || s.CallBackAfter < 0 {
			return errors.New("--wait, --watch and --call-back-after must be lengths of time, such as 30s")
		}
		if *vehicle != "" {
			if s.Declared, err = cases.LoadDeclaration(*vehicle); err != nil {
				return fmt.Errorf("--vehicle: %w", err)
			}
		}
		if *trigger != "" {
			s.Trigger = suite.Command(*trigger)
		}
		settings, err := config.Load(*path)
		if err != nil {
			return err
		}
		return run(func(ctx context.Context) (bench.Verdict, error) { return s.TestVehicle(ctx, settings) })
	}
	return cmd
}

func optionFlags(cmd *cobra.Command, s *suite.Suite) {
	flags := cmd.Flags()
	flags.DurationVar(&s.Watch, "watch", s.Watch, "how long to watch for a call that must not come")
	flags.DurationVar(&s.CallBackAfter, "call-back-after", s.CallBackAfter, "when to call back; a vehicle must answer after 56m, and not after 63m")
	flags.BoolVar(&s.SteadySound, "steady-sound", false, "a sound plays at the microphone all the time, so silence is a failure")
	flags.BoolVar(&s.EchoFree, "echo-free", false, "the line has no echo, so a tone that returns has passed through the vehicle")
	flags.Func("activation", "the `KIND` of eCall that you set off: manual, automatic or test", func(text string) error {
		s.Activation = event.Kind(strings.ToLower(text))
		if !slices.Contains([]event.Kind{event.Manual, event.Automatic, event.Test}, s.Activation) {
			return errors.New("write manual, automatic or test")
		}
		return nil
	})
	flags.Func("triggered", "the `TIME` of the trigger, if not the call's arrival", func(text string) (err error) {
		if s.Triggered, err = time.Parse(time.RFC3339, text); err != nil {
			return errors.New("write it like 2026-03-01T14:30:00+01:00")
		}
		return nil
	})
	flags.Func("busy", "the `STATUS` of ng-busy: 486 (the default), 600 or 603", func(text string) error {
		status, _ := strconv.Atoi(text) // an error gives 0, which is rejected below
		s.Busy = sip.Status(status)
		if !slices.Contains([]sip.Status{sip.BusyHere, sip.BusyEverywhere, sip.Declined}, s.Busy) {
			return errors.New("write 486, 600 or 603")
		}
		return nil
	})
	flags.Func("play", "a WAV `FILE` for the case voice, in place of a tone", func(path string) error {
		frames, err := audio.LoadAnnouncement(path)
		for _, frame := range frames {
			s.Play = append(s.Play, frame[:]...)
		}
		return err
	})
	flags.Func("note", "a `TEXT` for the report, such as the tester's name or the firmware; may be repeated", func(text string) error {
		s.Facts = append(s.Facts, report.Fact{Name: "Note", Value: text})
		return nil
	})
}
