package main

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"example.com/psap-sip/internal/lab/bench"
	"example.com/psap-sip/internal/lab/suite"
	"example.com/psap-sip/media"
)

// seriesFlags adds the flags that repeat the cases, pause between them, and impair the line.
func seriesFlags(cmd *cobra.Command, s *suite.Suite) {
	flags := cmd.Flags()
	flags.BoolVar(&s.Pause, "pause", false, "ask between cases for ready, repeat or skip; on by default if you start the calls by hand at a terminal")
	flags.Func("repeat", "run each case `N` times, and report the success rate and the spread of the times", func(text string) (err error) {
		if s.Repeat, err = strconv.Atoi(text); err != nil || s.Repeat < 1 || s.Repeat > suite.MaxRepeat {
			return fmt.Errorf("write a number from 1 to %d", suite.MaxRepeat)
		}
		return nil
	})
	flags.Func("loss", "lose this `PERCENT` of the audio's packets in each direction, such as 5%", func(text string) (err error) {
		s.Impairment.Loss, err = parseLoss(text)
		return err
	})
	flags.Func("delay", "delay the audio by this `TIME` in each direction, such as 300ms", func(text string) error {
		delay, err := time.ParseDuration(text)
		if err != nil || delay < 0 || delay > bench.MaxAddedDelay {
			return fmt.Errorf("write a time of up to %v, such as 300ms", bench.MaxAddedDelay)
		}
		s.Impairment.Delay = delay.Round(media.FrameDuration)
		return nil
	})
}

// parseLoss reads a percentage, and returns it as a share.
func parseLoss(text string) (float64, error) {
	digits, hasSign := strings.CutSuffix(strings.TrimSpace(text), "%")
	percent, err := strconv.ParseFloat(strings.TrimSpace(digits), 64)
	isInRange := 0 <= percent && percent <= 100*bench.MaxAddedLoss
	switch {
	case err != nil || !isInRange:
		return 0, fmt.Errorf("write a percentage of up to %v, such as 5%%", 100*bench.MaxAddedLoss)
	case !hasSign && 0 < percent && percent < 1:
		return 0, fmt.Errorf("this may be a share or a percentage; write %.3g%% or %v%%", 100*percent, percent)
	}
	return percent / 100, nil
}
