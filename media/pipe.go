package media

import (
	"fmt"
	"net"
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

// Pipe returns a stream that has no UDP port, and a connection in this process that is the stream's far end.
// Each read or write on the connection is one RTP packet. The caller must close both.
func Pipe() (*Stream, net.Conn, error) {
	syscall.ForkLock.RLock()
	ends, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_DGRAM, 0)
	if err == nil {
		unix.CloseOnExec(ends[0])
		unix.CloseOnExec(ends[1])
	}
	syscall.ForkLock.RUnlock()
	if err != nil {
		return nil, nil, fmt.Errorf("opening a pipe for RTP: %w", err)
	}
	file := os.NewFile(uintptr(ends[1]), "rtp")
	defer file.Close()
	near := socket{fd: ends[0], piped: true}
	var far net.Conn
	if err = unix.SetNonblock(near.fd, true); err == nil {
		far, err = net.FileConn(file)
	}
	if err != nil {
		near.close()
		return nil, nil, fmt.Errorf("opening a pipe for RTP: %w", err)
	}
	return newPipedStream(near), far, nil
}

// Pipe is like the function [Pipe], but uses the pool's network. It uses none of the pool's ports.
func (p *Pool) Pipe() (*Stream, net.Conn, error) {
	if p.network == nil {
		return Pipe()
	}
	near, far := p.network.Pipe()
	return newPipedStream(socket{piped: true, virtual: &networkSocket{Socket: near}}), far, nil
}

func newPipedStream(near socket) *Stream {
	s := newStream(near, socket{fd: -1})
	s.release = func() {}
	return s
}
