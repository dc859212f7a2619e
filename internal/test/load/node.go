package main

import (
	"bufio"
	"context"
	"errors"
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

func startNode(ctx context.Context, binary string, operator sip.URI) (e *node, err error) {
	e = &node{process: process{exec.CommandContext(ctx, binary, "serve")}}
	if e.folder, err = os.MkdirTemp("", "psap-load-"); err != nil {
		return nil, err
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

func pause(ctx context.Context, d time.Duration) {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
}
