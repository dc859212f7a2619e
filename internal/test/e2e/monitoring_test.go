package e2e

import (
	"encoding/json"
	"fmt"
	"net/url"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/test/testenv"
)

func monitoringFile(name string) string { return filepath.Join(root, "deploy/prometheus", name) }

func TestTheAlertRules(t *testing.T) {
	callLane.join(t)
	testenv.Run(t, exec.Command(testenv.Program(t, "promtool", "prometheus"), "test", "rules", monitoringFile("alerts_test.yml")))
	for _, alert := range regexp.MustCompile(`alert: (\w+)`).FindAllStringSubmatch(read(t, monitoringFile("alerts.yml")), -1) {
		contains(t, "the tests of the alerts", read(t, monitoringFile("alerts_test.yml")), `"`+alert[1]+`"`)
	}
}

// speedUp is how many times faster than in a centre the test's Prometheus works.
const speedUp = 60

// grafanasRateInterval is $__rate_interval at its shortest, with the default settings of Grafana's data source.
const grafanasRateInterval = time.Minute

// faster returns a duration divided by speedUp, in the notation of Prometheus.
func faster(d time.Duration) string { return fmt.Sprint((d / speedUp).Milliseconds(), "ms") }

// manualsScrapeSettings returns the manual's settings for Prometheus, for one node with its own CA, and made faster.
func manualsScrapeSettings(t *testing.T, target, ca string) string {
	settings := strings.NewReplacer(
		`"node1:8443", "node2:8443"`, strconv.Quote(target),
		"# for your own CA, add tls_config", fmt.Sprintf("\n    tls_config: {ca_file: %q}", ca),
	).Replace(exampleInManual(t, "operations.md", "scrape_configs"))
	for _, interval := range captures(`_interval: (\w+)`, settings) {
		d, err := time.ParseDuration(interval)
		testenv.Check(t, err)
		settings = strings.Replace(settings, "_interval: "+interval, "_interval: "+faster(d), 1)
	}
	return settings
}

// prometheus is a Prometheus server that scrapes one node.
type prometheus struct {
	t       *testing.T
	address string
}

func newPrometheus(t *testing.T, target, ca, token string) prometheus {
	folder, address := t.TempDir(), fmt.Sprint("127.0.0.1:", testenv.FreePort(t))
	testenv.WriteFile(t, folder, "alerts.yml", read(t, monitoringFile("alerts.yml")))
	testenv.WriteFile(t, folder, "monitor.token", token+"\n")
	settings := testenv.WriteFile(t, folder, "prometheus.yml", manualsScrapeSettings(t, target, ca))
	server := exec.Command(testenv.Program(t, "prometheus", "prometheus"), "--config.file", settings, "--storage.tsdb.path", folder, "--web.listen-address", address)
	testenv.Start(t, server).Await(t, "ready to receive web requests")
	return prometheus{t, address}
}

// awaitSeries waits until a query gives a series.
func (p prometheus) awaitSeries(query string) {
	p.t.Helper()
	api := newClient(p.t, "http://"+p.address)
	testenv.Eventually(p.t, "a result of "+query, func() bool {
		answer := fetch[struct {
			Data struct{ Result []json.RawMessage }
		}](api, "/api/v1/query?query="+url.QueryEscape(query))
		return len(answer.Data.Result) > 0 || p.t.Failed()
	})
}

func TestPrometheusFindsAllThatTheAlertsAndTheDashboardAskFor(t *testing.T) {
	callLane.join(t)
	folder, vehicles, address := t.TempDir(), station(t, sim.Options{}), fmt.Sprint("127.0.0.1:", testenv.FreePort(t))
	const token = "monitor-0123456789"
	cert, key := testenv.Certificate(t)
	access := fmt.Sprintf("http: {tls: {cert: %q, key: %q}, tokens: [{name: prometheus, role: monitor, token: %s}]}", cert, key, token)
	settings := testenv.WriteFile(t, folder, "psap.yaml", access)
	p := newPrometheus(t, address, cert, token)
	n := serve(t, folder, settings, "PSAP_HTTP_LISTEN="+address)
	for _, series := range regexp.MustCompile(`\b(psap|process)_\w+(\{.*?\})?`).FindAllString(read(t, monitoringFile("alerts.yml")), -1) {
		p.awaitSeries(series) // before any call
	}

	n.call(vehicles, ngVehicle()).await(sim.Acknowledged)
	n.Kill()
	serve(t, folder, settings, "PSAP_HTTP_LISTEN="+address)
	p.awaitSeries(`ALERTS{alertname="PsapCallUnattended", alertstate="firing", reason="node_lost"}`)

	var dashboard struct {
		Panels []struct{ Targets []struct{ Expr string } }
	}
	testenv.Check(t, json.Unmarshal([]byte(read(t, monitoringFile("dashboard.json"))), &dashboard))
	asGrafana := strings.NewReplacer("$node", ".*", "$__rate_interval", faster(grafanasRateInterval), "$__range", "6h")
	queries := 0
	for _, panel := range dashboard.Panels {
		for _, target := range panel.Targets {
			p.awaitSeries(asGrafana.Replace(target.Expr))
			queries++
		}
	}
	same(t, "queries", queries, strings.Count(read(t, monitoringFile("dashboard.json")), `"expr"`))
}
