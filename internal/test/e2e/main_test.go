package e2e

import (
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"go.uber.org/goleak"

	"example.com/psap-sip/internal/test/testenv"
)

// root is the folder of the product's module. binaryFolder contains the psap-sip that TestMain builds from it.
var root, binaryFolder string

// ownNetwork is like testenv.OwnNetwork. The new process uses this process's psap-sip, and so needs no compiler.
func ownNetwork(t *testing.T, flags ...string) *testenv.Network {
	t.Helper()
	return testenv.OwnNetwork(t, append(flags, "-built="+binaryFolder)...)
}

func TestMain(m *testing.M) {
	flag.StringVar(&binaryFolder, "built", "", "a folder with a psap-sip that is built already")
	testenv.ClearSettings()
	// The lanes limit the parallel tests, so the usual limit of one test for each core must not apply.
	err := flag.Set("test.parallel", "1000")
	if err != nil {
		panic(err)
	}
	root, err = filepath.Abs("../../..")
	if err != nil {
		panic(err)
	}
	flag.Parse()
	if binaryFolder != "" {
		goleak.VerifyTestMain(m) // it exits
	}
	binaryFolder, err = os.MkdirTemp("", "psap-e2e-")
	if err != nil {
		panic(err)
	}
	// The binary is built before the first test, because the compiler would take the CPU from the tests with audio.
	build := exec.Command("go", "build", "-trimpath", "-ldflags=-w", "-o", binaryFolder, "./cmd/psap-sip")
	build.Dir = root
	build.Env = append(os.Environ(), "CGO_ENABLED=0")
	if out, err := build.CombinedOutput(); err != nil {
		panic(fmt.Sprintf("%v\n%s", err, out))
	}
	goleak.VerifyTestMain(m, goleak.Cleanup(func(code int) {
		_ = os.RemoveAll(binaryFolder)
		os.Exit(code)
	}))
}
