package testenv

import (
	"bytes"
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"
)

// Process is a program that a test started. It ends with the test.
type Process struct {
	Cmd            *exec.Cmd
	Exited         chan struct{}
	Stdout, Stderr Buffer
}

// Buffer collects output, and can be read while it grows.
type Buffer struct {
	mu   sync.Mutex
	data bytes.Buffer
}

func (b *Buffer) Write(data []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.data.Write(data)
}

func (b *Buffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.data.String()
}

// Start runs a command in a process group of its own, and shows the end of its output if the test fails.
func Start(tb testing.TB, cmd *exec.Cmd) *Process {
	tb.Helper()
	p := &Process{Cmd: cmd, Exited: make(chan struct{})}
	cmd.Stdout = &p.Stdout
	cmd.Stderr = &p.Stderr
	if cmd.SysProcAttr == nil {
		cmd.SysProcAttr = new(syscall.SysProcAttr)
	}
	cmd.SysProcAttr.Setpgid = true
	cmd.WaitDelay = time.Second
	Check(tb, cmd.Start())
	go func() {
		_ = cmd.Wait()
		close(p.Exited)
	}()
	tb.Cleanup(func() {
		p.Kill()
		if tb.Failed() {
			output := p.Output()
			tb.Logf("%s printed:\n%s", filepath.Base(cmd.Path), output[max(len(output)-5000, 0):])
		}
	})
	return p
}

// Output returns all that the process has printed: first its standard output, and then its standard error.
func (p *Process) Output() string { return p.Stdout.String() + p.Stderr.String() }

// Signal sends a signal to the process, but not to its children.
func (p *Process) Signal(s syscall.Signal) { _ = p.Cmd.Process.Signal(s) }

// Kill ends the process and its children at once.
func (p *Process) Kill() {
	select {
	case <-p.Exited:
	default:
		_ = syscall.Kill(-p.Cmd.Process.Pid, syscall.SIGKILL)
		<-p.Exited
	}
}

// Wait waits up to a minute for the process to end, and returns its exit code.
func (p *Process) Wait(tb testing.TB) int {
	tb.Helper()
	select {
	case <-p.Exited:
	case <-time.After(time.Minute):
		tb.Fatalf("%s did not exit", p.Cmd.Path)
	}
	return p.Cmd.ProcessState.ExitCode()
}

// Await waits until the process has printed a text.
func (p *Process) Await(tb testing.TB, text string) {
	tb.Helper()
	// If this fails, the cleanup of Start prints the output.
	Eventually(tb, "the output "+text, func() bool { return strings.Contains(p.Output(), text) })
}

// Check ends the test on an error.
func Check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

// Run returns what a command prints on standard output, and ends the test if it fails.
func Run(tb testing.TB, cmd *exec.Cmd) string {
	tb.Helper()
	var stderr strings.Builder
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		tb.Fatalf("%v: %v\n%s%s", cmd.Args, err, out, &stderr)
	}
	return string(out)
}

// WriteFile writes a file in a folder, and returns its path.
func WriteFile(tb testing.TB, folder, name, content string) string {
	tb.Helper()
	path := filepath.Join(folder, name)
	Check(tb, os.WriteFile(path, []byte(content), 0o600))
	return path
}

// FreePort gives out the ports from firstPort on in turn, and begins again after the last.
const firstPort, portCount = 10000, 10000

var (
	portsMu  sync.Mutex
	nextPort = os.Getpid() % 80 * 100 // counted from firstPort; each process begins elsewhere, so that two seldom want the same port
)

// FreePort returns a loopback port for a program that cannot choose its own. That port
// and the next three are free for UDP and TCP, and are below the range from which the kernel chooses.
func FreePort(tb testing.TB) int {
	portsMu.Lock()
	defer portsMu.Unlock()
	free := func(port int) bool {
		udp, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: port})
		if err != nil {
			return false
		}
		defer udp.Close()
		tcp, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1), Port: port})
		return err == nil && tcp.Close() == nil
	}
	for range portCount / 4 {
		port := firstPort + nextPort
		nextPort = (nextPort + 4) % portCount
		if free(port) && free(port+1) && free(port+2) && free(port+3) {
			return port
		}
	}
	tb.Fatal("no free port")
	return 0
}

// Dial connects over TCP, from the loopback address from to the address and port to.
func Dial(tb testing.TB, from, to string) net.Conn {
	tb.Helper()
	conn, err := (&net.Dialer{LocalAddr: &net.TCPAddr{IP: net.ParseIP(from)}}).DialContext(context.Background(), "tcp", to)
	Check(tb, err)
	return conn
}

// Certificate writes a self-signed certificate for 127.0.0.1, which is its own CA. It returns the paths of the certificate and its key.
func Certificate(tb testing.TB) (cert, key string) {
	tb.Helper()
	private, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	Check(tb, err)
	template := &x509.Certificate{
		NotAfter:              time.Now().Add(time.Hour),
		IPAddresses:           []net.IP{net.IPv4(127, 0, 0, 1)},
		IsCA:                  true,
		BasicConstraintsValid: true,
	}
	template.Subject.CommonName = rand.Text()
	public, err := x509.CreateCertificate(rand.Reader, template, template, private.Public(), private)
	Check(tb, err)
	secret, err := x509.MarshalPKCS8PrivateKey(private)
	Check(tb, err)
	folder := tb.TempDir()
	return WriteFile(tb, folder, "cert.pem", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: public}))),
		WriteFile(tb, folder, "key.pem", string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: secret})))
}
