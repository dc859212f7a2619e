package cases

import (
	"fmt"
	"time"

	"example.com/psap-sip/internal/lab/bench"
)

// The timers of EN 16062, and ours.
const (
	t3 = 2 * time.Second
	t4 = 5 * time.Second
	t5 = 5 * time.Second
	t6 = 5 * time.Second
	t7 = 20 * time.Second

	redialTime  = 2 * time.Minute
	syncTimeout = 6 * time.Second  // for the answer to START
	infoTimeout = 10 * time.Second // for the answer to a request by INFO
	// retransmissionTime is how long we wait for a SIP message that may have been lost. It allows for four retransmissions.
	retransmissionTime = 8 * time.Second
	ackLimit           = 10 // link-layer ACKs, of which a vehicle needs two in a row
)

// withMargin adds 5 %, and one modem message.
func withMargin(timer time.Duration) time.Duration { return timer + timer/20 + bench.MessageTime }

func within(what string, timer time.Duration) string {
	return fmt.Sprintf("%s %v s, or %v s with the margin", what, timer.Seconds(), withMargin(timer).Seconds())
}

// The sources of the limits.
const (
	regulation  = "Regulation (EU) 2017/79"
	callFlow    = "EN 16062"
	msdStandard = "EN 15722"
	inBand      = "3GPP TS 26.267"
	ngCall      = "RFC 8147"
	imsTests    = "3GPP TS 34.229-1"
	ims         = "3GPP TS 23.167"
	unconfirmed = bench.Unconfirmed
)

func rule(name, expected, source string) bench.Rule {
	return bench.Rule{Name: name, Expected: expected, Source: source}
}

// The rules for every MSD.
var (
	encoding    = rule("encoding", "it decodes with no warning", regulation)
	msdVersion  = rule("version", "2 or 3, because version 1 is withdrawn", msdStandard+unconfirmed)
	msdEnd      = rule("msd_end", "no octets after the MSD, except the modem's padding", msdStandard+unconfirmed)
	position    = rule("position", "trusted, and less than 150 m from the true position", regulation)
	recent      = rule("recent", "both earlier positions", regulation)
	timestamp   = rule("timestamp", "within 60 s of the trigger", regulation)
	vin         = rule("vin", "as declared", regulation)
	vehicleType = rule("vehicle_type", "as declared", regulation)
	propulsion  = rule("propulsion", "as declared", regulation)
	activation  = rule("activation", "as the URN and the tester say", regulation)
	messageID   = rule("message_id", "1 at first, and one more in each new MSD, whose timestamp stays", regulation+unconfirmed)
)

// The rules for a vehicle's call.
var (
	initiation = rule("initiation", within("INITIATION within", t4), callFlow+", T4")
	firstMSD   = rule("msd", "an MSD arrives", callFlow)
	newMSD     = rule("new_msd", "a new MSD on request", callFlow)
	stops      = rule("stop", fmt.Sprintf("it stops sending within %d ACKs", ackLimit), inBand+"; the count is ours")
	voiceBack  = rule("voice_back", "", callFlow)
	timerT3    = rule("t3", within("INITIATION for at most", t3), callFlow+", T3")
	timerT5    = rule("t5", "", callFlow+", T5")
	timerT6    = rule("t6", "", callFlow+", T6")
	timerT7    = rule("t7", within("sending for at most", t7), callFlow+", T7")
	robust     = rule("robust", "a new transfer in robust mode", inBand+unconfirmed)
	noRedial   = rule("no_redial", "", callFlow+unconfirmed)
	redial     = rule("redial", within("a new call within", redialTime), callFlow+unconfirmed)
	heard      = rule("heard", "sound from the vehicle", regulation)
	hears      = rule("hears", "the occupants hear us", regulation)
	answer     = rule("answer", "an answer up to 56 minutes after the eCall, and none after 63", regulation)

	urn        = rule("urn", "an eCall URN as the Request-URI, and in To", ngCall)
	partMSD    = rule("msd", "an MSD part in the INVITE", ngCall)
	inviteBody = rule("invite_body", "a well-formed multipart, with an SDP and one MSD", ngCall)
	msdBinary  = rule("msd_binary", "binary, of at most 140 octets", imsTests)
	msdPart    = rule("msd_part", "a Content-ID, and by-reference;handling=optional", imsTests)
	callInfo   = rule("call_info", "a Call-Info that names the MSD's part", imsTests)
	accept     = rule("accept", "an Accept with the control block's type", imsTests)
	recvInfo   = rule("recv_info", "a Recv-Info with the MSD's package", imsTests)
	newMSDInfo = rule("new_msd", "a new MSD by INFO, binary and of at most 140 octets", ngCall)
	infoForm   = rule("info", "a 200, and then a well-formed INFO of the eCall package", ngCall)
	refusal    = rule("refusal", `an actionResult with success="false"`, ngCall)
	fallback   = rule("fallback", "the MSD arrives in-band", ims)
	noResend   = rule("no_resend", "", ngCall+unconfirmed)
)

func choose(condition bool, yes, no string) string {
	if condition {
		return yes
	}
	return no
}
