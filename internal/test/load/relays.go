package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"time"

	"example.com/psap-sip/internal/test/rtpengine"
	"example.com/psap-sip/internal/test/siptest"
)

// relay is a process that carries the speech of calls.
type relay interface {
	// connect sets up the n-th call of the crowd.
	connect(n int) error
	cpuTime() time.Duration
	residentMemory() (octets float64)
	close()
}

// process is a program that ends with the measurement.
type process struct{ *exec.Cmd }

func (p process) cpuTime() (total time.Duration) {
	threads, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/schedstat", p.Process.Pid))
	for _, path := range threads {
		var nanoseconds int64
		data, _ := os.ReadFile(path)
		_, _ = fmt.Sscan(string(data), &nanoseconds)
		total += time.Duration(nanoseconds)
	}
	return total
}

func (p process) residentMemory() float64 {
	var size, pages float64
	data, _ := os.ReadFile(fmt.Sprintf("/proc/%d/statm", p.Process.Pid))
	_, _ = fmt.Sscan(string(data), &size, &pages)
	return pages * float64(os.Getpagesize())
}

func (p process) close() {
	_ = p.Process.Kill()
	_ = p.Wait()
}

// echo sends each phone's packets back to it.
type echo struct {
	process
	crowd     *crowd
	addresses *bufio.Scanner
}

func startEcho(ctx context.Context, c *crowd) (relay, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	cmd := exec.CommandContext(ctx, self, "-echo", strconv.Itoa(len(c.phones)))
	_, inErr := cmd.StdinPipe()
	out, outErr := cmd.StdoutPipe()
	return &echo{process{cmd}, c, bufio.NewScanner(out)}, errors.Join(inErr, outErr, cmd.Start())
}

func (e *echo) connect(n int) error {
	caller, operator := e.crowd.call(n)
	for _, p := range []*phone{caller, operator} {
		e.addresses.Scan()
		address, err := netip.ParseAddrPort(e.addresses.Text())
		if err != nil {
			return fmt.Errorf("the echo gave no address: %w", err)
		}
		p.connect(address)
	}
	return nil
}

// engine is rtpengine in user space.
type engine struct {
	process
	rtpengine.Engine
	crowd *crowd
}

func startEngine(ctx context.Context, c *crowd) (relay, error) {
	path, err := exec.LookPath("rtpengine")
	if err != nil {
		return nil, fmt.Errorf("install %s and libavcodec-extra: %w", rtpengine.Package, err)
	}
	e := &engine{Engine: rtpengine.Engine{Control: netip.AddrPortFrom(loopback, 19990)}, crowd: c}
	e.Cmd = e.Command(path, 20000, 29999)
	if err := e.Start(); err != nil {
		return nil, err
	}
	for deadline := time.Now().Add(10 * time.Second); !e.Ready(); pause(ctx, 50*time.Millisecond) {
		if time.Now().After(deadline) {
			e.close()
			return nil, errors.New("rtpengine did not start")
		}
	}
	return e, nil
}

func (e *engine) connect(n int) error {
	caller, operator := e.crowd.call(n)
	sdp := siptest.SDP(caller.address, "8")
	var flags []string
	if caller.script.payloadType == amrType {
		sdp = siptest.SDP(caller.address, fmt.Sprint(amrType), fmt.Sprintf("a=rtpmap:%d AMR/8000", amrType))
		flags = []string{"codec-mask-AMR", "codec-transcode-PCMA", "codec-set-AMR/8000/1/12200"}
	}
	offer, offerErr := e.Offer(fmt.Sprint(n), sdp, flags...)
	answer, answerErr := e.Answer(fmt.Sprint(n), siptest.SDP(operator.address, "8"))
	if err := errors.Join(offerErr, answerErr); err != nil {
		return err
	}
	operator.connect(siptest.MediaOf(offer))
	caller.connect(siptest.MediaOf(answer))
	return nil
}
