package suite

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"time"

	"example.com/psap-sip/internal/lab/cases"
	"example.com/psap-sip/sip"
)

// Command returns a trigger that runs a shell command.
// Any processes that the command leaves running are terminated when the case ends.
func Command(command string) Trigger {
	return func(ctx context.Context, c cases.Case, target sip.URI) error {
		cmd := exec.CommandContext(ctx, "sh", "-c", command)
		cmd.Env = append(os.Environ(), "ECALL_CASE="+c.Name, "ECALL_KIND="+string(c.Kind), "ECALL_URI="+target.String())
		var output tail
		cmd.Stdout = &output
		cmd.Stderr = &output
		cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
		cmd.WaitDelay = 2 * time.Second
		cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGTERM) }
		err := cmd.Run()
		// ErrWaitDelay only means that the command has left a process running.
		if err != nil && !errors.Is(err, exec.ErrWaitDelay) {
			return fmt.Errorf("--trigger failed: %w: %s", err, strings.TrimSpace(string(output)))
		}
		if group := -cmd.Process.Pid; syscall.Kill(group, 0) == nil {
			<-ctx.Done()
			_ = syscall.Kill(group, syscall.SIGTERM) // it may have ended meanwhile
		}
		return nil
	}
}

// tail keeps the end of a command's output.
type tail []byte

func (t *tail) Write(data []byte) (int, error) {
	const kept = 500
	*t = append(*t, data...)
	*t = (*t)[max(len(*t)-kept, 0):]
	return len(data), nil
}
