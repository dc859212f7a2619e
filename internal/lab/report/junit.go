package report

import (
	"encoding/xml"
	"fmt"
	"strings"

	"example.com/psap-sip/internal/lab/bench"
)

type junitSuite struct {
	XMLName   xml.Name    `xml:"testsuite"`
	Name      string      `xml:"name,attr"`
	Tests     int         `xml:"tests,attr"`
	Failures  int         `xml:"failures,attr"`
	Errors    int         `xml:"errors,attr"`
	Timestamp string      `xml:"timestamp,attr"`
	Cases     []junitCase `xml:"testcase"`
}

type junitCase struct {
	Name    string        `xml:"name,attr"`
	Class   string        `xml:"classname,attr"`
	Seconds string        `xml:"time,attr"`
	Failure *junitProblem `xml:"failure"`
	Error   *junitProblem `xml:"error"`
	Output  string        `xml:"system-out"`
}

type junitProblem struct {
	Message string `xml:"message,attr"`
	Type    string `xml:"type,attr"`
}

// junit returns the report as JUnit XML.
// An inconclusive case is an error there, so that no CI system counts it as a pass.
func (r *Report) junit() ([]byte, error) {
	results := r.Results()
	suite := junitSuite{
		Name:      "psap-sip " + string(r.Subject),
		Tests:     len(results),
		Failures:  count(results, bench.Fail),
		Errors:    count(results, bench.Inconclusive),
		Timestamp: r.Began.UTC().Format("2006-01-02T15:04:05"),
	}
	for _, result := range results {
		c := junitCase{Name: result.Title(), Class: string(r.Subject), Seconds: fmt.Sprintf("%.2f", result.Took.Seconds())}
		var causes []string
		for _, check := range result.Checks {
			line := fmt.Sprintf("%s: %s (expected: %s)", check.Name, check.Measured, check.Expected)
			c.Output += fmt.Sprintf("%s %s\n", check.Verdict, line)
			if check.Verdict == result.Verdict {
				causes = append(causes, line)
			}
		}
		problem := &junitProblem{Message: strings.Join(causes, "; "), Type: string(result.Verdict)}
		switch result.Verdict {
		case bench.Fail:
			c.Failure = problem
		case bench.Inconclusive:
			c.Error = problem
		default:
		}
		suite.Cases = append(suite.Cases, c)
	}
	body, err := xml.MarshalIndent(suite, "", "  ")
	return append([]byte(xml.Header), body...), err
}
