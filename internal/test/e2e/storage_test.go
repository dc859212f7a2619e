package e2e

import (
	"net/http"
	"os"
	"strings"
	"testing"

	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/test/memnet"
	"example.com/psap-sip/internal/test/testenv"
)

func TestAFolderThatCannotBeWrittenIsNamedUntilItIsMended(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		notAFolder := testenv.WriteFile(t, t.TempDir(), "file", "")
		e := start(t, "store: {url: FOLDER/psap.db, recordings: '%s/wav'}", notAFolder)
		readiness := func() string { return e.expect(http.StatusOK, "GET /readyz") }
		const problem = "store.recordings: it cannot be written: not a directory"
		lacks(t, "the public /readyz", testenv.AwaitText(t, "/readyz", problem, readiness), notAFolder)
		e.call(ngVehicle()).hears(sim.OperatorVoice)

		testenv.Check(t, os.Remove(notAFolder))
		testenv.AwaitValue(t, "/readyz", `{"status":"ok"}`+"\n", readiness)
		same(t, "how often the log has the problem", strings.Count(e.log.String(), problem), 1)
	})
}

// The unit runs config check before each start, so a failure would keep calls from being answered.
func TestConfigCheckOnlyWarnsOfFoldersThatCannotBeWritten(t *testing.T) {
	callLane.join(t)
	folder := t.TempDir()
	testenv.WriteFile(t, folder, "psap.yaml", "store: {url: psap.yaml/psap.db, recordings: psap.yaml/wav}")
	expectCommand(t, folder, "", "config check -q -c psap.yaml", 0, "warning: store.url: ", "warning: store.spool: ", "warning: store.recordings: ")
}
