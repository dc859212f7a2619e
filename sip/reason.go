package sip

import (
	"strconv"
	"strings"

	wire "github.com/emiago/sipgo/sip"

	"example.com/psap-sip/internal/support/telephony"
	"example.com/psap-sip/sip/internal/header"
)

// A Reason is the content of a Reason header (RFC 3326). The zero value means that the message had no such header.
type Reason struct {
	Protocol string // such as Q850
	Cause    ReasonCause
}

// ReasonCause is a number whose meaning depends on the protocol.
type ReasonCause uint16

// Q850 is the protocol of the telephone network's causes.
const Q850 = "Q.850"

// Normal reports whether the reason is absent, or says that somebody simply hung up.
func (r Reason) Normal() bool { return r.asTelephony().Normal() }

// String returns the reason in the form of the header, such as "Q.850;cause=58". It returns "" for the zero value.
func (r Reason) String() string { return r.asTelephony().String() }

func (r Reason) asTelephony() telephony.Reason {
	return telephony.Reason{Protocol: r.Protocol, Cause: telephony.ReasonCause(r.Cause)}
}

// reasonOf returns a message's reason. If the message has several, it returns the first that is not normal, or else the last.
func reasonOf(m wire.Message) Reason {
	var found Reason
	for _, value := range header.List(m, "Reason") {
		cause, err := strconv.ParseUint(header.Parameter(value, "cause"), 10, 16)
		if err == nil && found.Normal() {
			found = Reason{strings.ToUpper(header.Printable(header.Bare(value))), ReasonCause(cause)}
		}
	}
	return found
}
