package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"example.com/psap-sip/media"
)

var loopback = netip.AddrFrom4([4]byte{127, 0, 0, 1})

// serveEcho is the yardstick: a goroutine for each socket, which sends back what it gets. It ends with its input.
func serveEcho(sockets int) error {
	for range sockets {
		conn, err := net.ListenUDP("udp4", &net.UDPAddr{IP: loopback.AsSlice()})
		if err != nil {
			return err
		}
		fmt.Println(conn.LocalAddr())
		go func() {
			for buffer := make([]byte, 1500); ; {
				if n, from, err := conn.ReadFromUDPAddrPort(buffer); err == nil {
					_, _ = conn.WriteToUDPAddrPort(buffer[:n], from)
				}
			}
		}()
	}
	_, err := io.Copy(io.Discard, os.Stdin)
	return err
}

// echoCost returns the echo's CPU time for one packet in and one out, with streams paced like those of calls.
func echoCost(ctx context.Context, legs int, window time.Duration) (time.Duration, error) {
	self, err := os.Executable()
	if err != nil {
		return 0, err
	}
	ctx, stop := context.WithCancel(ctx)
	echo := exec.CommandContext(ctx, self, "-echo", strconv.Itoa(legs))
	_, inErr := echo.StdinPipe()
	out, outErr := echo.StdoutPipe()
	var senders sync.WaitGroup
	defer func() {
		stop()
		senders.Wait()
		_ = echo.Wait()
	}()
	if err := errors.Join(inErr, outErr, echo.Start()); err != nil {
		return 0, err
	}
	var sent atomic.Int64
	ports := media.NewPool(30000, 32000)
	addresses := bufio.NewScanner(out)
	for i := 0; i < legs && addresses.Scan(); i++ {
		stream, err := ports.Open(loopback)
		if err == nil {
			err = stream.Configure(media.Session{
				Remote:      netip.MustParseAddrPort(addresses.Text()),
				Codec:       media.PCMA,
				PayloadType: 8,
				Send:        true,
			})
		}
		if err != nil {
			return 0, err
		}
		senders.Go(func() { send(ctx, stream, &sent) })
		pause(ctx, time.Millisecond)
	}
	pause(ctx, time.Second)
	cpu := cpuTime(echo.Process)
	packets := sent.Load()
	pause(ctx, window)
	return (cpuTime(echo.Process) - cpu) / time.Duration(max(sent.Load()-packets, 1)), ctx.Err()
}

func send(ctx context.Context, stream *media.Stream, sent *atomic.Int64) {
	defer stream.Close()
	clock := media.NewClock()
	defer clock.Stop()
	var frame media.Frame
	for ctx.Err() == nil {
		<-clock.C()
		now, frames, _ := clock.Tick()
		for stream.Poll(now); stream.Read(&frame); {
			continue
		}
		for range frames {
			stream.Write(&frame.Samples)
		}
		sent.Add(int64(frames))
	}
}
