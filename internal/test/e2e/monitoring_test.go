package e2e

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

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

const prometheusSettings = `global: {scrape_interval: 200ms, evaluation_interval: 200ms}
rule_files: [%q]
scrape_configs: [{job_name: psap-sip, static_configs: [{targets: [%q]}]}]`

// prometheus is a Prometheus server that scrapes one node.
type prometheus struct {
	t       *testing.T
	address string
}

func newPrometheus(t *testing.T, target string) prometheus {
	folder, address := t.TempDir(), fmt.Sprint("127.0.0.1:", testenv.FreePort(t))
	settings := testenv.WriteFile(t, folder, "prometheus.yml", fmt.Sprintf(prometheusSettings, monitoringFile("alerts.yml"), target))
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
	settings := testenv.WriteFile(t, folder, "psap.yaml", "")
	p := newPrometheus(t, address)
	n := serve(t, folder, settings, "PSAP_HTTP_LISTEN="+address)
	for _, series := range regexp.MustCompile(`\b(psap|process)_\w+(\{.*?\})?`).FindAllString(read(t, monitoringFile("alerts.yml")), -1) {
		p.awaitSeries(series) // before any call
	}

	n.call(vehicles, ngVehicle()).await(sim.Acknowledged)
	n.Kill()
	serve(t, folder, settings, "PSAP_HTTP_LISTEN="+address).expect(http.StatusOK, "GET /readyz")
	p.awaitSeries(`ALERTS{alertname="PsapCallUnattended", alertstate="firing", reason="node_lost"}`)

	var dashboard struct {
		Panels []struct{ Targets []struct{ Expr string } }
	}
	testenv.Check(t, json.Unmarshal([]byte(read(t, monitoringFile("dashboard.json"))), &dashboard))
	asGrafana := strings.NewReplacer("$node", ".*", "$__rate_interval", "1m", "$__range", "6h")
	queries := 0
	for _, panel := range dashboard.Panels {
		for _, target := range panel.Targets {
			p.awaitSeries(asGrafana.Replace(target.Expr))
			queries++
		}
	}
	same(t, "queries", queries, strings.Count(read(t, monitoringFile("dashboard.json")), `"expr"`))
}
