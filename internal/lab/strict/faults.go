package strict

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"example.com/psap-sip/sip"
)

// Faults lists what is wrong with a message. Each entry is a clause, such as "the multipart has no closing boundary".
type Faults []string

func (f *Faults) add(format string, args ...any) {
	if text := fmt.Sprintf(format, args...); !slices.Contains(*f, text) {
		*f = append(*f, text)
	}
}

func (f *Faults) require(holds bool, format string, args ...any) {
	if !holds {
		f.add(format, args...)
	}
}

// String returns the faults on one line.
func (f Faults) String() string {
	if len(f) == 0 {
		return "no fault"
	}
	return strings.Join(f, "; ")
}

// Invite checks the body of a vehicle's INVITE. It leaves out the presence, the Content-ID, the disposition
// and the Call-Info of the MSD's part, for which the lab has checks of their own.
func Invite(m Message) (f Faults) {
	parts, ok := f.checkBody(m)
	if !ok {
		return f
	}
	f.require(slices.ContainsFunc(parts, func(p part) bool { return p.is(sdpType) }), "the INVITE has no SDP")
	for _, p := range parts {
		if p.is(sip.ControlType) {
			f.checkReference(m, p, sip.ControlPurpose)
			f.checkControl(p.content)
		}
		if p.is(sip.ControlType) || p.is(pidfType) {
			disposition := p.header.Get("Content-Disposition")
			isOptional := hasItem(disposition, "by-reference") && hasItem(disposition, "handling=optional")
			f.require(isOptional, "%s lacks by-reference;handling=optional", p.name())
		}
	}
	return f
}

// Info checks an INFO that carries an MSD or a control block.
func Info(m Message) (f Faults) {
	name, disposition := m.Header.Get("Info-Package"), m.Header.Get("Content-Disposition")
	f.require(strings.EqualFold(name, sip.MSDPurpose), "Info-Package is %q, not %s", name, sip.MSDPurpose)
	f.require(hasItem(disposition, "Info-Package"), "Content-Disposition is %q, not Info-Package", disposition)
	parts, ok := f.checkBody(m)
	if !ok {
		return f
	}
	blocks := 0
	for _, p := range parts {
		switch {
		case p.is(sip.MSDType):
			f.checkReference(m, p, sip.MSDPurpose)
			blocks++
		case p.is(sip.ControlType):
			f.checkReference(m, p, sip.ControlPurpose)
			f.checkControl(p.content)
			blocks++
		}
	}
	f.require(blocks > 0, "the INFO has no part with the type of an MSD or of a control block")
	return f
}

// Acknowledgement checks an answering point's final response to an INVITE whose MSD has the Content-ID msdID.
func Acknowledgement(m Message, msdID string) (f Faults) {
	if m.Status == sip.OK {
		takesData := slices.ContainsFunc(m.List("Recv-Info"), func(name string) bool { return strings.EqualFold(name, sip.MSDPurpose) })
		f.require(takesData, "Recv-Info lacks %s", sip.MSDPurpose)
	}
	parts, _ := f.checkBody(m)
	for _, p := range parts {
		if !p.is(sip.ControlType) {
			continue
		}
		f.checkReference(m, p, sip.ControlPurpose)
		for _, a := range f.checkControl(p.content).Acks {
			f.require(a.Ref == msdID, "an ack refers to %q, which is not the MSD's Content-ID", a.Ref)
			f.require(a.Received != "", "an ack has no value for received")
		}
	}
	return f
}

// checkBody checks what the body of every message with eCall data must have, and returns its parts.
func (f *Faults) checkBody(m Message) (parts []part, ok bool) {
	parts, err := m.parts()
	if err != nil {
		f.require(errors.Is(err, errEncoded), "%v", err)
		return nil, false
	}
	msds := 0
	for _, p := range parts {
		id := p.header.Get("Content-ID")
		isBlock := p.is(sip.MSDType) || p.is(sip.ControlType)
		f.require(!isBlock || id == "" || id == "<"+p.id()+">", "the Content-ID of %s is not in angle brackets", p.name())
		if p.is(sip.MSDType) {
			msds++
			f.require(!strings.Contains(p.header.Get("Content-Type"), ";"), "the MSD's media type has a parameter")
			encoding := p.header.Get("Content-Transfer-Encoding")
			f.require(encoding == "" || strings.EqualFold(encoding, "binary"), "the MSD's Content-Transfer-Encoding is %q, not binary", encoding)
		}
	}
	f.require(msds <= 1, "the body has %d MSDs", msds)
	return parts, true
}

// checkReference checks that the message refers to a part as RFC 7852 requires.
func (f *Faults) checkReference(m Message, p part, purpose string) {
	f.require(hasItem(p.header.Get("Content-Disposition"), "by-reference"), "%s lacks the disposition by-reference", p.name())
	if p.id() == "" {
		f.add("%s has no Content-ID", p.name())
		return
	}
	f.require(m.names(p, purpose), "no Call-Info names %s with the purpose %s", p.name(), purpose)
}
