package e2e

import (
	"strings"
	"syscall"
	"testing"

	"example.com/psap-sip/internal/test/memnet"
	"example.com/psap-sip/internal/test/testenv"
)

func TestTheCheckAndTheStartWarnOfATrunkWhoseCallsWouldBeHeld(t *testing.T) {
	callLane.join(t)
	run := func(trunks string) (check, start string) {
		folder := t.TempDir()
		settings := testenv.WriteFile(t, folder, "psap.yaml", "trunks: "+trunks+"\nroutes: [{trunk: pbx, hand_back: true}]")
		checking := testenv.Start(t, program(folder, "config", "check", "--quiet", "-c", settings))
		same(t, "the check's exit code", checking.Wait(t), 0)
		n := serve(t, folder, settings)
		n.Signal(syscall.SIGTERM)
		n.Wait(t) // now the log is complete
		return checking.Output(), n.Stderr.String()
	}
	const warning = "would be held with nobody rung"

	check, start := run("[{name: pbx, addresses: 127.0.2.10}, {name: proxy, addresses: 127.0.2.5}]")
	contains(t, "the check with a proxy", check, `warning: operator.targets: is empty, so calls from the trunk "proxy"`, warning)
	contains(t, "the start with a proxy", start, `calls from the trunk \"proxy\"`, warning)

	check, start = run("[{name: pbx, addresses: 127.0.2.10}]")
	lacks(t, "the check when all calls are handed back", check, "held")
	lacks(t, "the start when all calls are handed back", start, "held")
}

func TestAReloadLogsEachNewWarningOnce(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		e := start(t, "")
		for range 2 {
			testenv.Check(t, e.Reload(e.settings("operator: {targets: []}")))
		}
		same(t, "warnings", strings.Count(e.log.String(), "would be held with nobody rung"), 1)
	})
}
