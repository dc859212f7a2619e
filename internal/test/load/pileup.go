package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"os"
	"slices"
	"time"

	"example.com/psap-sip/internal/support/audio"
)

// measurePileUp starts 1,000 in-band eCalls within two seconds. Each call reaches an operator, who talks.
func measurePileUp(ctx context.Context, r *report) error {
	const (
		calls        = 1000
		betweenCalls = 1800 * time.Microsecond
		delivered    = `psap_msds_total{valid="true",via="inband"}`
	)
	file, err := os.ReadFile(*recording)
	if err != nil {
		return err
	}
	samples, err := audio.ReadAll(bytes.NewReader(file))
	if err != nil {
		return err
	}
	talk := slices.Repeat(voice(), 15)
	c, err := newCrowd(ctx, calls, 0, aLawScript(append(samples, talk...)), aLawScript(voice()))
	if err != nil {
		return err
	}
	defer c.close()
	t, err := startTrunk(ctx, *program, c)
	if err != nil {
		return err
	}
	defer t.close()

	began := time.Now()
	for n := range calls {
		pause(ctx, time.Until(began.Add(time.Duration(n)*betweenCalls)))
		_ = t.connect(n) // A call that fails shows as a missing MSD.
	}
	spread := time.Since(began)
	withMSD := 0
	pause(ctx, 8*time.Second)
	for err == nil && withMSD < calls && time.Since(began) < giveUpAfter {
		pause(ctx, 2*time.Second)
		withMSD, err = t.callsWithMSD(ctx)
	}
	m, readErr := t.read(ctx)
	figure := fmt.Sprintf("%d of %d, begun within %.1f s", withMSD, calls, spread.Seconds())
	r.row("In-band MSDs from a pile-up", figure, "all, within 2 s", withMSD == calls && spread <= 2*time.Second)
	r.note("Their mean time from the answer", "%.2f s", m[`psap_time_to_msd_seconds_sum{via="inband"}`]/m[delivered])
	r.note("Ticks within 10 ms meanwhile", "%.2f %%", 100-100*m["psap_frames_late_total"]/m["psap_frames_total"])
	return errors.Join(err, readErr)
}

// giveUpAfter is when every call's timers have run out.
const giveUpAfter = 30 * time.Second

// callsWithMSD counts the records that have an MSD. The metrics would count too many,
// as a replayed vehicle ignores its ACKs and may be decoded twice.
func (e *node) callsWithMSD(ctx context.Context) (n int, err error) {
	cursor := ""
	for {
		body, err := e.get(ctx, "/v1/calls?limit=500"+cursor)
		var page struct {
			Calls []struct{ MSD *struct{ VIN string } }
			Next  string
		}
		if err := errors.Join(err, json.Unmarshal(body, &page)); err != nil {
			return 0, err
		}
		for _, c := range page.Calls {
			if c.MSD != nil {
				n++
			}
		}
		if page.Next == "" {
			return n, nil
		}
		cursor = "&cursor=" + url.QueryEscape(page.Next)
	}
}
