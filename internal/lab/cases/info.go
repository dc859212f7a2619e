package cases

import (
	"cmp"
	"encoding/xml"
	"fmt"
	"html"
	"slices"
	"time"

	"example.com/psap-sip/internal/lab/bench"
	"example.com/psap-sip/internal/lab/strict"
	"example.com/psap-sip/modem"
	"example.com/psap-sip/msd"
	"example.com/psap-sip/sip"
)

// The parts that we send are written out here, because package sip writes only ordinary requests.
var unknownRequest = controlPart("unknown-request", `<request action="send-data" datatype="eCall.unknownType"/>`)

func controlPart(name, content string) sip.Part {
	const root = `<EmergencyCallData.Control xmlns="urn:ietf:params:xml:ns:EmergencyCallData:control">`
	return sip.Part{
		Type:        sip.ControlType,
		ID:          name + "@psap-sip.invalid",
		Disposition: "by-reference",
		Purpose:     sip.ControlPurpose,
		Content:     []byte(xml.Header + root + "\n" + content + "\n</EmergencyCallData.Control>\n"),
	}
}

// unusualRequest is a request for an MSD with an unknown element and attribute, which a vehicle must ignore.
var unusualRequest = controlPart("request", `<note/><request datatype='eCall.MSD' note="ignore this" action='send-data'></request>`)

// unusualAck returns an ack that writes true as 1, and has an unknown element and attribute.
func unusualAck(ack *sip.Ack) sip.Part {
	received := choose(ack.Received, "1", "0")
	return controlPart("ack", fmt.Sprintf(`<note/><ack ref="%s" note="ignore this" received="%s"></ack>`, html.EscapeString(ack.Ref), received))
}

// msdRequest is the ordinary request for an MSD.
var msdRequest = sip.Data{Control: &sip.Control{RequestMSD: true}}

// sendINFO sends request, and waits for an INFO that answers accepts. It returns the last INFO that arrived.
// If none arrived, or if our INFO was rejected, failure says so.
func (s *script) sendINFO(request sip.Data, answers func(sip.Data) bool) (reply sip.Data, failure string) {
	timeout := s.limit(Info).value
	seen := len(s.call.Events)
	seenMessages := len(s.call.Messages())
	s.call.SendData(request)
	failure = "no INFO within " + bench.Seconds(timeout)
	s.call.Until("the vehicle's INFO", timeout, func() bool {
		return slices.ContainsFunc(s.call.Events[seen:], func(e sip.Event) bool {
			switch e := e.(type) {
			case sip.Info:
				reply = e.Data
				failure = ""
			case sip.InfoFailed:
				if e.Status != 0 {
					failure = fmt.Sprint("our INFO was refused with ", e.Status)
					return true
				}
			}
			return failure == "" && answers(reply)
		})
	})
	if failure == "" && answers(reply) {
		s.checkINFOs(seenMessages)
	}
	return reply, failure
}

// checkINFOs checks the form of the vehicle's answer to our INFO: a 200, and an INFO of its own.
// The answer is in the call's messages after the first seen ones.
func (s *script) checkINFOs(seen int) {
	isResponse := func(m bench.Message) bool { return m.IsFinalResponse("INFO") }
	responded := s.call.Until("the response to our INFO", retransmissionTime, func() bool {
		return slices.ContainsFunc(s.call.Messages()[seen:], isResponse)
	})
	if !responded {
		s.call.JudgeSignalling(infoForm, false, "our INFO got no response")
		return
	}
	var faults strict.Faults
	infos := 0
	for _, m := range s.call.Messages()[seen:] {
		switch {
		case isResponse(m) && m.Status != sip.OK:
			faults = append(faults, fmt.Sprint("our INFO got the response ", m.Status))
		case m.IsRequest("INFO") && m.HasECallData():
			faults = append(faults, strict.Info(m.Message)...)
			infos++
		}
	}
	if infos == 0 {
		faults = append(faults, "the answer did not come in an INFO of the vehicle's own")
	}
	s.Judge(infoForm, faults == nil, "%v", faults)
}

// expectNoRepeat checks that a vehicle whose MSD needs no further acknowledgement stays on the line for d, and sends no further MSD.
func (s *script) expectNoRepeat(d time.Duration) {
	seen := len(s.call.Events)
	s.expectToStay(d)
	hasMSD := func(e sip.Event) bool {
		info, isInfo := e.(sip.Info)
		return isInfo && info.Data.MSD != nil
	}
	switch {
	case slices.ContainsFunc(s.call.Events[seen:], hasMSD):
		s.Judge(noRepeat, false, "an MSD by INFO")
	case len(s.call.Noticed(modem.Initiated)) > 0:
		s.Judge(noRepeat, false, "INITIATION")
		s.mayRedial = true
	default:
		s.call.JudgeSignalling(noRepeat, s.call.Ended() == nil, "none")
	}
}

// requestByINFO sends a request for an MSD, and checks the MSD that comes.
func (s *script) requestByINFO(request sip.Data) {
	asked := s.Now()
	var arrived time.Time
	reply, failure := s.sendINFO(request, func(d sip.Data) bool {
		isAnswer := d.MSD != nil || d.Control != nil && d.Control.Refusal != nil
		if isAnswer {
			arrived = cmp.Or(arrived, s.Now())
		}
		return isAnswer
	})
	if reply.MSD == nil {
		s.call.JudgeSignalling(newMSDInfo, false, "%s", cmp.Or(failure, "an INFO without an MSD"))
		return
	}
	m, isText := decodePart(reply.MSD.Octets)
	size := len(reply.MSD.Octets)
	s.Judge(newMSDInfo, !isText && size <= msd.MaxSize,
		"%d octets of %s, after %s", size, choose(isText, "text", "binary"), bench.Seconds(arrived.Sub(asked)))
	s.checkMSD(m, !s.mayRedial) // A vehicle may repeat an MSD that was not acknowledged.
}
