// Package testenv finds and runs the outside programs that tests need.
package testenv

import (
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"example.com/psap-sip/internal/support/opencore"
	"example.com/psap-sip/media/amr"
)

// Missing skips a test that needs a Debian package, or fails it when CI is true.
func Missing(tb testing.TB, debianPackage string) {
	tb.Helper()
	if os.Getenv("CI") == "true" {
		tb.Fatalf("this test needs the package %s", debianPackage)
	}
	tb.Skipf("this test needs the package %s", debianPackage)
}

// Program returns the path of a program, even one that Debian keeps off the PATH. It calls Missing if the program is not installed.
func Program(tb testing.TB, name, debianPackage string) string {
	tb.Helper()
	if path, err := exec.LookPath(name); err == nil {
		return path
	}
	for _, folder := range []string{"/usr/sbin", "/usr/lib/postgresql/*/bin"} {
		if paths, _ := filepath.Glob(filepath.Join(folder, name)); len(paths) > 0 {
			return paths[len(paths)-1]
		}
	}
	Missing(tb, debianPackage)
	return ""
}

// FFmpeg returns the path of an ffmpeg that has all the given encoders. Debian's ffmpeg lacks some, such as
// those for AMR, unless libavcodec-extra is installed.
func FFmpeg(tb testing.TB, encoders ...string) string {
	tb.Helper()
	path := Program(tb, "ffmpeg", "ffmpeg and libavcodec-extra")
	available := strings.Fields(Run(tb, exec.Command(path, "-hide_banner", "-encoders")))
	for _, encoder := range encoders {
		if !slices.Contains(available, encoder) {
			Missing(tb, "libavcodec-extra")
		}
	}
	return path
}

// NeedIPv6 skips a test on a machine whose loopback has no IPv6, which no package can provide.
func NeedIPv6(tb testing.TB) {
	tb.Helper()
	conn, err := net.ListenUDP("udp6", &net.UDPAddr{IP: net.IPv6loopback})
	if err != nil {
		tb.Skipf("this test needs IPv6 on loopback: %v", err)
	}
	_ = conn.Close()
}

// ClearSettings removes the product's variables from the environment, so that no test depends on the shell. It is for TestMain.
func ClearSettings() {
	for _, pair := range os.Environ() {
		if name, _, _ := strings.Cut(pair, "="); strings.HasPrefix(name, "PSAP_") {
			_ = os.Unsetenv(name) // it cannot fail for a name that Environ gives
		}
	}
}

// AMR returns the system's AMR codecs. It calls Missing unless both AMR and AMR-WB are installed.
func AMR(tb testing.TB) *opencore.Library {
	tb.Helper()
	for _, band := range []amr.Band{amr.Narrow, amr.Wide} {
		if !opencore.System().Has(band) {
			Missing(tb, opencore.Packages(band))
		}
	}
	return opencore.System()
}
