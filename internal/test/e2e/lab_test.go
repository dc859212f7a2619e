package e2e

import (
	"encoding/json"
	"encoding/xml"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/chromedp/chromedp"

	"example.com/psap-sip/internal/lab/bench"
	"example.com/psap-sip/internal/lab/cases"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/lab/suite"
	"example.com/psap-sip/internal/tables"
	"example.com/psap-sip/internal/test/memnet"
	"example.com/psap-sip/internal/test/siptest"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/sip"
)

const declaration = `
vin: WM9TESTCALL000001
vehicle_type: M1
propulsion: [gasoline, electric]
position: {latitude: 48.2082, longitude: 16.3738}`

// testRun is the command psap-sip test run, with the folder of its report.
type testRun struct {
	*testenv.Process
	t      *testing.T
	folder string
}

func startTests(t *testing.T, args ...string) testRun {
	r := testRun{t: t, folder: t.TempDir()}
	settings := testenv.WriteFile(t, r.folder, "lab.yaml", "sip: {listen: 'udp://127.0.0.1:0'}\nmedia: {ports: "+mediaPorts(8)+"}")
	vehicle := testenv.WriteFile(t, r.folder, "vehicle.yaml", declaration)
	cmd := program(r.folder, append([]string{"test", "run", "-c", settings, "--vehicle", vehicle, "--json", "--report", "."}, args...)...)
	cmd.Env = append(cmd.Environ(), "PATH="+binaryFolder+":"+os.Getenv("PATH"))
	r.Process = testenv.Start(t, cmd)
	return r
}

// verdicts waits for a run to end. It returns the exit code, each case's verdict, and the checks that failed or were inconclusive.
func verdicts(t *testing.T, p *testenv.Process) string {
	words := []string{fmt.Sprint(p.Wait(t))}
	for line := range strings.Lines(p.Stdout.String()) {
		var result bench.Result
		testenv.Check(t, json.Unmarshal([]byte(line), &result))
		words = append(words, result.Case+":"+string(result.Verdict))
		for _, c := range result.Checks {
			if c.Verdict == bench.Fail || c.Verdict == bench.Inconclusive {
				words = append(words, c.Name)
			}
		}
	}
	return strings.Join(words, " ")
}

func TestTheLabsDemo(t *testing.T) {
	callLane.join(t)
	folder := t.TempDir()
	expectCommand(t, folder, "", "demo --lab --report .", 0, fmt.Sprint(len(cases.For(cases.Vehicle)), " passed, 0 failed, 0 inconclusive"), "report.html")
	var junit struct {
		Tests int `xml:"tests,attr"`
	}
	testenv.Check(t, xml.Unmarshal([]byte(read(t, folder, "junit.xml")), &junit))
	same(t, "cases in JUnit", junit.Tests, len(cases.For(cases.Vehicle)))
	lacks(t, "the report, which must claim no conformance", strings.ToLower(read(t, folder, "report.html")), "conform")
	for _, file := range []string{"01-inband-msd.pcap", "01-inband-msd-1.wav"} {
		expectCommand(t, folder, "", "decode "+file, 0, vin, "HLACK 0000")
	}
	tshark := testenv.Program(t, "tshark", "tshark")
	protocols := testenv.Run(t, commandIn(folder, nil, tshark, "-n", "-r", "01-inband-msd.pcap", "-T", "fields", "-e", "frame.protocols"))
	contains(t, "the protocols that Wireshark finds", protocols, "sip:sdp", "udp:rtp")
}

func TestFaultsOverRealSockets(t *testing.T) {
	t.Parallel()
	for flags, want := range map[string]string{
		"":                                          "0 inband-msd:pass",
		"--fault stale-timestamp":                   "1 inband-msd:fail timestamp",
		"--ng --codec amr-wb --srtp":                "0 ng-msd:pass",
		"--ng --fault dials-number":                 "1 ng-msd:fail urn",
		"--ng --fault hex-msd":                      "1 ng-msd:fail msd_binary",
		"--ng --fault no-content-id":                "1 ng-msd:fail msd_part call_info",
		"--ng --fault wrong-disposition":            "1 ng-msd:fail msd_part",
		"--ng --fault no-call-info":                 "1 ng-msd:fail call_info",
		"--ng --fault no-accept":                    "1 ng-msd:fail accept",
		"--ng --fault no-recv-info":                 "1 ng-msd:fail recv_info",
		"--ng --fault resends-after-busy --stay 1m": "1 ng-busy:fail no_resend",
	} {
		t.Run(flags, func(t *testing.T) {
			callLane.join(t)
			testenv.AMR(t)
			name, _, _ := strings.Cut(want[2:], ":")
			same(t, "verdicts", verdicts(t, startTests(t, name, "--trigger", "psap-sip call $ECALL_URI "+flags).Process), want)
		})
	}
}

