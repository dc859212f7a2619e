package systemd

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"time"
)

// reloadTimeout limits a whole request for a reload. It is shorter than systemd's own limit of 90 s.
const reloadTimeout = time.Minute

// Reload is a request to reload the settings. A signal could carry neither its environment nor its result.
type Reload struct {
	// Environment is that of the unit's ExecReload, for which systemd has read the environment file again.
	Environment []string
	// Result takes the outcome, and never blocks.
	Result chan<- error
}

// ErrNotListening means that a process has no socket for reloads, as is the case for one of an earlier release.
var ErrNotListening = errors.New("the node has no socket for reloads")

// reloadSocket returns the address of a process's socket in the unit's RuntimeDirectory, if the unit has one.
func reloadSocket(pid int) (path string, found bool) {
	folders := filepath.SplitList(os.Getenv("RUNTIME_DIRECTORY"))
	if len(folders) == 0 {
		return "", false
	}
	return filepath.Join(folders[0], fmt.Sprintf("reload-%d.sock", pid)), true
}

// ListenForReloads returns the requests that RequestReload makes of this process, until ctx ends.
// Outside a unit with a RuntimeDirectory, no request ever arrives.
func ListenForReloads(ctx context.Context) (<-chan Reload, error) {
	path, found := reloadSocket(os.Getpid())
	if !found {
		return nil, nil
	}
	_ = os.Remove(path) // an earlier process may have had the same ID
	listener, err := net.Listen("unix", path)
	if err != nil {
		return nil, err
	}
	if err := os.Chmod(path, 0o600); err != nil {
		return nil, errors.Join(err, listener.Close())
	}
	context.AfterFunc(ctx, func() { _ = listener.Close() })
	requests := make(chan Reload)
	go func() {
		for ctx.Err() == nil {
			if conn, err := listener.Accept(); err == nil {
				serveReload(ctx, conn, requests)
			} else if !errors.Is(err, net.ErrClosed) {
				time.Sleep(time.Second) // the process may be out of file descriptors for now
			}
		}
	}()
	return requests, nil
}

// serveReload reads an environment as a JSON list, and responds with a JSON string: the error, or "" for success.
func serveReload(ctx context.Context, conn net.Conn, requests chan<- Reload) {
	defer conn.Close()
	_ = conn.SetDeadline(time.Now().Add(reloadTimeout))
	result := make(chan error, 1)
	request := Reload{Result: result}
	if json.NewDecoder(conn).Decode(&request.Environment) != nil {
		return
	}
	select {
	case requests <- request:
	case <-ctx.Done():
		return
	}
	var failure string
	if err := <-result; err != nil {
		failure = err.Error()
	}
	_ = json.NewEncoder(conn).Encode(failure) // the client reports a response that does not arrive
}

// RequestReload asks a process of this unit to reload with the caller's environment, and returns the result.
func RequestReload(pid int) error {
	path, found := reloadSocket(pid)
	if !found {
		return ErrNotListening
	}
	conn, err := net.DialTimeout("unix", path, reloadTimeout)
	if errors.Is(err, fs.ErrNotExist) {
		return ErrNotListening
	} else if err != nil {
		return err
	}
	defer conn.Close()
	_ = conn.SetDeadline(time.Now().Add(reloadTimeout))
	var failure string
	if err = json.NewEncoder(conn).Encode(os.Environ()); err == nil {
		err = json.NewDecoder(conn).Decode(&failure)
	}
	switch {
	case err != nil:
		return fmt.Errorf("the node has not confirmed the reload: %w", err)
	case failure != "":
		return errors.New(failure)
	}
	return nil
}
