package simulation

import (
	"encoding/json"
	"io"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/server"
	"example.com/psap-sip/internal/test/testenv"
)

// node is the product, and the HTTP client through which the world reaches it.
type node struct {
	world      *world
	server     *server.Server
	folder     string
	client     *http.Client
	errors     testenv.Buffer // the errors in its log
	reloadedAt time.Duration
}

func startNode(w *world) *node {
	n := &node{world: w, folder: scratchFolder(w.tb)}
	n.client = &http.Client{Transport: &http.Transport{DialContext: w.network.DialContext, DisableCompression: true}}
	testenv.Check(w.tb, os.WriteFile(filepath.Join(n.folder, announcementFile), announcementWAV(), 0o600))
	var err error
	n.server, err = server.Start(n.config(), server.Options{
		Log:         slog.New(slog.NewTextHandler(&n.errors, &slog.HandlerOptions{Level: slog.LevelError})),
		Network:     w.network,
		OpenHandset: w.console.openHandset,
	})
	testenv.Check(w.tb, err)
	return n
}

// scratchFolder prefers a file system in memory, as the node syncs its database at each commit.
func scratchFolder(tb testing.TB) string {
	folder, err := os.MkdirTemp("/dev/shm", "psap-simulation")
	if err != nil {
		return tb.TempDir()
	}
	tb.Cleanup(func() { testenv.Check(tb, os.RemoveAll(folder)) })
	return folder
}

func (n *node) config() *config.Config {
	c, err := config.Literal(n.world.settingsYAML(n.folder))
	testenv.Check(n.world.tb, err)
	return c
}

// reload gives the node the world's current settings.
func (n *node) reload() {
	s := &n.world.settings
	n.world.note(nil, "the settings are reloaded, with the targets %v, and %v for %s", s.targets, s.routed, routedNumber)
	n.reloadedAt = n.world.now
	testenv.Check(n.world.tb, n.server.Reload(n.config()))
}

// stop gives up on a node that waits for something that has been left behind, so that the run can still report its violations.
func (n *node) stop() {
	const limit = 5 * time.Minute
	n.client.CloseIdleConnections()
	stopped := make(chan struct{})
	go func() {
		n.server.Close()
		close(stopped)
	}()
	select {
	case <-stopped:
	case <-time.After(limit):
		n.world.referee.fail(nothingIsLeft, nil, "the node has not stopped within %v", limit)
	}
}

// reply is an HTTP response.
type reply struct {
	status int
	body   string
}

// userHeader names the user of a request. The node takes the world's HTTP client for a proxy that has checked the login.
const userHeader = "X-Forwarded-User"

// supervisor is the user who reads the records and acts in any call. Operators at desk phones use this login too.
const supervisor = "supervisor"

func (n *node) request(user, method, path, content string) reply {
	tb := n.world.tb
	req, err := http.NewRequest(method, n.server.URL()+path, strings.NewReader(content))
	testenv.Check(tb, err)
	req.Header.Set(userHeader, user)
	res, err := n.client.Do(req)
	testenv.Check(tb, err)
	defer res.Body.Close()
	text, err := io.ReadAll(res.Body)
	testenv.Check(tb, err)
	return reply{res.StatusCode, string(text)}
}

func (n *node) post(path, content string) reply {
	return n.request(supervisor, http.MethodPost, path, content)
}

func (n *node) get(path string) string { return n.getAs(supervisor, path) }

func (n *node) getAs(user, path string) string {
	r := n.request(user, http.MethodGet, path, "")
	if r.status != http.StatusOK {
		n.world.tb.Fatalf("GET %s: %d %s", path, r.status, r.body)
	}
	return r.body
}

func decode[T any](tb testing.TB, text string) (value T) {
	testenv.Check(tb, json.Unmarshal([]byte(text), &value))
	return value
}
