package server

import (
	"errors"
	"fmt"
	"net"
	"os"
	"syscall"
	"testing"
)

func TestAListenErrorHasTheRemedyForItsCause(t *testing.T) {
	for cause, remedy := range map[syscall.Errno]string{
		syscall.EADDRINUSE:    "; stop what is using it, or choose another address",
		syscall.EACCES:        "; a port below 1024 needs a privilege: choose a higher port, or add AmbientCapabilities=CAP_NET_BIND_SERVICE with `systemctl edit psap-sip`",
		syscall.EADDRNOTAVAIL: "; this machine does not have that address: write one that `ip address` shows, or 0.0.0.0",
		syscall.EAFNOSUPPORT:  "; this machine does not have that address: write one that `ip address` shows, or 0.0.0.0",
		syscall.EMFILE:        "",
	} {
		err := &net.OpError{Op: "listen", Net: "tcp", Err: os.NewSyscallError("bind", cause)}
		got := ListenError("http.listen", err)
		if want := fmt.Sprint("http.listen: ", err, remedy); got.Error() != want || !errors.Is(got, cause) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
