package e2e

import (
	"encoding/hex"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/modem/tablefile"
)

// The example's module has a path outside ours, so the compiler lets it import only the public packages.
func TestTheExampleAnsweringPoint(t *testing.T) {
	// It is built before the test turns parallel, because the compiler would take the CPU from the tests with audio.
	example := filepath.Join(t.TempDir(), "answeringpoint")
	env := []string{"CGO_ENABLED=0", "GOWORK=off"}
	testenv.Run(t, commandIn(filepath.Join(root, "examples/answeringpoint"), env, "go", "build", "-trimpath", "-ldflags=-w", "-o", example, "."))
	t.Parallel()

	imported := " --tables " + filepath.Join(root, "internal/tables/testdata/v1.json")
	octets, err := hex.DecodeString(recordedMSD)
	testenv.Check(t, err)
	lowBitFirst := hex.EncodeToString(tablefile.LowFirst.Payload(octets)[:len(octets)])
	for name, c := range map[string]struct {
		tables, flags string
		code          int
		logged        string
	}{
		"in-band":         {"", "--msd " + recordedMSD, 0, "MSD in-band"},
		"by SIP":          {"", "--ng --msd " + recordedMSD, 0, "MSD by SIP"},
		"imported tables": {imported, "--srtp --msd " + recordedMSD, 0, "MSD in-band"},
		"low bit first":   {imported, "--codec pcmu --msd " + lowBitFirst, 0, "MSD in-band"},
		"a broken MSD":    {"", "--ng --stay 7s --msd 0700", 1, "invalid MSD by SIP"},
		"no common codec": {"", "--ng --codec amr --msd " + recordedMSD, 0, "MSD by SIP"},
	} {
		t.Run(name, func(t *testing.T) {
			if strings.Contains(c.flags, "amr") {
				testenv.AMR(t)
			}
			callLane.join(t)
			psap := testenv.Start(t, exec.Command(example, strings.Fields("--listen udp://127.0.0.1:0"+c.tables)...))
			psap.Await(t, "listening on")
			address := captures(`listening on udp://(\S+)`, psap.Output())[0]
			expectCommand(t, t.TempDir(), "", "call sip:112@"+address+" "+c.flags+c.tables, c.code)
			psap.Await(t, "ended")
			contains(t, "the example's log", psap.Output(), c.logged)
			same(t, "rings of the operator", strings.Count(psap.Output(), "ring the operator"), 1)
			same(t, "whether the VIN is shown", strings.Contains(psap.Output(), vin), c.code == 0)
		})
	}
}
