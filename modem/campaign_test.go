package modem

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"example.com/psap-sip/internal/test/channel"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/media"
)

var (
	campaignCalls = flag.Int("campaign", 0, "run the whole campaign with this many calls on each channel")
	campaignOnly  = flag.String("channels", "", "a regular expression that selects the campaign's channels")
	campaignDocs  = flag.String("docs", "", "the folder in which the campaign writes its tables and chart")
)

func isWholeCampaign() bool { return *campaignCalls > 0 }

const (
	floor = 1440 * time.Millisecond // the end of version 0's data
	t8    = 20 * time.Second
)

// scenario is one simulated channel of the campaign, with the result that it must reach.
type scenario struct {
	name     string
	both     channel.Impairment // applies in both directions
	uplink   channel.Impairment // follows both, toward the PSAP only
	echo     channel.Impairment // returns our downlink into the uplink, after the codec
	acoustic channel.Impairment // returns what the vehicle hears into the uplink, before its codec
	scored   bool               // counts toward the ratio of time beyond the floor
	goal     float64            // the share of MSDs that must arrive
}

func loadCodecs(tb testing.TB) *channel.Codecs {
	tb.Helper()
	testenv.AMR(tb)
	c, err := channel.LoadCodecs()
	if err != nil {
		testenv.Missing(tb, channel.CodecPackages)
	}
	return c
}

func scenarios(c *channel.Codecs) []scenario {
	amr := func(m channel.AMRMode) channel.Impairment { return c.AMR(m, 0) }
	chain, offset := channel.Chain, channel.Delay(0, FrameSamples-1)
	all := []scenario{{name: "GSM full rate", both: c.GSM()}}
	for m := channel.AMR122; m >= channel.AMR475; m-- {
		all = append(all, scenario{name: m.String(), both: amr(m)})
	}
	all = append(all,
		scenario{name: "AMR 5.9, 300–3400 Hz", both: chain(amr(channel.AMR59), channel.Band())},
		scenario{name: "AMR 5.9, 5 % of frames zeroed", both: amr(channel.AMR59), uplink: channel.Zeroed(0.05)},
		scenario{name: "AMR 12.2, 20 % of frames zeroed", both: amr(channel.AMR122), uplink: channel.Zeroed(0.2)},
		scenario{name: "AMR 7.4 twice", both: chain(amr(channel.AMR74), offset, amr(channel.AMR74))},
		scenario{name: "AMR 5.9 then GSM", both: chain(amr(channel.AMR59), offset, c.GSM())},
	)
	for i := range all {
		all[i].scored = true
	}
	amr74, echo := amr(channel.AMR74), chain(channel.Band(), channel.Delay(200, 2400))
	all = append(all,
		scenario{name: "A-law only", both: chain()},
		scenario{name: "µ-law", both: channel.ULaw()},
		scenario{name: "AMR 7.4, −30 dB", both: amr74, uplink: channel.Gain(-30)},
		scenario{name: "AMR 7.4, +18 dB, clipped", both: amr74, uplink: channel.Gain(18)},
		scenario{name: "AMR 7.4, gain control", both: amr74, uplink: channel.AGC()},
		scenario{name: "AMR 7.4, noise at 6 dB", both: amr74, uplink: channel.Noise(6)},
		scenario{name: "noise at 0 dB", both: chain(), uplink: channel.Noise(0)},
		scenario{name: "AMR 7.4, inverted", both: chain(amr74, channel.Invert())},
		scenario{name: "AMR 7.4, 10 % of codec frames lost", both: c.AMR(channel.AMR74, 0.1)},
		scenario{name: "AMR 7.4, 20 % packet loss in bursts", both: amr74, uplink: channel.BurstLoss(0.2, 5)},
		scenario{name: "AMR 12.2, 40 % packet loss", both: amr(channel.AMR122), uplink: channel.PacketLoss(0.4), goal: 0.99},
		scenario{name: "AMR 4.75, 25 % packet loss", both: amr(channel.AMR475), uplink: channel.PacketLoss(0.25), goal: 0.99},
		scenario{name: "AMR 12.2, 40 % packet loss both ways", both: chain(amr(channel.AMR122), channel.PacketLoss(0.4)), goal: 0.99},
		scenario{name: "AMR 4.75, 25 % packet loss both ways", both: chain(amr(channel.AMR475), channel.PacketLoss(0.25)), goal: 0.99},
		scenario{name: "AMR 7.4, echo at −10 dB", both: amr74, echo: chain(echo, channel.Gain(-10))},
		scenario{name: "AMR 7.4, 2 slips a second", both: amr74, uplink: channel.Slips(2)},
		scenario{name: "AMR 7.4, handover", both: amr74, uplink: channel.Handover(14000, 22000, 1600, 200)},
		scenario{name: "AMR 7.4, drift of 200 ppm", both: amr74, uplink: channel.Drift(200)},
	)
	all = append(all,
		scenario{name: "AMR 12.2 on the wire, 10 % of frames lost", both: channel.Wire(media.AMR, 7, 0.1), goal: 0.99},
		scenario{name: "AMR 4.75 on the wire, 10 % of frames lost", both: channel.Wire(media.AMR, 0, 0.1)},
		scenario{name: "AMR-WB 12.65 on the wire", both: channel.Wire(media.AMRWB, 2, 0), goal: 1},
		scenario{name: "AMR-WB 12.65 on the wire, 10 % of frames lost", both: channel.Wire(media.AMRWB, 2, 0.1), goal: 0.99},
		scenario{name: "AMR-WB 6.6 on the wire, 10 % of frames lost", both: channel.Wire(media.AMRWB, 0, 0.1)},
	)
	for _, dB := range []float64{0, -6, -12} {
		path := chain(channel.Band(), channel.Delay(0, 3200), channel.Gain(dB))
		name := strings.Replace(fmt.Sprintf("AMR 12.2, echo at %v dB", dB), "-", "−", 1)
		all = append(all,
			scenario{name: name + " after the codec", both: amr(channel.AMR122), echo: path, goal: 1},
			scenario{name: name + " before the codec", both: amr(channel.AMR122), acoustic: path})
	}
	return all
}

