package simulation

import (
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"testing"

	"example.com/psap-sip/internal/test/testenv"
)

var hoursPattern = regexp.MustCompile(`([\d.]+) simulated hours, ([\d.]+) of them with a call`)

// BenchmarkTheNode measures how many times faster than real time the simulation runs on one core.
// Only a test can have a synctest bubble, so it runs TestTheNode in a process of its own.
func BenchmarkTheNode(b *testing.B) {
	const seedsPerRun = 40
	var all, withCalls float64 // simulated seconds
	for first := 1; b.Loop(); first += seedsPerRun {
		cmd := exec.Command(os.Args[0], "-test.run=^TestTheNode$", "-test.v", fmt.Sprint("-first-seed=", first), fmt.Sprint("-seeds=", seedsPerRun))
		cmd.Env = append(os.Environ(), "GOMAXPROCS=1")
		hours := hoursPattern.FindStringSubmatch(testenv.Run(b, cmd))
		for i, sum := range []*float64{&all, &withCalls} {
			value, err := strconv.ParseFloat(hours[i+1], 64)
			testenv.Check(b, err)
			*sum += value * 3600
		}
	}
	b.ReportMetric(all/b.Elapsed().Seconds(), "x-real-time")
	b.ReportMetric(withCalls/b.Elapsed().Seconds(), "x-real-time-with-calls")
}
