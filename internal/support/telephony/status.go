// Package telephony says what SIP status codes, Reason headers and callers' numbers mean.
//
// It imports no SIP stack. Package sip, the handover and the records can therefore share one definition of each rule.
package telephony

// Status is a SIP status code. The zero value means that no response arrived.
type Status int

// The status codes that are told apart outside package sip.
const (
	Trying                 Status = 100
	Ringing                Status = 180
	Queued                 Status = 182
	OK                     Status = 200
	Forbidden              Status = 403
	TemporarilyUnavailable Status = 480
	NoSuchDialog           Status = 481
	BusyHere               Status = 486
	Unavailable            Status = 503
	BusyEverywhere         Status = 600
	Declined               Status = 603
)

// Busy reports whether the status says that the called party may be free later.
func (s Status) Busy() bool {
	return s == BusyHere || s == BusyEverywhere || s == TemporarilyUnavailable || s == Unavailable
}