// tally sums the calls of one receiver on one channel.
type tally struct {
	calls, arrived, wrong, badCandidates int
	total, worst, beyond, blocked        time.Duration
}

func (s tally) mean() time.Duration { return s.total / time.Duration(max(s.arrived, 1)) }

// call pulls one MSD. Its time runs from the start of the sync frame at the
// PSAP, and voice is blocked from the first START to the last acknowledgement.
func (s *tally) call(t *Tables, scenario scenario, seed uint64, octets int, plain bool) {
	r := rand.New(rand.NewPCG(seed, uint64(octets)))
	payload := randomPayload(r, octets)
	// The codec's frames cut the signal anywhere, and the network takes 100 ms each way.
	down := channel.Chain(channel.Delay(640, 640+FrameSamples-1), scenario.both)
	up := down
	if scenario.uplink != nil {
		up = channel.Chain(down, scenario.uplink)
	}
	l := newLoop(t, payload, r, channel.Chain(up, channel.ALaw()), channel.Chain(channel.ALaw(), down))
	if plain {
		l.decode = runPlain
		l.deafToEcho = true
	}
	if scenario.acoustic != nil {
		l.acoustic = scenario.acoustic(r)
	}
	if scenario.echo != nil {
		l.echo = scenario.echo(r)
	}
	s.calls++
	l.psap.SendStart()
	sync, synced := l.until(Synced, 5*time.Second)
	got, ok := l.until(Received, t8)
	if !synced || !ok {
		s.beyond += t8 - floor
		s.blocked += Sample(l.frames * FrameSamples).Duration()
		return
	}
	if *got.Payload != *payload {
		s.wrong++
	}
	if isWholeCampaign() { // Only the whole campaign reports the blocked voice, and the acknowledgements double a call's cost.
		l.psap.SendHlack(0)
		l.until(Finished, t8)
	}
	took := (got.At - sync.At).Duration()
	s.arrived++
	s.badCandidates += got.Progress.Candidates
	s.total, s.worst, s.beyond = s.total+took, max(s.worst, took), s.beyond+max(took-floor, 0)
	s.blocked += Sample(l.frames * FrameSamples).Duration()
}

// result is one channel's tallies, for MSDs of real size and for 140 random octets.
type result struct {
	scenario    scenario
	ours, plain [2]tally
}

var payloadSizes = [2]int{38, len(Payload{})}

func runCampaign(t *testing.T, scenarios []scenario, calls int) []result {
	tables, results := Lab(), make([]result, len(scenarios))
	var group sync.WaitGroup
	for i, scenario := range scenarios {
		res := &results[i]
		res.scenario = scenario
		group.Go(func() {
			for size, octets := range payloadSizes {
				for seed := range uint64(calls) {
					res.ours[size].call(tables, scenario, seed, octets, false)
				}
				if !isWholeCampaign() && !scenario.scored && res.ours[size].arrived == calls {
					continue // The plain receiver cannot do better, and nothing reads its times.
				}
				for seed := range uint64(calls) {
					res.plain[size].call(tables, scenario, seed, octets, true)
				}
			}
		})
	}
	group.Wait()
	for _, res := range results {
		for size, ours := range res.ours {
			if ours.wrong > 0 || ours.arrived < res.plain[size].arrived {
				t.Errorf("%s: %d MSDs arrived, %d of them wrong; the plain receiver got %d", res.scenario.name, ours.arrived, ours.wrong, res.plain[size].arrived)
			}
		}
		if ours := res.ours[0]; float64(ours.arrived) < res.scenario.goal*float64(calls) {
			t.Errorf("%s: only %d of %d MSDs arrived", res.scenario.name, ours.arrived, calls)
		}
	}
	return results
}

