package e2e

import (
	"bufio"
	"bytes"
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/getkin/kin-openapi/routers"
	"github.com/getkin/kin-openapi/routers/legacy"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/audit"
	"example.com/psap-sip/internal/records/calls"
	"example.com/psap-sip/internal/test/siptest"
	"example.com/psap-sip/internal/test/testenv"
)

var specification = sync.OnceValues(func() (*openapi3.T, routers.Router) {
	openapi3filter.RegisterBodyDecoder("application/geo+json", openapi3filter.JSONBodyDecoder)
	document, err := openapi3.NewLoader().LoadFromFile(root + "/internal/web/api/openapi.yaml")
	if err != nil {
		panic(err)
	}
	router, err := legacy.NewRouter(document) // NewRouter also validates the document
	if err != nil {
		panic(err)
	}
	return document, router
})

// client makes HTTP requests to a node, and checks every response of the API against the OpenAPI document.
type client struct {
	tb    testing.TB
	base  string
	http  *http.Client
	token string // the bearer token, or "" for none
}

func newClient(tb testing.TB, base string) *client {
	transport := &http.Transport{DisableKeepAlives: true}
	if network := networkOf(tb); network != nil {
		transport.DialContext = func(ctx context.Context, protocol, address string) (net.Conn, error) {
			time.Sleep(time.Millisecond) // so that each request has a later time than the one before, as on a real network
			return network.DialContext(ctx, protocol, address)
		}
	}
	return &client{tb: tb, base: base, http: &http.Client{
		Transport:     transport,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
}

type response struct {
	status int
	header http.Header
	body   string
}

func (c *client) open(ctx context.Context, method, path, body string, headers ...string) *http.Response {
	c.tb.Helper()
	req, err := http.NewRequestWithContext(ctx, method, c.base+path, strings.NewReader(body))
	testenv.Check(c.tb, err)
	if c.token != "" {
		req.Header.Set("Authorization", "Bearer "+c.token)
	}
	for _, h := range headers {
		name, value, _ := strings.Cut(h, ": ")
		req.Header.Set(name, value)
		if name == "Host" {
			req.Host = value
		}
	}
	res, err := c.http.Do(req)
	testenv.Check(c.tb, err)
	return res
}

func (c *client) do(method, path, body string, headers ...string) response {
	c.tb.Helper()
	ctx := siptest.Context(c.tb)
	res := c.open(ctx, method, path, body, headers...)
	defer res.Body.Close()
	data, err := io.ReadAll(res.Body)
	testenv.Check(c.tb, err)
	_, router := specification()
	route, parameters, err := router.FindRoute(res.Request)
	if err == nil {
		err = openapi3filter.ValidateResponse(ctx, &openapi3filter.ResponseValidationInput{
			RequestValidationInput: &openapi3filter.RequestValidationInput{Request: res.Request, Route: route, PathParams: parameters},
			Status:                 res.StatusCode, Header: res.Header, Body: io.NopCloser(bytes.NewReader(data)),
		})
	} else if !strings.HasPrefix(path, "/v1/") {
		err = nil // the document does not describe the console's pages
	}
	if err != nil {
		c.tb.Errorf("%s %s is not as documented: %.1000v", method, path, err)
	}
	return response{res.StatusCode, res.Header, string(data)}
}

// expect makes a request without a body, given as "GET /path", and returns the body of the response.
func (c *client) expect(status int, request string, headers ...string) string {
	c.tb.Helper()
	method, path, _ := strings.Cut(request, " ")
	res := c.do(method, path, "", headers...)
	if res.status != status {
		c.tb.Errorf("%s %q: got %d %.300s, want %d", request, headers, res.status, res.body, status)
	}
	return res.body
}

func (c *client) act(id event.CallID, action string) {
	c.tb.Helper()
	c.expect(http.StatusAccepted, "POST /v1/calls/"+string(id)+"/"+action)
}

func (c *client) modemCommand(id event.CallID, command string) int {
	return c.do("POST", "/v1/calls/"+string(id)+"/modem", `{"command": "`+command+`"}`).status
}

func (c *client) detail(id event.CallID) (d calls.Detail) {
	c.tb.Helper()
	testenv.Check(c.tb, json.Unmarshal([]byte(c.expect(http.StatusOK, "GET /v1/calls/"+string(id))), &d))
	return d
}

func (c *client) list(query string) (p calls.Page) {
	c.tb.Helper()
	testenv.Check(c.tb, json.Unmarshal([]byte(c.expect(http.StatusOK, "GET /v1/calls?"+query)), &p))
	return p
}

func (c *client) metric(name string) float64 {
	c.tb.Helper()
	_, rest, _ := strings.Cut(c.expect(http.StatusOK, "GET /metrics"), "\n"+name+" ")
	line, _, _ := strings.Cut(rest, "\n")
	value, err := strconv.ParseFloat(line, 64)
	if err != nil {
		c.tb.Fatalf("there is no metric %s", name)
	}
	return value
}

// awaitMetric waits until a metric has the wanted value.
func (c *client) awaitMetric(name string, want float64) {
	c.tb.Helper()
	testenv.AwaitValue(c.tb, name, want, func() float64 { return c.metric(name) })
}

// awaitCalls waits until a search finds the wanted number of calls.
func (c *client) awaitCalls(query string, want int) {
	c.tb.Helper()
	testenv.AwaitValue(c.tb, "the number of calls with "+query, want, func() int { return len(c.list(query).Calls) })
}

// awaitStored waits until the database has all events so far.
func (c *client) awaitStored() {
	c.tb.Helper()
	type state struct{ SpoolDepth, StoreUp float64 }
	testenv.AwaitValue(c.tb, "the spool's depth and the database's health", state{SpoolDepth: 0, StoreUp: 1}, func() state {
		return state{c.metric("psap_spool_depth"), c.metric("psap_store_up")}
	})
}

// fetch gets a JSON document. It retries after a 503, which a node sends while a busy machine keeps its database waiting.
func fetch[T any](c *client, path string, headers ...string) (body T) {
	c.tb.Helper()
	var res response
	testenv.Eventually(c.tb, "the database to answer "+path, func() bool {
		res = c.do("GET", path, "", headers...)
		return res.status != http.StatusServiceUnavailable
	})
	if res.status != http.StatusOK {
		c.tb.Fatalf("GET %s %q: got %d %.300s, want 200", path, headers, res.status, res.body)
	}
	testenv.Check(c.tb, json.Unmarshal([]byte(res.body), &body))
	return body
}

// auditTrail returns who did what, oldest first.
func (c *client) auditTrail(query string, headers ...string) string {
	var lines []string
	for _, entry := range slices.Backward(fetch[audit.Page](c, "/v1/audit?"+query, headers...).Entries) {
		lines = append(lines, strings.TrimSpace(fmt.Sprint(entry.Name, " ", entry.Action, " ", entry.Detail)))
	}
	return strings.Join(lines, "; ")
}

// feed returns a function that gives the next server-sent event and its id. It checks each event against the OpenAPI document.
func (c *client) feed(headers ...string) func() (event.Event, string) {
	res := c.open(siptest.Context(c.tb), "GET", "/v1/events", "", headers...)
	c.tb.Cleanup(func() { _ = res.Body.Close() })
	lines := bufio.NewScanner(res.Body)
	return func() (e event.Event, id string) {
		c.tb.Helper()
		for lines.Scan() {
			switch field, value, _ := strings.Cut(lines.Text(), ": "); field {
			case "id":
				id = value
			case "data":
				var plain any
				document, _ := specification()
				testenv.Check(c.tb, json.Unmarshal([]byte(value), &plain))
				testenv.Check(c.tb, document.Components.Schemas["Event"].Value.VisitJSON(plain))
				testenv.Check(c.tb, json.Unmarshal([]byte(value), &e))
				return e, id
			}
		}
		c.tb.Fatal("the feed ended")
		return e, ""
	}
}

// awaitAttended waits until a call has reached a person.
func (c *client) awaitAttended() {
	c.tb.Helper()
	testenv.AwaitAtLeast(c.tb, "the calls that reached a person", 1, func() float64 { return c.metric("psap_time_to_person_seconds_count") })
}

// from returns a client of the same node that connects from another loopback address.
func (c *client) from(ip string) *client {
	other := newClient(c.tb, c.base)
	dialer := &net.Dialer{LocalAddr: &net.TCPAddr{IP: net.ParseIP(ip)}}
	other.http.Transport = &http.Transport{DisableKeepAlives: true, DialContext: dialer.DialContext}
	return other
}

// status makes a request and returns its status, without the check against the OpenAPI document.
// It is for paths that the document does not know, such as those below a prefix.
func (c *client) status(method, path, body string, headers ...string) int {
	res := c.open(c.tb.Context(), method, path, body, headers...)
	testenv.Check(c.tb, res.Body.Close())
	return res.StatusCode
}

// tlsConfig trusts the certificate in the file ca. If pair names a certificate and its key, the configuration presents them.
func tlsConfig(t *testing.T, ca string, pair ...string) *tls.Config {
	c := &tls.Config{MinVersion: tls.VersionTLS12, RootCAs: x509.NewCertPool(), ServerName: loopback}
	pem, err := os.ReadFile(ca)
	testenv.Check(t, err)
	c.RootCAs.AppendCertsFromPEM(pem)
	if pair != nil {
		own, err := tls.LoadX509KeyPair(pair[0], pair[1])
		testenv.Check(t, err)
		c.Certificates = []tls.Certificate{own}
	}
	return c
}
