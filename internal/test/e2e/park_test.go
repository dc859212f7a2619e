package e2e

import (
	"encoding/binary"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"example.com/psap-sip/internal/test/memnet"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/media"
)

// lastSecondsOf returns the left and the right channel of the last two seconds of a stereo recording.
func lastSecondsOf(t *testing.T, file string) (left, right []int16) {
	t.Helper()
	wav, err := os.ReadFile(file)
	testenv.Check(t, err)
	const octetsPerPair = 4
	for pair := range slices.Chunk(wav[len(wav)-2*media.SampleRate*octetsPerPair:], octetsPerPair) {
		left = append(left, int16(binary.LittleEndian.Uint16(pair)))
		right = append(right, int16(binary.LittleEndian.Uint16(pair[2:])))
	}
	return left, right
}

func TestAConsultation(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		c := startTalkersCall(t, "")
		c.act(c.id, "park")
		c.expect(http.StatusConflict, "POST /v1/calls/"+string(c.id)+"/park")
		expectHearing(t, "on hold", hearing{c.caller: "hold", c.operator: "nothing"})

		c.add("Interpreter")
		c.interpreter.answer()
		expectHearing(t, "in the consultation", hearing{c.caller: "hold", c.operator: "interpreter", c.interpreter: "operator"})

		c.act(c.id, "unpark")
		expectHearing(t, "after the hold", hearing{c.caller: "operator, interpreter", c.interpreter: "caller, operator"})

		c.act(c.id, "park")
		time.Sleep(3 * time.Second)
		c.caller.hangUp()
		c.expectEnd("parked party_ringing party_joined unparked parked party_left:call_ended ended:caller_hung_up", true)
		c.caller.hadOneStream()
		time.Sleep(time.Second)
		left, right := lastSecondsOf(t, filepath.Join(c.folder, string(c.id)+".wav"))
		same(t, "the recording's left channel", namesOfSounds(left), "caller")
		same(t, "the recording's right channel", namesOfSounds(right), "operator, interpreter, hold")
	})
}

func TestAForgottenCallerIsRungToTheOperatorAndThenToTheTargets(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		c := startTalkersCall(t, "")
		c.act(c.id, "park")
		time.Sleep(19 * time.Second)
		same(t, "the operator's INVITEs before the timeout", len(c.operator.All("INVITE")), 1)
		c.operator.Reply(c.operator.Expect("INVITE"), 486, "")
		same(t, "waiting", c.metric("psap_calls_waiting"), 1)
		c.colleague.answer()
		c.operator.Expect("BYE")
		expectHearing(t, "after the recall", hearing{c.caller: "colleague", c.colleague: "caller"})
		c.colleague.hangUp()
		c.expectEnd("parked operator_ringing:recall operator_failed:rejected operator_ringing "+
			"operator_left:replaced operator_connected unparked:replaced ended:operator_hung_up", false)
	})
}

func TestAnOperatorWhoHangsUpOnAParkedCallerIsRungAgain(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		c := startTalkersCall(t, "")
		c.act(c.id, "park")
		c.operator.hangUp()
		c.operator.Reply(c.operator.Expect("INVITE"), 180, "")
		expectHearing(t, "in the recall", hearing{c.caller: "ringback"})
		c.colleague.Never("INVITE")
		c.caller.hangUp()
		c.expectEnd("parked operator_left:hung_up operator_ringing:recall unparked:hung_up ended:caller_hung_up", true)
	})
}

func TestAPhonesOwnHoldIsNeverSilent(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		c := startTalkersCall(t, "")
		c.operator.dialog.Invite(c.operator.sdp("a=sendonly"))
		expectHearing(t, "with the phone's music", hearing{c.caller: "operator"})
		c.operator.audio.Close()
		expectHearing(t, "without music", hearing{c.caller: "hold"})
		c.add("Interpreter")
		c.interpreter.answer()
		expectHearing(t, "with a party", hearing{c.caller: "interpreter, hold"})
	})
}
