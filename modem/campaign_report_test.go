package modem

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"example.com/psap-sip/internal/test/testenv"
)

// report returns the results in Markdown. The first order is that of the lab tables.
func report(orders []orderResults) string {
	return reportRatios(orders) + reportOrders(orders) + reportChannels(orders[0].results)
}

// sumOf adds our receiver's counts of MSDs and candidates over all channels.
func sumOf(results []result, size int) (sum tally) {
	for _, res := range results {
		ours := res.ours[size]
		sum.arrived += ours.arrived
		sum.wrong += ours.wrong
		sum.badCandidates += ours.badCandidates
	}
	return sum
}

// reportRatios returns a table with one row for each order of bits and payload size.
func reportRatios(orders []orderResults) string {
	var b strings.Builder
	b.WriteString("\n## Ratios\n\n")
	b.WriteString("| order of bits | octets | ratio | earliest ms | MSDs | wrong MSDs | wrong candidates for each MSD |\n|---|---|---|---|---|---|---|\n")
	for size, octets := range payloadSizes {
		for _, o := range orders {
			sum := sumOf(o.results, size)
			fmt.Fprintf(&b, "| %s | %d | **%.3f** | %d | %d | %d | %.3f |\n", o.order.name, octets, ratio(o.results, size),
				earliest(o.tables, octets).Milliseconds(), sum.arrived, sum.wrong, float64(sum.badCandidates)/float64(max(sum.arrived, 1)))
		}
	}
	return b.String()
}

// reportOrders returns a table of the mean times in the orders of bits other than that of the lab tables.
func reportOrders(orders []orderResults) string {
	others := orders[1:]
	if len(others) == 0 {
		return ""
	}
	var b strings.Builder
	b.WriteString("\n## Mean ms in the other orders\n\n| channel |")
	for _, octets := range payloadSizes {
		for _, o := range others {
			fmt.Fprintf(&b, " %d octets, %s |", octets, o.order.name)
		}
	}
	b.WriteString("\n|---|" + strings.Repeat("---|", len(payloadSizes)*len(others)) + "\n")
	for i, res := range others[0].results {
		fmt.Fprintf(&b, "| %s |", res.scenario.label())
		for size := range payloadSizes {
			for _, o := range others {
				fmt.Fprintf(&b, " %d (%d) |", o.results[i].ours[size].mean().Milliseconds(), o.results[i].plain[size].mean().Milliseconds())
			}
		}
		b.WriteString("\n")
	}
	return b.String()
}

// label returns the channel's name, with a mark if the channel is scored.
func (s scenario) label() string {
	if s.scored {
		return s.name + " †"
	}
	return s.name
}

// reportChannels returns a table of the lab tables' results for each payload size.
func reportChannels(results []result) string {
	var b strings.Builder
	for size, octets := range payloadSizes {
		fmt.Fprintf(&b, "\n## MSDs of %d octets, with the lab tables\n\n", octets)
		b.WriteString("| channel | arrived | mean ms | worst ms | voice blocked ms |\n|---|---|---|---|---|\n")
		for _, res := range results {
			o, p := res.ours[size], res.plain[size]
			fmt.Fprintf(&b, "| %s | %d (%d) | %d (%d) | %d (%d) | %d (%d) |\n", res.scenario.label(),
				o.arrived, p.arrived, o.mean().Milliseconds(), p.mean().Milliseconds(), o.worst.Milliseconds(), p.worst.Milliseconds(),
				o.blocked.Milliseconds()/int64(o.calls), p.blocked.Milliseconds()/int64(p.calls))
		}
	}
	return b.String()
}

// writeCampaignDocs replaces the text between the two markers of the results' page, and rewrites the chart.
func writeCampaignDocs(t *testing.T, folder string, orders []orderResults) {
	const begin, end = "<!-- campaign -->\n", "<!-- /campaign -->"
	path := filepath.Join(folder, "receiver-results.md")
	page, err := os.ReadFile(path)
	testenv.Check(t, err)
	head, rest, _ := strings.Cut(string(page), begin)
	_, tail, found := strings.Cut(rest, end)
	if !found {
		t.Fatalf("%s lacks the marker %q or %q", path, begin, end)
	}
	testenv.Check(t, os.WriteFile(path, []byte(head+begin+report(orders)+end+tail), 0o644))
	testenv.Check(t, os.WriteFile(filepath.Join(folder, "campaign.svg"), []byte(chart(orders[0].results)), 0o644))
}

// chart returns an SVG with each channel's mean time to an MSD of real size, for both receivers.
func chart(results []result) string {
	const left, row, perPixel = 270, 20, 10 * time.Millisecond
	var svg strings.Builder
	height := 70 + row*len(results)
	fmt.Fprintf(&svg, `<svg xmlns="http://www.w3.org/2000/svg" width="860" height="%d" font-family="sans-serif" font-size="12"><rect width="100%%" height="100%%" fill="#fff"/>`+"\n", height)
	fmt.Fprintf(&svg, `<text x="%d" y="18" font-weight="bold">Mean time to a 38-octet MSD, lab tables: <tspan fill="#0b5cad">ours (upper bar)</tspan>, <tspan fill="#777">plain receiver (lower bar)</tspan></text>`+"\n", left)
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
