package sim

import (
	"fmt"
	"time"

	"example.com/psap-sip/sip"
)

// Handle processes an event of the call's SIP session.
func (u *Unit) Handle(e sip.Event) {
	switch e := e.(type) {
	case sip.Answered:
		u.handleAnswer(e.Data.Control)
	case sip.Info:
		u.handleInfo(e.Data.Control)
	case sip.Ended:
		u.handleEnd(e)
	}
}

func (u *Unit) handleEnd(e sip.Ended) {
	switch {
	case acknowledges(e.Control):
		u.markDelivered()
		u.callsAgain = u.has(ResendsAfterBusy)
		u.host.Report(Acknowledged, fmt.Sprint("MSD acknowledged in the ", e.Status))
	case e.Cause == sip.Rejected && e.Control == nil:
		u.vehicle.NG = u.vehicle.NG && (u.has(RetriesBySIP) || !u.assumed.ModemFallback) // This is no NG-eCall PSAP, so the redial uses the modem.
	case e.Cause == sip.Closed:
		u.hungUp = true
	case u.delivered && u.has(RedialsAfterACK):
		u.callsAgain = true
	}
}

func acknowledges(c *sip.Control) bool { return c != nil && c.Ack != nil && c.Ack.Received }

func (u *Unit) handleAnswer(control *sip.Control) {
	switch ng := u.vehicle.NG; {
	case ng && acknowledges(control) && u.has(IgnoresSIPAck):
		u.markDelivered()
	case ng && acknowledges(control):
		u.host.Report(Acknowledged, "MSD acknowledged in the 200 OK")
		u.markDelivered()
		return
	case ng && (u.has(NoFallback) || !u.assumed.ModemFallback):
		u.vehicle.Deaf = true
		return
	case ng && control != nil && u.has(HangsUp):
		u.finish(GaveUp, "the MSD was not received")
		return
	case ng:
		u.host.Report(Progress, "the 200 OK does not acknowledge the MSD; turning to the modem")
	}
	if !u.vehicle.Pull && !u.has(NoInitiation) && !u.has(LateInitiation) {
		u.Push()
		return
	}
	u.beginPhase(u.timers.t5, "no START within 5 s (T5); is the line in pull mode?")
	if u.has(LateInitiation) {
		u.after(initiationDelay, u.Push)
	}
}

func (u *Unit) handleInfo(control *sip.Control) {
	switch {
	case control == nil:
	case control.RequestMSD && !u.withholdsMSD():
		update := sip.Data{MSD: &sip.MSD{Octets: u.vehicle.octets()}}
		u.host.SendData(update)
		if u.has(RepeatsUpdate) {
			u.after(2*time.Second, func() { u.host.SendData(update) })
		}
		u.host.Report(Replied, "new MSD sent by INFO")
		u.markDelivered()
	case control.Unsupported && !u.has(NoRefusal):
		u.host.SendData(sip.Data{Control: &sip.Control{Refusal: &sip.Refusal{Ref: control.ID, Reason: "data-unsupported"}}})
		u.host.Report(Replied, "a request for unknown data was refused")
	}
}
