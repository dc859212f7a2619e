package modem

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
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
	name       string
	both       channel.Impairment // applies in both directions
	uplink     channel.Impairment // follows both, toward the PSAP only
	echo       channel.Impairment // returns our downlink into the uplink, after the codec
	acoustic   channel.Impairment // returns what the vehicle hears into the uplink, before its codec
	scored     bool               // counts toward the ratio of time beyond the floor
	everyOrder bool               // runs in every order of bits, though it is not scored
	goal       float64            // the share of MSDs that must arrive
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
		scenario{name: "AMR 12.2, 40 % packet loss", both: amr(channel.AMR122), uplink: channel.PacketLoss(0.4), everyOrder: true, goal: 0.99},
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
	// The acknowledgements double a call's cost, so they are sent only where the blocked voice is reported.
	if isWholeCampaign() && t == labTables {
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

// orderResults is the results of all channels that ran in one order of bits.
type orderResults struct {
	order   bitOrder
	tables  *Tables
	results []result
}

func runCampaign(t *testing.T, tables *Tables, scenarios []scenario, calls int) []result {
	results := make([]result, len(scenarios))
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

// TestCampaign runs two calls on every channel, or the number that -campaign gives. The lab tables run on all
// channels, and the other orders of bits on a selection.
func TestCampaign(t *testing.T) {
	var selected []scenario
	for _, scenario := range scenarios(loadCodecs(t)) {
		if regexp.MustCompile(*campaignOnly).MatchString(scenario.name) {
			selected = append(selected, scenario)
		}
	}
	var orders []orderResults
	for _, order := range bitOrders {
		t.Run(order.name, func(t *testing.T) {
			tables := order.tables(t)
			channels := slices.DeleteFunc(slices.Clone(selected), func(s scenario) bool {
				return tables != labTables && !s.scored && !s.everyOrder
			})
			results := runCampaign(t, tables, channels, max(*campaignCalls, 2))
			orders = append(orders, orderResults{order, tables, results})
			for size, goal := range [2]float64{0.10, 0.50} {
				got := ratio(results, size)
				t.Logf("%d octets: the time beyond the floor is %.3f of the plain receiver's", payloadSizes[size], got)
				if got > goal {
					t.Errorf("%d octets: the ratio is %.3f; the goal is %.2f", payloadSizes[size], got, goal)
				}
			}
		})
	}
	if isWholeCampaign() {
		fmt.Print(report(orders))
	}
	if *campaignDocs != "" {
		writeCampaignDocs(t, *campaignDocs, orders)
	}
}
