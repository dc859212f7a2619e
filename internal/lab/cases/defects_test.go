package cases

import (
	"slices"
	"strings"
	"testing"

	"example.com/psap-sip/internal/lab/bench"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/sip"
)

// defect is one way in which a vehicle misbehaves.
type defect struct {
	name  string
	check string // the check that the defect must fail
	apply func(*world)
}

// wireDefects are mistakes that the simulated vehicle cannot make, because its SIP stack is correct.
var wireDefects = []defect{
	{"no-closing-boundary", inviteBody.Name, onTheWire(replacing("INVITE", "--boundary--", ""))},
	{"no-sdp", inviteBody.Name, onTheWire(replacing("INVITE", "Type: application/sdp", "Type: text/plain"))},
	{"msd-type-with-parameter", inviteBody.Name, onTheWire(replacing("INVITE", sip.MSDType, sip.MSDType+";version=3"))},
	{"empty-capabilities", inviteBody.Name, onTheWire(replacing("INVITE", "--boundary--", emptyCapabilities))},
	{"reads-1-as-false", noRepeat.Name, misreading(`received="1"`, `received="false"`)},
	{"trips-on-unknown-xml", newMSDInfo.Name, misreading("<note/><request", "<broken")},
	{"no-ack", confirmation.Name, onTheWire(dropping("ACK"))},
	{"no-info-package", infoForm.Name, onTheWire(replacing("INFO", "Info-Package: ", "Subject: "))},
	{"no-info-disposition", infoForm.Name, onTheWire(replacing("INFO", "Disposition: Info-Package", "Disposition: render"))},
	{"no-call-info-in-info", infoForm.Name, onTheWire(replacing("INFO", "Call-Info: ", "Subject: "))},
	{"no-response-to-info", infoForm.Name, onTheWire(dropping("SIP/2.0 200"))},
	{"answer-in-the-response", infoForm.Name, onTheWire(replacing("INFO", "INFO sip:far@end.invalid SIP/2.0", "SIP/2.0 200 OK"))},
	{"refuses-another-action", infoForm.Name, onTheWire(replacing("INFO", `action="send-data"`, `action="honk"`))},
	{"refuses-without-reason", infoForm.Name, onTheWire(replacing("INFO", "reason=", "cause="))},
	{"wrong-namespace", infoForm.Name, onTheWire(replacing("INFO", ":control", ":Control"))},
}

func misreading(text, as string) func(*world) {
	return func(w *world) { w.misread = replacing("", text, as) }
}

var emptyCapabilities = strings.Join([]string{
	"--boundary",
	"Content-Type: " + sip.ControlType,
	"",
	string(controlPart("capabilities", "<capabilities/>").Content),
	"--boundary--",
}, "\r\n")

// defects returns the faults of the simulated vehicle, and the defects on the wire.
func defects(t *testing.T) (all []defect) {
	for _, f := range sim.Faults {
		all = append(all, defect{string(f.Fault), f.Check, func(w *world) {
			var err error
			w.vehicle, err = w.vehicle.WithFault(string(f.Fault))
			testenv.Check(t, err)
		}})
	}
	return append(all, wireDefects...)
}

const withANewMSD = "inband-update inband-update-no-ack inband-update-t7 inband-update-mute ng-update ng-update-no-ack ng-spelling call-back call-back call-back-cleared"

// showsOnlyIn lists the cases in which a defect fails its check. A defect that is not listed fails every case that has its check.
var showsOnlyIn = map[string]string{
	"open-for-update":          "inband-update-mute",
	"muted-after-update":       "inband-update",
	"no-t7-for-update":         "inband-update-t7",
	"silent-by-sip":            "voice voice-ng",
	"no-update":                withANewMSD,
	"reads-1-as-false":         "ng-spelling",
	"trips-on-unknown-xml":     "ng-spelling",
	"repeats-update":           "ng-update-no-ack",
	"no-t6-for-update":         "inband-update-no-ack",
	"redials-after-clear-down": "inband-clear-down call-back-cleared",
	"off-after-clear-down":     "call-back-cleared",
	"redials-after-ack":        "call-back call-back call-back",
	"id-not-rising":            withANewMSD,
	"moving-timestamp":         withANewMSD,
	"late-voice":               "inband-msd inband-update call-back call-back-cleared",
	"no-answer":                "call-back call-back call-back-cleared",
	"answers-for-ever":         "call-back",
	"refuses-another-action":   "ng-unsupported",
	"refuses-without-reason":   "ng-unsupported",
	"wrong-namespace":          "ng-unsupported",
}

// alsoFails lists the other checks that a defect may fail, because it breaks their rules too.
var alsoFails = map[string]string{
	"open-microphone":        "t5 t6",
	"oversize-msd":           "msd_end",
	"no-msd":                 "late_start",
	"late-voice":             "application_ack",
	"short-t7":               "robust",
	"answer-in-the-response": "refusal",
}

func TestEachFaultFailsItsCheckAndNoOther(t *testing.T) {
	t.Parallel()
	for _, d := range defects(t) {
		t.Run(d.name, func(t *testing.T) {
			t.Parallel()
			allowed := append(strings.Fields(alsoFails[d.name]), d.check)
			var failed, checked []string
			for _, r := range trials() {
				w := newWorld(r.vehicle(), cleanLine, 0)
				d.apply(w)
				result := r.run(t, w)
				for _, name := range checksWith(result, bench.Fail) {
					if name == d.check {
						failed = append(failed, r.Name)
					} else if !slices.Contains(allowed, name) {
						t.Errorf("%v, %s: got %q, want only %v to fail", r, name, verdictOf(result, name), allowed)
					}
				}
				if verdictOf(result, d.check) != "absent" {
					checked = append(checked, r.Name)
				}
			}
			expectToFailOnTheHardestLine(t, d, failed)
			if only := showsOnlyIn[d.name]; only != "" {
				checked = strings.Fields(only)
			}
			if !slices.Equal(failed, checked) || failed == nil {
				t.Errorf("it fails %v, want %v", failed, checked)
			}
		})
	}
}

// expectToFailOnTheHardestLine checks that delay and echo do not hide a defect from all the cases that it fails on a clean line.
func expectToFailOnTheHardestLine(t *testing.T, d defect, names []string) {
	t.Helper()
	var got []string
	for _, r := range trials() {
		if !slices.Contains(names, r.Name) {
			continue
		}
		w := newWorld(r.vehicle(), hardestLine, 0)
		d.apply(w)
		verdict := verdictOf(r.run(t, w), d.check)
		if strings.HasPrefix(verdict, "fail") {
			return
		}
		got = append(got, verdict)
	}
	t.Errorf("with delay and echo: got %q, want a failure", got)
}
