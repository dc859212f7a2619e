package testenv

import (
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"sync"
	"syscall"
	"testing"
)

// Postgres is a PostgreSQL server that belongs to one test. It listens only on a Unix socket.
type Postgres struct {
	URL     string
	tb      testing.TB
	folder  string              // contains the socket and the data directory
	owner   *syscall.Credential // nil if the server runs as the test's user
	process *Process
}

// NewPostgres starts a server with an empty database. The server ends with the test.
func NewPostgres(tb testing.TB) *Postgres {
	tb.Helper()
	Program(tb, "initdb", "postgresql")
	folder, err := os.MkdirTemp("", "psap-pg-") // a socket's path must be short
	Check(tb, err)
	tb.Cleanup(func() { _ = os.RemoveAll(folder) })
	p := &Postgres{URL: fmt.Sprintf("postgres://psap@/postgres?host=%s", folder), tb: tb, folder: folder}
	if os.Getuid() == 0 { // PostgreSQL refuses to run as root
		p.owner = nobody(tb)
	}
	p.giveToOwner(folder)
	p.createDataDirectory()
	p.Start()
	return p
}

func nobody(tb testing.TB) *syscall.Credential {
	account, err := user.Lookup("nobody")
	Check(tb, err)
	uid, err := strconv.Atoi(account.Uid)
	Check(tb, err)
	gid, err := strconv.Atoi(account.Gid)
	Check(tb, err)
	return &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}
}

func (p *Postgres) giveToOwner(path string) {
	if p.owner != nil {
		Check(p.tb, os.Chown(path, int(p.owner.Uid), int(p.owner.Gid)))
	}
}

// savedFile is a file or directory that initdb wrote.
type savedFile struct {
	path    string // relative to Postgres.folder
	isDir   bool
	content []byte
}

// pristine is what initdb wrote for the first server of this process. Later servers get a copy, which takes
// far less CPU time. It is kept in memory so that nothing has to be deleted after the last test.
var pristine struct {
	sync.Mutex
	files []savedFile
}

func (p *Postgres) createDataDirectory() {
	pristine.Lock()
	defer pristine.Unlock()
	if pristine.files == nil {
		Run(p.tb, p.command("initdb", "--username=psap", "--auth=trust", "--no-sync", "--encoding=UTF8", "--locale=C"))
		pristine.files = p.saveDataDirectory()
		return
	}
	for _, file := range pristine.files {
		path := filepath.Join(p.folder, file.path)
		if file.isDir {
			Check(p.tb, os.Mkdir(path, 0o700))
		} else {
			Check(p.tb, os.WriteFile(path, file.content, 0o600))
		}
		p.giveToOwner(path)
	}
}

func (p *Postgres) saveDataDirectory() (files []savedFile) {
	folder := os.DirFS(p.folder)
	Check(p.tb, fs.WalkDir(folder, "data", func(path string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		file := savedFile{path: path, isDir: entry.IsDir()}
		if !file.isDir {
			file.content, err = fs.ReadFile(folder, path)
		}
		files = append(files, file)
		return err
	}))
	return files
}

func (p *Postgres) command(name string, args ...string) *exec.Cmd {
	cmd := exec.Command(Program(p.tb, name, "postgresql"), append(args, "-D", filepath.Join(p.folder, "data"))...)
	cmd.Dir = p.folder
	cmd.SysProcAttr = &syscall.SysProcAttr{Credential: p.owner}
	return cmd
}

// Start starts the server again after Stop, and waits until it accepts connections.
func (p *Postgres) Start() {
	p.tb.Helper()
	args := []string{"-k", p.folder, "-c", "listen_addresses=", "-c", "shared_buffers=64MB"}
	if _, isBenchmark := p.tb.(*testing.B); !isBenchmark {
		// A test may crash the server, but not the machine, so no write is lost without fsync.
		// With fsync, the recovery after Stop would first sync each of a thousand files.
		args = append(args, "-c", "fsync=off")
	}
	p.process = Start(p.tb, p.command("postgres", args...))
	p.tb.Cleanup(p.Stop)
	p.process.Await(p.tb, "ready to accept connections")
}

// Stop ends the server without a checkpoint, as a crash would.
func (p *Postgres) Stop() {
	p.process.Signal(syscall.SIGQUIT)
	<-p.process.Exited
}