// The MSDs of the SIPp scenarios have a fixed time, and their INVITE breaks some rules.
func TestSIPpAsAVehicleOnTheBench(t *testing.T) {
	t.Parallel()
	sipp := testenv.Program(t, "sipp", "sip-tester")
	for _, c := range []struct{ scenario, name, want string }{
		{"vehicle-push", "inband-pull", "0 inband-pull:pass"},
		{"vehicle-stuck", "inband-pull", "2 inband-pull:inconclusive msd"},
		{"ng-update", "ng-update", "0 ng-update:pass"},
		{"ng-update", "ng-msd", "1 ng-msd:fail urn accept msd_part"},
		{"ng-update-refused", "ng-update", "1 ng-update:fail info new_msd"},
	} {
		t.Run(c.scenario+" "+c.name, func(t *testing.T) {
			callLane.join(t)
			block := freePortBlock(t)
			trigger := fmt.Sprintf("cd %s/testdata/sipp && %s -sf %s.xml -s 112 -m 1 -nostdin -i 127.0.0.1 -ci 127.0.0.1 -p %d -cp %d -mp %d ${ECALL_URI#*@}",
				root, sipp, c.scenario, block, block+1, block+4)
			r := startTests(t, c.name, "--trigger", trigger, "--triggered", "2026-01-25T22:45:31Z", "--vehicle", testenv.WriteFile(t, t.TempDir(), "v.yaml", "vehicle_type: M1"))
			same(t, "verdicts", verdicts(t, r.Process), c.want)
			const blamesTheTables = "the likely cause is that the lab tables"
			if c.scenario == "vehicle-stuck" {
				contains(t, "the result", r.Stdout.String(), blamesTheTables)
			} else {
				lacks(t, "the result", r.Stdout.String(), blamesTheTables)
			}
		})
	}
}

func TestARunThatCannotBeDoneExitsWith2(t *testing.T) {
	callLane.join(t)
	folder := t.TempDir()
	taken := testenv.WriteFile(t, folder, "taken.yaml", fmt.Sprintf("sip: {listen: 'udp://%v'}", siptest.UDP(t, loopback).Addr))
	free := testenv.WriteFile(t, folder, "free.yaml", "sip: {listen: 'udp://127.0.0.1:0'}")
	for line, text := range map[string]string{
		"run":                    "requires at least 1 arg",
		"run ng-msb":             `"ng-msb" is not a case`,
		"run ng-msd --wait soon": "invalid duration",
		"run ng-msd -c " + taken: "address already in use",
		"run ng-msd --vehicle " + testenv.WriteFile(t, folder, "v.yaml", "vin: 1"): "is not 17 digits",
		"run ng-msd --wait 100ms -c " + free:                                       "no call came within 100ms",
		"run ng-msd --trigger no-such-program -c " + free:                          "not found",
		"run ng-msd --report free.yaml/x -c " + free:                               "not a directory",
		"run ng-msd --repeat 0":                                                    "from 1 to 1000",
		"run ng-msd --loss 0.05":                                                   "write 5% or 0.05%",
		"run ng-msd --loss 80%":                                                    "up to 50",
		"run ng-msd --delay 2s":                                                    "up to 1s",
		"psap sip:112@127.0.0.1 pusch":                                             `"pusch" is not a case; psap-sip test list --psap`,
		"psap sip:112@192.0.2.1":                                                   "give --yes",
	} {
		expectCommand(t, folder, "", "test "+line, 2, text)
	}
}

