package sip

import (
	"example.com/psap-sip/internal/support/telephony"
)

// A Status is a SIP status code. The zero value means that there was no response.
type Status int

// The exported statuses are those that a session's owner sends or checks for.
const (
	Trying            Status = 100
	Queued            Status = 182
	OK                Status = 200
	Forbidden         Status = 403
	LoopDetected      Status = 482
	BusyHere          Status = 486
	NotAcceptable     Status = 488
	Unavailable       Status = 503
	BusyEverywhere    Status = 600
	Declined          Status = 603
	ringing           Status = 180
	accepted          Status = 202
	badRequest        Status = 400
	notAllowed        Status = 405
	timedOut          Status = 408
	badExtension      Status = 420
	intervalTooSmall  Status = 422
	badInfoPackage    Status = 469
	noSuchDialog      Status = 481
	unsupportedMedia  Status = 415
	tooManyHops       Status = 483
	requestTerminated Status = 487
	requestPending    Status = 491
	serverError       Status = 500
)

func (s Status) isSuccess() bool { return s/100 == 2 }

// Busy reports whether the status says that the called party may be free later. That is true of 480, 486, 503 and 600.
func (s Status) Busy() bool { return telephony.Status(s).Busy() }

// isGlobalFailure reports whether the status is a 6xx, which applies to every address of the called party.
func (s Status) isGlobalFailure() bool { return s/100 == 6 }

var reasonPhrases = map[Status]string{
	Trying:            "Trying",
	ringing:           "Ringing",
	OK:                "OK",
	accepted:          "Accepted",
	badRequest:        "Bad Request",
	Forbidden:         "Forbidden",
	notAllowed:        "Method Not Allowed",
	timedOut:          "Request Timeout",
	badExtension:      "Bad Extension",
	badInfoPackage:    "Bad Info Package",
	noSuchDialog:      "Call/Transaction Does Not Exist",
	unsupportedMedia:  "Unsupported Media Type",
	LoopDetected:      "Loop Detected",
	tooManyHops:       "Too Many Hops",
	BusyHere:          "Busy Here",
	NotAcceptable:     "Not Acceptable Here",
	requestTerminated: "Request Terminated",
	requestPending:    "Request Pending",
	serverError:       "Server Internal Error",
	Unavailable:       "Service Unavailable",
	BusyEverywhere:    "Busy Everywhere",
	Declined:          "Decline",
}

// phrase returns the reason phrase for the status line.
func (s Status) phrase() string {
	if text, ok := reasonPhrases[s]; ok {
		return text
	}
	return "Failure"
}

// isRedirect reports whether the status is a redirection that we follow.
// It excludes 305 and 380, because their contacts are not the called party.
func (s Status) isRedirect() bool { return s >= 300 && s <= 302 }