// ratio is our time beyond the floor over the plain receiver's, on the scored channels.
func ratio(results []result, size int) float64 {
	var ours, plain time.Duration
	for _, res := range results {
		if res.scenario.scored {
			ours, plain = ours+res.ours[size].beyond, plain+res.plain[size].beyond
		}
	}
	return float64(ours) / float64(max(plain, 1))
}

// TestCampaign runs two calls on every channel, or the number that -campaign gives.
func TestCampaign(t *testing.T) {
	var selected []scenario
	for _, scenario := range scenarios(loadCodecs(t)) {
		if regexp.MustCompile(*campaignOnly).MatchString(scenario.name) {
			selected = append(selected, scenario)
		}
	}
	results := runCampaign(t, selected, max(*campaignCalls, 2))
	for size, goal := range [2]float64{0.30, 0.55} {
		if got := ratio(results, size); got > goal {
			t.Errorf("%d octets: the time beyond the floor is %.2f of the plain receiver's; the goal is %.2f", payloadSizes[size], got, goal)
		}
	}
	if isWholeCampaign() {
		fmt.Print(report(results))
	}
	if *campaignDocs != "" {
		writeCampaignDocs(t, *campaignDocs, results)
	}
}

// report returns a Markdown table of the results for each payload size.
func report(results []result) string {
	var b strings.Builder
	for size, octets := range payloadSizes {
		fmt.Fprintf(&b, "\n## MSDs of %d octets\n\nOur time beyond the floor is **%.2f** of the plain receiver's.\n\n", octets, ratio(results, size))
		b.WriteString("| channel | arrived | mean ms | worst ms | voice blocked ms |\n|---|---|---|---|---|\n")
		var calls, bad, wrong int
		for _, res := range results {
			o, p := res.ours[size], res.plain[size]
			calls, bad, wrong = calls+o.arrived, bad+o.badCandidates, wrong+o.wrong
			mark := ""
			if res.scenario.scored {
				mark = " †"
			}
			fmt.Fprintf(&b, "| %s%s | %d (%d) | %d (%d) | %d (%d) | %d (%d) |\n", res.scenario.name, mark,
				o.arrived, p.arrived, o.mean().Milliseconds(), p.mean().Milliseconds(), o.worst.Milliseconds(), p.worst.Milliseconds(),
				o.blocked.Milliseconds()/int64(o.calls), p.blocked.Milliseconds()/int64(p.calls))
		}
		fmt.Fprintf(&b, "\nOf %d MSDs, %d were wrong. On average, %.2f wrong candidates reached the CRC for each MSD.\n",
			calls, wrong, float64(bad)/float64(max(calls, 1)))
	}
	return b.String()
}

// writeCampaignDocs replaces the text between the two markers of the results' page, and rewrites the chart.
func writeCampaignDocs(t *testing.T, folder string, results []result) {
	const begin, end = "<!-- campaign -->\n", "<!-- /campaign -->"
	path := filepath.Join(folder, "receiver-results.md")
	page, err := os.ReadFile(path)
	testenv.Check(t, err)
	head, rest, _ := strings.Cut(string(page), begin)
	_, tail, found := strings.Cut(rest, end)
	if !found {
		t.Fatalf("%s lacks the marker %q or %q", path, begin, end)
	}
	testenv.Check(t, os.WriteFile(path, []byte(head+begin+report(results)+end+tail), 0o644))
	testenv.Check(t, os.WriteFile(filepath.Join(folder, "campaign.svg"), []byte(chart(results)), 0o644))
}

// chart returns an SVG with each channel's mean time to an MSD of real size, for both receivers.
func chart(results []result) string {
	const left, row, perPixel = 270, 20, 10 * time.Millisecond
	var svg strings.Builder
	height := 70 + row*len(results)
	fmt.Fprintf(&svg, `<svg xmlns="http://www.w3.org/2000/svg" width="860" height="%d" font-family="sans-serif" font-size="12"><rect width="100%%" height="100%%" fill="#fff"/>`+"\n", height)
	fmt.Fprintf(&svg, `<text x="%d" y="18" font-weight="bold">Mean time to a 38-octet MSD: <tspan fill="#0b5cad">ours (upper bar)</tspan>, <tspan fill="#777">plain receiver (lower bar)</tspan></text>`+"\n", left)
	for s := range 6 {
		x := left + s*int(time.Second/perPixel)
		fmt.Fprintf(&svg, `<path d="M%d 30V%d" stroke="#ddd"/><text x="%d" y="%d" text-anchor="middle">%d s</text>`+"\n", x, height-28, x, height-12, s)
	}
	for i, res := range results {
		y := 36 + row*i
		fmt.Fprintf(&svg, `<text x="%d" y="%d" text-anchor="end">%s</text><rect x="%d" y="%d" width="%d" height="7" fill="#0b5cad"/><rect x="%d" y="%d" width="%d" height="7" fill="#aaa"/>`+"\n",
			left-8, y+11, res.scenario.name, left, y, res.ours[0].mean()/perPixel, left, y+8, res.plain[0].mean()/perPixel)
	}
	return svg.String() + "</svg>\n"
}