func TestCtrlCStillWritesTheReportInWhichAVehiclesWordsStayText(t *testing.T) {
	browserLane.join(t)
	r := startTests(t, "ng-msd", "inband-msd", "redial", "--note", "Bench 2, firmware 4.1")
	r.Await(t, "Press the SOS button")
	var address sip.Address
	testenv.Check(t, address.UnmarshalText([]byte(regexp.MustCompile(`udp://[\d.:]+`).FindString(r.Stderr.String()))))
	const markup = "<img src=x onerror=document.title=1>\x1b[2J"
	vehicle := siptest.UDP(t, loopback).Dialog(address.AddrPort, sim.ManualURN)
	vehicle.Invite(ngBody(siptest.NewAudio(t, loopback).SDP("8"), string(encodedMSD())), siptest.Mixed, offersInfo, "Accept: "+markup)
	vehicle.Reply(vehicle.Expect("BYE"), 200, "")
	r.Await(t, "on a network without NG-eCall")
	r.Signal(syscall.SIGINT)
	same(t, "verdicts", verdicts(t, r.Process), "1 ng-msd:fail accept activation msd_part call_info inband-msd:inconclusive run redial:inconclusive run")
	lacks(t, "the terminal's output", r.Stderr.String(), "\x1b")

	b := launchBrowser(t)
	b.run(chromedp.Navigate("file://" + filepath.Join(r.folder, "report.html")))
	b.sees("#verdict", "0 passed, 1 failed, 2 inconclusive")
	b.sees("#findings", "<img src=x onerror")
	b.sees(".ladder", `200 OK (INVITE), received="true"`)
	bottom, err := strconv.ParseFloat(b.evaluate("document.getElementById('findings').getBoundingClientRect().bottom"), 64)
	testenv.Check(t, err)
	below(t, "the bottom of the findings, which must be on the first screen", bottom, 768)
	same(t, "the schemes of the pictures", b.evaluate("[...document.images].map(i => i.src.slice(0, 5))"), "data:")
	same(t, "pictures that did not load", b.evaluate("[...document.images].filter(i => i.naturalWidth == 0).length"), "0")
}

func TestAnAnsweringPointOnTheBench(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		e := start(t, "timers: {t4: 1s}\nroutes: [{dialled: 0112, mode: pull}]")
		s := &suite.Suite{Cases: cases.For(cases.PSAP), Network: networkOf(t), Console: suite.NewConsole(nil, t.Output())}
		s.Target = e.SIP()[0].URI("112")
		s.PullTarget = e.SIP()[0].URI("0112")
		verdict, err := s.TestPSAP(t.Context(), tables.Lab(), "", false)
		testenv.Check(t, err)
		same(t, "our own endpoint", verdict, bench.Pass)
		for _, got := range e.events.All() {
			if got.MSD != nil && !got.MSD.TestCall {
				t.Errorf("an MSD lacks the test flag: %+v", got.MSD)
			}
		}
	})
}

func TestAnAnsweringPointThatAcknowledgesAnythingFails(t *testing.T) {
	// In the first case the answering point acknowledges a broken MSD. In the second it acknowledges a part that was never sent.
	for _, name := range []string{"psap-ng-broken", "psap-ng"} {
		t.Run(name, func(t *testing.T) {
			memnet.Simulate(t, func(t *testing.T) {
				psap, audio := siptest.UDP(t, loopback), siptest.NewAudio(t, loopback)
				all := cases.For(cases.PSAP)
				i := slices.IndexFunc(all, func(c cases.Case) bool { return c.Name == name })
				s := &suite.Suite{Cases: all[i : i+1], Network: networkOf(t), Console: suite.NewConsole(nil, t.Output())}
				s.Target, _ = sip.ParseURI(psap.URI("112"))
				var running sync.WaitGroup
				defer running.Wait()
				running.Go(func() {
					verdict, _ := s.TestPSAP(t.Context(), tables.Lab(), "", false)
					same(t, "verdict", verdict, bench.Fail)
				})
				ack := siptest.Part(siptest.ControlType, "a", siptest.Control(`<ack received="true" ref="m"/>`))
				_, invite := psap.Accept(siptest.Multipart(siptest.Part("application/sdp", "", audio.SDP("8")), ack), siptest.Mixed)
				invite.Has(t, "INVITE "+sim.TestURN)
				psap.Reply(psap.Expect("BYE"), 200, "")
			})
		})
	}
}
