package console

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/store"
)

func kindLabel(k event.Kind) string {
	return map[event.Kind]string{
		event.Automatic: "Automatic",
		event.Manual:    "Manual",
		event.Test:      "TEST",
		event.Voice:     "No MSD",
	}[k]
}

func stateLabel(c store.Call) string {
	switch {
	case c.NeedsCallBack:
		return "Needs a call-back"
	case c.Doubt != "":
		return "Operator in doubt"
	case c.CallerLost:
		return "Caller in doubt"
	case c.Unconfirmed:
		return "Not confirmed"
	case c.Busy && c.State == store.Ringing:
		return "In the queue"
	}
	return map[store.State]string{
		store.Answered:  "Waiting for data",
		store.Calling:   "Calling back",
		store.Ringing:   "Ringing",
		store.Held:      "Held: no operator",
		store.Connected: "With operator",
		store.Ended:     "Ended",
	}[c.State]
}

// stateClass returns the style of a call's state.
func stateClass(c store.Call) string {
	switch {
	case c.NeedsCallBack:
		return "flagged"
	case c.Doubt != "" || c.CallerLost:
		return "doubt"
	case c.Unconfirmed:
		return string(store.Ringing)
	}
	return string(c.State)
}

var reasons = map[event.Reason]string{
	"t4":                 "the caller sent no modem signal",
	"sync_wait":          "the vehicle did not answer the request",
	"t8":                 "the transfer did not get through in time",
	"invalid_msd":        "the data was not a valid MSD",
	"modem_error":        "the modem failed",
	"no_modem":           "this line has no modem",
	"stopped":            "the modem was stopped",
	event.CallerHungUp:   "the caller hung up",
	event.OperatorHungUp: "the operator hung up",
	event.NoAudio:        "the call offered no audio that we take",
	event.NodeLost:       "the server that held it was lost",
	event.Shutdown:       "the server was stopped",
	"vanished":           "the line went dead",
	event.HandedBack:     "handed back to the PBX",
	event.Silence:        "no audio arrives",
	event.ProbeFailed:    "our probe failed",
	event.Replaced:       "another operator took over",
	event.Withdrawn:      "no longer needed",
}

// why puts an event's reason, status and error into words.
func why(e *event.Event) string {
	text := cmp.Or(reasons[e.Reason], strings.ReplaceAll(string(e.Reason), "_", " "))
	if e.Status != 0 {
		text += fmt.Sprint(" with ", e.Status)
	}
	if detail := cmp.Or(e.Error, e.Cause); detail != "" {
		text += " (" + detail + ")"
	}
	return text
}

// describe returns an event's line in the timeline.
func describe(e event.Event) string {
	via := map[event.Via]string{event.InBand: "by modem", event.BySIP: "by SIP"}[e.Via]
	switch e.Type {
	case event.MSDReceived:
		return fmt.Sprintf("MSD %d received %s, in %.1f s", e.MSD.MessageID, via, e.Elapsed.Duration().Seconds())
	case event.MSDInvalid:
		return fmt.Sprintf("Data received %s is not a valid MSD: %s. Octets: %s", via, e.Error, cmp.Or(e.Hex, "none"))
	case event.Acted:
		return cmp.Or(map[event.Action]string{
			event.RequestMSD: "New MSD requested",
			event.ClearDown:  "Clear-down ordered",
			event.CallBack:   "Call-back started",
			event.Attend:     "Attended",
		}[e.Action], "Modem command "+string(e.Action)) + " by " + e.By
	default:
	}
	return cmp.Or(map[event.Type]string{
		event.Answered:          "Call answered",
		event.Calling:           "Calling back, for " + e.By,
		event.Refused:           "Call refused" + why(&e),
		event.Data:              "Data from the network",
		event.Initiation:        "The vehicle asks to send",
		event.UplinkSync:        "Transfer began",
		event.UplinkStopped:     "Transfer ended",
		event.ModemError:        "Modem: " + e.Error,
		event.Fallback:          "No MSD: " + why(&e),
		event.OperatorRinging:   "Ringing " + e.Target,
		event.OperatorFailed:    e.Target + " not reached: " + why(&e),
		event.OperatorConnected: "Connected to " + e.Target,
		event.OperatorLeft:      e.Target + " left: " + why(&e),
		event.OperatorQueued:    "Queued at " + e.Target,
		event.OperatorConfirmed: "A person has the call at " + e.Target,
		event.AudioLost:         "The " + string(e.Side) + "'s line is in doubt: " + why(&e),
		event.AudioRestored:     "The " + string(e.Side) + "'s line is back",
		event.Waiting:           "Waiting behind other callers for " + e.Target,
		event.Held:              "Held, as no operator is configured",
		event.TextBegan:         "The caller has real-time text",
		event.Typed:             "The " + string(e.Side) + " typed",
		event.RequestFailed:     "No new MSD: " + why(&e),
		event.Resumed:           "The server is back, and the call goes on",
		event.Handled:           "Dealt with by " + e.By,
		event.Noted:             "Note by " + e.By,
		event.Closed:            "Closed by " + e.By,
		event.Ended:             "Call ended: " + why(&e),
	}[e.Type], string(e.Type))
}

// outcome says what became of the last action.
func outcome(events []event.Event) (text string) {
	var awaited []event.Type
	for _, e := range events {
		switch {
		case e.Action == event.Attend:
			text = describe(e) + "."
			awaited = nil
		case e.Type == event.Acted:
			text = describe(e) + "…"
			awaited = []event.Type{event.Ended, event.Handled}
			if e.Action != event.ClearDown {
				awaited = append(awaited, event.MSDReceived, event.RequestFailed)
			}
		case slices.Contains(awaited, e.Type):
			text = describe(e) + "."
			awaited = nil
		}
	}
	return text
}
