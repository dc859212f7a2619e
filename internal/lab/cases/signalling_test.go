package cases

import (
	"encoding/hex"
	"fmt"
	"slices"
	"testing"
	"time"

	"example.com/psap-sip/internal/lab/bench"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/sip"
)

func withPart(edit func(*sip.Part)) func(*world) {
	return func(w *world) {
		w.editInvite = func(in *bench.Invite) { edit(&in.Parts[0]) }
	}
}

func withInfo(edit func(*sip.Data)) func(*world) {
	return func(w *world) {
		w.editInfo = func(data sip.Data) []sip.Data {
			edit(&data)
			return []sip.Data{data}
		}
	}
}

func onTheWire(edit func(string) string) func(*world) {
	return func(w *world) { w.editWire = edit }
}

func afterAnEmptyInfo(w *world) {
	w.editInfo = func(data sip.Data) []sip.Data { return []sip.Data{{}, data} }
}

func withANewNumberForEachCall(w *world) {
	w.editInvite = func(in *bench.Invite) { in.Caller = fmt.Sprint("+", w.now.Unix()) }
}

// resendingAtTheThirdCall makes the vehicle call twice more after the busy response.
// It sends its MSD in-band only in the last call.
func resendingAtTheThirdCall(w *world) {
	good := w.vehicle
	w.after(10*time.Second, func() {
		w.vehicle = sim.Vehicle{Tables: good.Tables, MSD: good.MSD, Deaf: true, Pull: true, Fault: sim.NoRedial}
		w.placeCall()
	})
	w.after(40*time.Second, func() {
		w.vehicle = sim.Vehicle{Tables: good.Tables, MSD: good.MSD}
		w.placeCall()
	})
}

func TestSignallingThatIsNearlyRight(t *testing.T) {
	t.Parallel()
	asHex := func(octets []byte) []byte { return hex.AppendEncode(nil, octets) }
	for _, c := range []struct {
		name, check, want string
		change            func(*world)
	}{
		{"ng-msd", msdBinary.Name, "fail: 76 octets of text", withPart(func(p *sip.Part) { p.Content = asHex(p.Content) })},
		{"ng-msd", msdBinary.Name, "fail: 38 octets of text", withPart(func(p *sip.Part) { p.Base64 = true })},
		{"ng-update", newMSDInfo.Name, "fail: 76 octets of text", withInfo(func(d *sip.Data) { d.MSD.Octets = asHex(d.MSD.Octets) })},
		{"ng-update", newMSDInfo.Name, "fail: 141 octets of binary", withInfo(func(d *sip.Data) {
			d.MSD.Octets = slices.Concat(d.MSD.Octets, make([]byte, 141))[:141]
		})},
		{"ng-update", newMSDInfo.Name, "pass", afterAnEmptyInfo},
		{"ng-unsupported", refusal.Name, "pass", afterAnEmptyInfo},
		{"ng-unsupported", refusal.Name, `fail: success="false" for another part`, withInfo(func(d *sip.Data) { d.Control.Refusal.Ref = "other" })},
		{"ng-unsupported", refusal.Name, "fail: an actionResult with no value", onTheWire(replacing("INFO", ` success="false"`, ""))},
		{"ng-msd", urn.Name, "fail: urn:service:test.sos.ecall, and in To", func(w *world) { w.editInvite = func(in *bench.Invite) { in.To = sip.URI{} } }},
		{"ng-msd", recvInfo.Name, "fail", func(w *world) { w.editInvite = func(in *bench.Invite) { in.RecvInfo += ";v=3" } }},
		{"ng-msd", msdEnd.Name, "fail: 3 octets, which begin with 00", withPart(func(p *sip.Part) { p.Content = append(p.Content, 0, 0, 0) })},
		{"ng-busy", noResend.Name, "fail: it called again, and began", resendingAtTheThirdCall},
		{"redial", redial.Name, "inconclusive: the next call came from another number", withANewNumberForEachCall},
	} {
		r := trialOf(c.name)
		w := newWorld(r.vehicle(), cleanLine, 0)
		c.change(w)
		expectVerdict(t, r.run(t, w), c.check, c.want)
	}
}

func TestARetryBySIPAfterABusyAnswerIsAllowed(t *testing.T) {
	t.Parallel()
	r := trialOf("ng-busy")
	w := newWorld(r.vehicle(), cleanLine, 0)
	w.after(10*time.Second, w.placeCall)
	expectVerdict(t, r.run(t, w), noResend.Name, "pass: it called again")
}
