package systemd

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/sys/unix"
)

// The reasons why a service cannot keep files in a place. They name no path, so a public page may show them.
var (
	ErrReadOnly = errors.New("it is read-only; under systemd, create the folder for the user psap-sip, " +
		"and add ReadWritePaths=FOLDER with `systemctl edit psap-sip`")
	ErrHome = errors.New("it is in a home folder, which systemd hides from the service; " +
		"choose a folder in /var/lib/psap-sip, or one that ReadWritePaths names")
	ErrTemporary = errors.New("it is in a temporary folder, which systemd empties when the service stops; " +
		"choose a folder in /var/lib/psap-sip, or one that ReadWritePaths names")
	ErrVolatile = errors.New("it is in memory, and is lost at a restart; " +
		"choose a folder in /var/lib/psap-sip, or one on a disk that ReadWritePaths names")
	ErrOwner = errors.New("the node's user may not write there; give the folder and its files to that user with chown")
)

// homes are the folders that ProtectHome hides.
var homes = []string{"/home", "/root", "/run/user"}

// inMemory are the folders that no disk keeps.
var inMemory = []string{"/run", "/dev/shm"}

// isService reports whether this process runs in the unit. A lab may well keep its records in memory, but a service should not.
func isService() bool { return os.Getenv("STATE_DIRECTORY") != "" }

// CheckWritable returns why this process cannot keep files at a path, or nil if it can.
// The path need not exist yet. CheckWritable writes nothing.
func CheckWritable(path string) error {
	existing, whole := resolve(path)
	mounts, _ := os.ReadFile("/proc/self/mountinfo") // other systems have neither this file nor systemd
	err := unix.Access(existing, unix.W_OK)
	if info, statErr := os.Stat(existing); statErr == nil && !info.IsDir() && existing != whole {
		err = unix.ENOTDIR
	}
	switch {
	case isWithinAny(whole, mountPoints(string(mounts), "/systemd-private-")):
		return ErrTemporary
	case isService() && isWithinAny(whole, inMemory):
		return ErrVolatile
	case err == nil:
		return nil
	case isWithinAny(whole, homes) && isWithinAny(whole, mountPoints(string(mounts), "/inaccessible/")):
		return ErrHome
	case errors.Is(err, unix.EROFS) || isOnReadOnlyMount(existing):
		return ErrReadOnly
	case errors.Is(err, fs.ErrPermission):
		return ErrOwner
	}
	return fmt.Errorf("it cannot be written: %w", err)
}

// isOnReadOnlyMount is needed because access(2) reports a missing permission before a read-only mount.
func isOnReadOnlyMount(path string) bool {
	const readOnly = 1 // ST_RDONLY on Linux, and MNT_RDONLY on BSD
	var disk unix.Statfs_t
	return unix.Statfs(path, &disk) == nil && disk.Flags&readOnly != 0
}

// mountPoints returns where those folders are mounted whose own path contains a text. See proc_pid_mountinfo(5).
func mountPoints(mountinfo, text string) (points []string) {
	const source, point = 3, 4
	for line := range strings.Lines(mountinfo) {
		if fields := strings.Fields(line); len(fields) > point && strings.Contains(fields[source], text) {
			points = append(points, fields[point])
		}
	}
	return points
}

// resolve returns the longest part of a path that exists, and the whole path. Both are absolute, and have no symbolic links.
func resolve(path string) (existing, whole string) {
	if absolute, err := filepath.Abs(path); err == nil {
		path = absolute
	}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		return target, target
	}
	parent := filepath.Dir(path)
	if parent == path {
		return path, path
	}
	existing, whole = resolve(parent)
	return existing, filepath.Join(whole, filepath.Base(path))
}

func isWithinAny(path string, folders []string) bool {
	return slices.ContainsFunc(folders, func(folder string) bool {
		return strings.HasPrefix(path+"/", strings.TrimSuffix(folder, "/")+"/")
	})
}
