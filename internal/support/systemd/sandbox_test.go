package systemd

import (
	"errors"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"example.com/psap-sip/internal/test/testenv"
)

func TestWhereTheSandboxLetsTheServiceWrite(t *testing.T) {
	link := filepath.Join(t.TempDir(), "link")
	testenv.Check(t, os.Symlink("/usr", link))
	s := parseSandbox(`LoadState=loaded
WorkingDirectory=/var/lib/psap-sip
StateDirectory=psap-sip
ProtectSystem=strict
ProtectHome=yes
PrivateTmp=yes
ReadWritePaths=/srv/psap -/mnt/calls/ /home/anna
BindPaths=/mnt/disk:/media/psap:rbind
`)
	for path, want := range map[string]error{
		"psap.db":                   nil,
		"/var/lib/psap-sip/a/b":     nil,
		"/srv/psap":                 nil,
		"/mnt/calls/2027":           nil,
		"/media/psap/calls":         nil,
		"../psap.db":                ErrReadOnly,
		"/var/lib/psap-sip2/a":      ErrReadOnly,
		"/srv":                      ErrReadOnly,
		"/srv/psap/../other":        ErrReadOnly,
		link + "/calls":             ErrReadOnly,
		"/home/anna/calls":          ErrHome,
		"/root/psap.db":             ErrHome,
		"/run/psap-sip/a.db":        ErrVolatile,
		"/dev/shm/a.db":             ErrVolatile,
		"/tmp/psap.db":              ErrTemporary,
		"/var/tmp/calls/recordings": ErrTemporary,
	} {
		if got := s.CheckWritable(path); !errors.Is(got, want) {
			t.Errorf("%s: got %v, want %v", path, got, want)
		}
	}
}

func TestAUnitThatIsNotInstalledHasNoSandbox(t *testing.T) {
	if got := parseSandbox("LoadState=not-found\nProtectSystem=no\n"); got != nil {
		t.Errorf("got %+v, want nil", got)
	}
}

func TestAPathThatDoesNotExistYetIsJudgedByItsParent(t *testing.T) {
	folder := t.TempDir()
	file := testenv.WriteFile(t, folder, "file", "")
	for path, want := range map[string]error{folder: nil, folder + "/a/b": nil, file: nil, file + "/a/b": syscall.ENOTDIR} {
		if got := CheckWritable(path); !errors.Is(got, want) {
			t.Errorf("%s: got %v, want %v", path, got, want)
		}
	}
	if entries, _ := os.ReadDir(folder); len(entries) != 1 {
		t.Errorf("the checks left %v", entries)
	}
}

func TestAServiceMustNotKeepItsRecordsInMemory(t *testing.T) {
	t.Setenv("STATE_DIRECTORY", "/var/lib/psap-sip")
	if got := CheckWritable("/run/psap-sip/a.db"); !errors.Is(got, ErrVolatile) {
		t.Errorf("got %v, want %v", got, ErrVolatile)
	}
}
