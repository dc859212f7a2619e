package telephony

import "fmt"

// Reason is the content of a Reason header (RFC 3326). The zero value means that the message had no such header.
type Reason struct {
	Protocol string // such as Q850
	Cause    ReasonCause
}

// ReasonCause is a number whose meaning depends on the protocol.
type ReasonCause uint16

// Q850 is the protocol of the telephone network's causes.
const Q850 = "Q.850"

// Normal reports whether the reason is absent, or says that somebody simply hung up.
func (r Reason) Normal() bool {
	const (
		normalClearing    = 16
		normalUnspecified = 31
		userEndsCall      = 1 // A mobile phone sends this cause (3GPP TS 24.229).
	)
	switch r {
	case Reason{},
		Reason{Q850, normalClearing},
		Reason{Q850, normalUnspecified},
		Reason{"SIP", ReasonCause(OK)},
		Reason{"RELEASE_CAUSE", userEndsCall}:
		return true
	}
	return false
}

// String returns the reason in the form of the header, such as "Q.850;cause=58". It returns "" for the zero value.
func (r Reason) String() string {
	if r == (Reason{}) {
		return ""
	}
	return fmt.Sprintf("%s;cause=%d", r.Protocol, r.Cause)
}
