package testenv

import (
	"fmt"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"syscall"
	"testing"
)

// Postgres is a database server of one test's own, on a Unix socket.
type Postgres struct {
	URL     string
	tb      testing.TB
	folder  string
	owner   *syscall.Credential
	process *Process
}

// NewPostgres makes and starts one.
func NewPostgres(tb testing.TB) *Postgres {
	tb.Helper()
	Program(tb, "initdb", "postgresql")
	folder, err := os.MkdirTemp("", "psap-pg-") // a socket's path must be short
	Check(tb, err)
	tb.Cleanup(func() { _ = os.RemoveAll(folder) })
	p := &Postgres{URL: fmt.Sprintf("postgres://psap@/postgres?host=%s", folder), tb: tb, folder: folder}
	if os.Getuid() == 0 { // which PostgreSQL refuses to run as
		nobody, err := user.Lookup("nobody")
		Check(tb, err)
		uid, _ := strconv.Atoi(nobody.Uid)
		gid, _ := strconv.Atoi(nobody.Gid)
		p.owner = &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}
		Check(tb, os.Chown(folder, uid, gid))
	}
	Run(tb, p.command("initdb", "--username=psap", "--auth=trust", "--no-sync", "--encoding=UTF8", "--locale=C"))
	p.Start()
	return p
}

func (p *Postgres) command(name string, args ...string) *exec.Cmd {
	cmd := exec.Command(Program(p.tb, name, "postgresql"), append(args, "-D", filepath.Join(p.folder, "data"))...)
	cmd.Dir = p.folder
	cmd.SysProcAttr = &syscall.SysProcAttr{Credential: p.owner}
	return cmd
}

// Start starts it again after Stop.
func (p *Postgres) Start() {
	p.tb.Helper()
	p.process = Start(p.tb, p.command("postgres", "-k", p.folder, "-c", "listen_addresses=", "-c", "shared_buffers=64MB"))
	p.tb.Cleanup(p.Stop)
	p.process.Await(p.tb, "ready to accept connections")
}

// Stop ends it without a checkpoint, as a crash would.
func (p *Postgres) Stop() {
	p.process.Signal(syscall.SIGQUIT)
	<-p.process.Exited
}
