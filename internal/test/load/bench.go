package main

import (
	"bufio"
	"context"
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

	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/sip"
)

// bench is a fresh endpoint in a process of its own, with our vehicles and operators.
type bench struct {
	process             *exec.Cmd
	folder, console     string
	target              sip.URI
	vehicles, operators *sim.Station
}

var ready = regexp.MustCompile(`msg=ready .*sip=\[(\S+)\] console=(\S+)`)

func newBench(ctx context.Context, binary string) (b *bench, err error) {
	b = new(bench)
	if b.folder, err = os.MkdirTemp("", "psap-load-"); err != nil {
		return nil, err
	}
	if b.vehicles, err = sim.NewStation(sim.Options{}); err != nil {
		return nil, err
	}
	if b.operators, err = sim.NewStation(sim.Options{Answer: func(*sip.Incoming) sim.Profile { return sim.Profile{Voice: sim.OperatorVoice} }}); err != nil {
		return nil, err
	}
	b.process = exec.CommandContext(ctx, binary, "serve")
	b.process.Env = append(os.Environ(), "PSAP_SIP_LISTEN=udp://127.0.0.1:0", "PSAP_HTTP_LISTEN=127.0.0.1:0",
		"PSAP_STORE_URL="+filepath.Join(b.folder, "psap.db"), "PSAP_OPERATOR_TARGETS="+b.operators.URI("desk").String())
	log, err := b.process.StderrPipe()
	if err = errors.Join(err, b.process.Start()); err != nil {
		return nil, err
	}
	for lines := bufio.NewScanner(log); lines.Scan(); {
		if found := ready.FindStringSubmatch(lines.Text()); found != nil {
			go func() { _, _ = io.Copy(io.Discard, log) }()
			var address sip.Address
			err := address.UnmarshalText([]byte(found[1]))
			b.target = address.URI("112")
			b.console = found[2]
			return b, err
		}
	}
	return nil, errors.New("the endpoint did not start")
}

func (b *bench) close() {
	b.vehicles.Close()
	b.operators.Close()
	_, _, _ = b.process.Process.Kill(), b.process.Wait(), os.RemoveAll(b.folder)
}

// reading is the endpoint's metrics at one time.
type reading map[string]float64

func (b *bench) read(ctx context.Context) (reading, error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, b.console+"/metrics", nil)
	if err != nil {
		return nil, err
	}
	res, err := http.DefaultClient.Do(req)
	if err != nil {
		return nil, err
	}
	defer res.Body.Close()
	r := reading{}
	lines := bufio.NewScanner(res.Body)
	for lines.Scan() {
		name, value, _ := strings.Cut(lines.Text(), " ")
		r[name], _ = strconv.ParseFloat(value, 64)
	}
	return r, lines.Err()
}

// cpuTime returns how long a process's threads have run.
func cpuTime(p *os.Process) (total time.Duration) {
	threads, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/schedstat", p.Pid))
	for _, path := range threads {
		var nanoseconds int64
		data, _ := os.ReadFile(path)
		_, _ = fmt.Sscan(string(data), &nanoseconds)
		total += time.Duration(nanoseconds)
	}
	return total
}

func pause(ctx context.Context, d time.Duration) {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
}
