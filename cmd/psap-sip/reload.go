package main

import (
	"errors"
	"fmt"
	"log/slog"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/server"
	"example.com/psap-sip/internal/support/systemd"
)

// reloadCommand is the unit's ExecReload. It is hidden, because people use systemctl.
func reloadCommand() *cobra.Command {
	return &cobra.Command{
		Use:    "reload",
		Short:  "Make the node of this systemd unit reload, and fail if it does not",
		Hidden: true,
		Args:   withUsage(cobra.NoArgs),
		RunE: func(cmd *cobra.Command, _ []string) error {
			pid, err := strconv.Atoi(os.Getenv("MAINPID"))
			if err != nil || pid <= 0 {
				return errors.New("only systemd runs this command; use `systemctl reload psap-sip`, or send the node SIGHUP")
			}
			err = systemd.RequestReload(pid)
			if errors.Is(err, systemd.ErrNotListening) { // the package has been upgraded, and the node has not been restarted yet
				warn(cmd, "until its next restart, this node cannot confirm a reload; look for the result in its log")
				return syscall.Kill(pid, syscall.SIGHUP)
			}
			return err
		},
	}
}

// reloader reads a node's settings again, and applies them.
type reloader struct {
	server *server.Server
	path   string
	log    *slog.Logger
	level  *slog.LevelVar
	// environment is that of the settings in force.
	environment []string
}

// onSignal reloads with the same environment as before, because a signal brings no new one.
func (r *reloader) onSignal() {
	settings, err := r.reload(r.environment)
	if err == nil && len(settings.Variables) > 0 {
		r.log.Warn("SIGHUP does not change values from the environment; use systemctl reload, or write ${file:PATH}",
			"variables", strings.Join(settings.Variables, ", "))
	}
}

func (r *reloader) onRequest(request systemd.Reload) {
	_, err := r.reload(request.Environment)
	request.Result <- err
}

// reload logs its result. If it fails, nothing has changed.
func (r *reloader) reload(environment []string) (*config.Config, error) {
	settings, err := config.LoadWith(r.path, environment)
	if changed := variablesThatNeedRestart(r.environment, environment); err == nil && len(changed) > 0 {
		err = fmt.Errorf("only a restart can change %s in the environment", strings.Join(changed, ", "))
	}
	if err == nil {
		err = r.server.Reload(settings)
	}
	if err != nil {
		r.log.Error("the settings were not reloaded, and stay as they were", "error", err)
		return nil, err
	}
	r.environment = environment
	r.level.Set(settings.Log.Level)
	r.log.Info("settings reloaded")
	return settings, nil
}

// fixedVariable matches the variables that Go and our libraries read from the process's own environment.
var fixedVariable = regexp.MustCompile(`^(TZ|(?i:(https?|no)_proxy)|SSL_CERT_(FILE|DIR)|PG[A-Z_]+|GO(GC|MAXPROCS|MEMLIMIT|DEBUG))$`)

// variablesThatNeedRestart returns the sorted names of the fixed variables that differ between two environments.
func variablesThatNeedRestart(before, after []string) (names []string) {
	for _, pair := range slices.Concat(before, after) {
		name, _, _ := strings.Cut(pair, "=")
		if fixedVariable.MatchString(name) && slices.Contains(before, pair) != slices.Contains(after, pair) {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}
