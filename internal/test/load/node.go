package main

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"

	"example.com/psap-sip/sip"
)

// node is a newly started psap-sip in a process of its own.
type node struct {
	process
	folder, console string
	target          sip.URI
}

var ready = regexp.MustCompile(`msg=ready .*sip=\[(\S+)\] console=(\S+)`)

// startNode runs a node. Each contact is named by the user of its URI, and is told the caller's number.
// Without contacts the node has no settings file, so that an earlier release can be measured too.
func startNode(ctx context.Context, binary string, operator sip.URI, contacts ...sip.URI) (e *node, err error) {
	e = &node{process: process{exec.CommandContext(ctx, binary, "serve")}}
	if e.folder, err = os.MkdirTemp("", "psap-load-"); err != nil {
		return nil, err
	}
	if len(contacts) > 0 {
		path := filepath.Join(e.folder, "settings.yaml")
		if err := os.WriteFile(path, contactSettings(contacts), 0o600); err != nil {
			return nil, err
		}
		e.Args = append(e.Args, "--config", path)
	}
	e.Env = append(os.Environ(),
		"PSAP_SIP_LISTEN=udp://127.0.0.1:0",
		"PSAP_HTTP_LISTEN=127.0.0.1:0",
		"PSAP_LIMITS_CALLS=2000",
		"PSAP_STORE_URL="+filepath.Join(e.folder, "psap.db"),
		"PSAP_OPERATOR_TARGETS="+operator.String())
	log, err := e.StderrPipe()
	if err = errors.Join(err, e.Start()); err != nil {
		return nil, err
	}
	for lines := bufio.NewScanner(log); lines.Scan(); {
		if found := ready.FindStringSubmatch(lines.Text()); found != nil {
			go func() { _, _ = io.Copy(io.Discard, log) }()
			var address sip.Address
			err := address.UnmarshalText([]byte(found[1]))
			e.target = address.URI("112")
			e.console = found[2]
			return e, err
		}
	}
	return nil, errors.New("the node did not start")
}

func contactSettings(contacts []sip.URI) []byte {
	settings := []byte("contacts:\n")
	for _, uri := range contacts {
		settings = fmt.Appendf(settings, "  - {name: %q, uri: %q, takes_calls: true}\n", uri.User(), uri)
	}
	return settings
}

func (e *node) close() {
	e.process.close()
	_ = os.RemoveAll(e.folder)
}

// reading is the node's metrics at one time.
type reading map[string]float64

func (e *node) read(ctx context.Context) (reading, error) {
	body, err := e.get(ctx, "/metrics")
	r := reading{}
	for line := range strings.Lines(string(body)) {
		name, value, _ := strings.Cut(strings.TrimSpace(line), " ")
		r[name], _ = strconv.ParseFloat(value, 64)
	}
	return r, err
}

func (e *node) get(ctx context.Context, path string) ([]byte, error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, e.console+path, nil)
	if err != nil {
		return nil, err
	}
	res, err := http.DefaultClient.Do(req)
	if err != nil {
		return nil, err
	}
	defer res.Body.Close()
	return io.ReadAll(res.Body)
}

// post sends an action with a JSON body, and returns an error unless the node accepts it.
func (e *node) post(ctx context.Context, path string, body any) error {
	data, err := json.Marshal(body)
	if err != nil {
		return err
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, e.console+path, bytes.NewReader(data))
	if err != nil {
		return err
	}
	res, err := http.DefaultClient.Do(req)
	if err != nil {
		return err
	}
	defer res.Body.Close()
	answer, err := io.ReadAll(res.Body)
	if err == nil && res.StatusCode != http.StatusAccepted {
		err = fmt.Errorf("POST %s: %s: %s", path, res.Status, bytes.TrimSpace(answer))
	}
	return err
}

func pause(ctx context.Context, d time.Duration) {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
}
