package systemd

import (
	"context"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"time"
)

// The package's unit, and the folder of its settings.
const (
	unit           = "psap-sip.service"
	settingsFolder = "/etc/psap-sip"
)

// Sandbox is what the unit lets the service write, with the administrator's own additions.
// A command in a shell is outside the sandbox, and so cannot find that out by trying.
type Sandbox struct {
	user, workingDirectory           string
	isStrict, hidesHomes, privateTmp bool
	state, writable                  []string
}

// SandboxFor returns the sandbox in which a settings file will be used. It returns nil if the file is not the
// service's, if systemd does not know the unit, or if this process is in the sandbox itself.
func SandboxFor(ctx context.Context, settingsFile string) *Sandbox {
	absolute, err := filepath.Abs(settingsFile)
	if err != nil || settingsFile == "" || isService() || !isWithinAny(absolute, []string{settingsFolder}) {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	properties, err := exec.CommandContext(ctx, "systemctl", "show", unit).Output()
	if err != nil {
		return nil
	}
	return parseSandbox(string(properties))
}

// parseSandbox reads the output of systemctl show.
func parseSandbox(properties string) *Sandbox {
	values := map[string]string{}
	for line := range strings.Lines(properties) {
		name, value, _ := strings.Cut(strings.TrimSpace(line), "=")
		values[name] = value
	}
	if values["LoadState"] != "loaded" {
		return nil
	}
	s := &Sandbox{
		user:             values["User"],
		workingDirectory: values["WorkingDirectory"],
		isStrict:         values["ProtectSystem"] == "strict",
		hidesHomes:       values["ProtectHome"] == "yes",
		privateTmp:       values["PrivateTmp"] == "yes",
		writable:         []string{"/dev", "/tmp", "/var/tmp"},
	}
	for name := range strings.FieldsSeq(values["StateDirectory"]) {
		_, folder := resolve(filepath.Join("/var/lib", name))
		s.state = append(s.state, folder)
	}
	for item := range strings.FieldsSeq(values["ReadWritePaths"]) {
		_, folder := resolve(strings.TrimLeft(item, "-+"))
		s.writable = append(s.writable, folder)
	}
	for item := range strings.FieldsSeq(values["BindPaths"]) { // each is SOURCE:DESTINATION:OPTIONS
		if parts := strings.Split(item, ":"); len(parts) > 1 {
			s.state = append(s.state, parts[1])
		}
	}
	return s
}

// CheckWritable returns why the service cannot keep files at a path, or nil if it can.
func (s *Sandbox) CheckWritable(path string) error {
	if !filepath.IsAbs(path) {
		path = filepath.Join(s.workingDirectory, path)
	}
	existing, whole := resolve(path)
	switch {
	case s.hidesHomes && isWithinAny(whole, homes):
		return ErrHome
	case isWithinAny(whole, s.state): // systemd provides these folders at the start
		return nil
	case isWithinAny(whole, inMemory):
		return ErrVolatile
	case s.privateTmp && isWithinAny(whole, []string{"/tmp", "/var/tmp"}):
		return ErrTemporary
	case s.isStrict && !isWithinAny(whole, s.writable):
		return ErrReadOnly
	case s.belongsToAnotherUser(existing):
		return ErrOwner
	}
	return nil
}

// belongsToAnotherUser reports whether only its owner may write a file, and that owner is not the service's user.
func (s *Sandbox) belongsToAnotherUser(path string) bool {
	const groupOrOthersMayWrite = 0o022
	account, userErr := user.Lookup(s.user)
	info, statErr := os.Stat(path)
	if userErr != nil || statErr != nil || account.Uid == "0" || info.Mode()&groupOrOthersMayWrite != 0 {
		return false
	}
	return strconv.FormatUint(uint64(info.Sys().(*syscall.Stat_t).Uid), 10) != account.Uid
}
