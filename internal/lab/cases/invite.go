package cases

import (
	"cmp"
	"slices"
	"strings"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/lab/bench"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/lab/strict"
	"example.com/psap-sip/msd"
	"example.com/psap-sip/sip"
)

// activationOf returns the kind of eCall that a URN stands for, or "" if dialled is not an eCall URN.
func activationOf(dialled sip.URI) event.Kind {
	return map[string]event.Kind{
		sim.AutomaticURN: event.Automatic,
		sim.ManualURN:    event.Manual,
		sim.TestURN:      event.Test,
	}[strings.ToLower(dialled.String())]
}

// listContains reports whether a list of header values or parameters contains wanted. It ignores letter case and spaces.
func listContains(list, separator, wanted string) bool {
	return slices.ContainsFunc(strings.Split(strings.ReplaceAll(list, " ", ""), separator), func(item string) bool {
		bare, _, _ := strings.Cut(item, ";")
		return strings.EqualFold(bare, wanted)
	})
}

func (s *script) checkInvite() {
	in := s.call.Invite
	if activationOf(in.To) == activationOf(in.Dialled) {
		s.Judge(urn, activationOf(in.Dialled) != "", "%v", in.Dialled)
	} else {
		s.Judge(urn, false, "%v, and in To %v", in.Dialled, in.To)
	}
	if messages := s.call.Messages(); len(messages) > 0 {
		faults := strict.Invite(messages[0].Message)
		s.Judge(inviteBody, faults == nil, "%v", faults)
	} else {
		s.Judge(inviteBody, false, "the INVITE's headers are malformed")
	}
	s.Judge(accept, listContains(in.Accept, ",", sip.ControlType), "%s", cmp.Or(in.Accept, "none"))
	isPackage := func(name string) bool { return strings.EqualFold(strings.TrimSpace(name), sip.MSDPurpose) }
	s.Judge(recvInfo, slices.ContainsFunc(strings.Split(in.RecvInfo, ","), isPackage), "%s", cmp.Or(in.RecvInfo, "none"))
}

// msdPart returns the MSD part of the current call's INVITE, or nil.
func (s *script) msdPart() *sip.Part {
	parts := s.call.Invite.Parts
	i := slices.IndexFunc(parts, func(p sip.Part) bool {
		return strings.EqualFold(p.Type, sip.MSDType) || strings.EqualFold(p.Purpose, sip.MSDPurpose)
	})
	if i < 0 {
		return nil
	}
	return &parts[i]
}

// acceptMSDPart checks the INVITE's MSD, and returns its acknowledgement. If the INVITE has no MSD, the case ends.
func (s *script) acceptMSDPart() *sip.Control {
	part := s.msdPart()
	if part == nil {
		s.Judge(partMSD, false, "none")
		s.Stop()
	}
	s.Judge(partMSD, true, "%d octets", len(part.Content))
	m, _ := decodePart(part.Content)
	s.checkMSD(m, false)
	return &sip.Control{Ack: &sip.Ack{Ref: part.ID, Received: m.Decoded != nil}}
}

// decodePart decodes an MSD part. It also decodes an MSD that was sent as text, so that this fault fails only one check.
func decodePart(content []byte) (m bench.MSD, isText bool) {
	m = bench.MSD{Via: event.BySIP, Octets: content}
	m.Decoded, m.Err = msd.Decode(content)
	if m.Err == nil {
		m.Surplus = content[len(m.Decoded.Octets):]
		return m, false
	}
	octets, _ := msd.ParseText(string(content)) // if this fails, so does Decode below
	if decoded, err := msd.Decode(octets); err == nil {
		return bench.MSD{Via: event.BySIP, Octets: content, Decoded: decoded}, true
	}
	return m, false
}

func (s *script) checkMSDPart() {
	part := s.msdPart()
	_, isText := decodePart(part.Content)
	isText = isText || part.Base64
	s.Judge(msdBinary, !isText && len(part.Content) <= msd.MaxSize, "%d octets of %s", len(part.Content), choose(isText, "text", "binary"))

	optional := listContains(part.Disposition, ";", "by-reference") && listContains(part.Disposition, ";", "handling=optional")
	s.Judge(msdPart, part.ID != "" && optional && strings.EqualFold(part.Type, sip.MSDType),
		"Content-ID: %s; Content-Disposition: %s; Content-Type: %s", cmp.Or(part.ID, "none"), cmp.Or(part.Disposition, "none"), cmp.Or(part.Type, "none"))
	if part.ID == "" {
		s.Decide(callInfo, bench.Inconclusive, "the part has no Content-ID to name")
	} else {
		s.Judge(callInfo, strings.EqualFold(part.Purpose, sip.MSDPurpose), "%s", cmp.Or(part.Purpose, "none that has both the part's cid and an eCall purpose"))
	}
}

func (s *script) receiveMSDBySIP() {
	s.awaitCall()
	s.answerWith(sip.Data{Control: s.acceptMSDPart()})
}

// answerWith sends a 200 with an ack, and checks that the vehicle confirms the 200.
func (s *script) answerWith(ack sip.Data) {
	s.call.Answer(ack)
	confirmed := s.awaitACK()
	s.call.JudgeSignalling(confirmation, confirmed, "%s", choose(confirmed, "after "+bench.Seconds(s.call.Elapsed()), "none"))
	s.mayRedial = !confirmed || ack.Control != nil && !ack.Control.Ack.Received
}

// awaitACK reports whether the vehicle confirms our final response. Only then do we know that the response has arrived.
func (s *script) awaitACK() bool {
	isACK := func(m bench.Message) bool { return m.IsRequest("ACK") }
	return s.call.Until("the vehicle's ACK", retransmissionTime, func() bool { return slices.ContainsFunc(s.call.Messages(), isACK) })
}
