package cases

import (
	"fmt"
	"time"

	"example.com/psap-sip/internal/lab/bench"
)

// The times that the vehicle file cannot change.
const (
	t4          = 5 * time.Second // of EN 16062
	syncTimeout = 7 * time.Second // for the answer to START
	// retransmissionTime is how long we wait for a SIP message that may have been lost. It allows for four retransmissions.
	retransmissionTime = 8 * time.Second
)

// ackLimit is the number of link-layer ACKs within which a vehicle must stop. It needs two in a row.
const ackLimit = 10

// The sources of the limits.
const (
	regulation  = "Regulation (EU) 2017/79"
	callFlow    = "EN 16062"
	msdStandard = "EN 15722"
	inBand      = "3GPP TS 26.267"
	ngCall      = "RFC 8147"
	imsTests    = "3GPP TS 34.229-1"
	imsCalls    = "3GPP TS 24.229"
	ims         = "3GPP TS 23.167"
	unconfirmed = bench.Unconfirmed
)

func rule(name, expected, source string) bench.Rule {
	return bench.Rule{Name: name, Expected: expected, Source: source}
}

// The rules for every MSD. Here and below, a rule with no expected value gets it from a limit when it is applied.
var (
	encoding    = rule("encoding", "it decodes with no warning", regulation)
	msdVersion  = rule("version", "2 or 3, because version 1 is withdrawn", msdStandard+unconfirmed)
	msdEnd      = rule("msd_end", "no octets after the MSD, except the modem's padding", msdStandard+unconfirmed)
	position    = rule("position", "", regulation)
	recent      = rule("recent", "both earlier positions", regulation)
	timestamp   = rule("timestamp", "", regulation)
	vin         = rule("vin", "as declared", regulation)
	vehicleType = rule("vehicle_type", "as declared", regulation)
	propulsion  = rule("propulsion", "as declared", regulation)
	activation  = rule("activation", "as the URN and the tester say", regulation)
	messageID   = rule("message_id", "1 at first, and one more in each new MSD, whose timestamp stays", regulation+unconfirmed)
)

// The rules for a vehicle's call.
var (
	initiation  = rule("initiation", "", callFlow+", T3")
	firstMSD    = rule("msd", "an MSD arrives", callFlow)
	newMSD      = rule("new_msd", "a new MSD on request", callFlow)
	lateStart   = rule("late_start", "an MSD on request, although T5 has run out", callFlow)
	stops       = rule("stop", fmt.Sprintf("it stops sending within %d ACKs", ackLimit), inBand+"; the count is ours")
	muted       = rule("muted", "no voice in the uplink's pauses; a codec's noise must be 18 dB below the signal", callFlow+"; the level is ours")
	obeysACK    = rule("application_ack", "voice before T6 can have run out, if T6 is as inband-t6 requires", callFlow+unconfirmed)
	voiceBack   = rule("voice_back", "", callFlow)
	timerT3     = rule("t3", "", callFlow+", T3")
	t3Start     = rule("t3_start", "it answers START as quickly as ACK, apart from the time to lock on", callFlow+", T3")
	timerT5     = rule("t5", "", callFlow+", T5")
	timerT6     = rule("t6", "", callFlow+", T6")
	timerT7     = rule("t7", "", callFlow+", T7")
	fast        = rule("fast", "the first transfer is in fast mode", inBand)
	robust      = rule("robust", "a new transfer in robust mode", inBand+unconfirmed)
	clearsDown  = rule("clear_down", "", callFlow+unconfirmed+"; the time is ours")
	staysOn     = rule("no_hang_up", "it does not hang up", callFlow+unconfirmed)
	noRedial    = rule("no_redial", "", callFlow+unconfirmed)
	redial      = rule("redial", "", callFlow+unconfirmed)
	redialTime  = rule("redial_time", "", callFlow+unconfirmed)
	retryInBand = rule("retry_inband", "a new call without an MSD in its INVITE", imsCalls+unconfirmed)
	heard       = rule("heard", "sound from the vehicle", regulation)
	hears       = rule("hears", "the occupants hear us", regulation)
	answer      = rule("answer", "an answer up to 56 minutes after the eCall, and none after 63", regulation)

	urn          = rule("urn", "an eCall URN as the Request-URI, and in To", ngCall)
	partMSD      = rule("msd", "an MSD part in the INVITE", ngCall)
	inviteBody   = rule("invite_body", "a well-formed multipart, with an SDP and one MSD", ngCall)
	msdBinary    = rule("msd_binary", "binary, of at most 140 octets", imsTests)
	msdPart      = rule("msd_part", "a Content-ID, and by-reference;handling=optional", imsTests)
	callInfo     = rule("call_info", "a Call-Info that names the MSD's part", imsTests)
	accept       = rule("accept", "an Accept with the control block's type", imsTests)
	recvInfo     = rule("recv_info", "a Recv-Info with the MSD's package", imsTests)
	confirmation = rule("ack", "an ACK for our 200", "RFC 3261")
	newMSDInfo   = rule("new_msd", "a new MSD by INFO, binary and of at most 140 octets", ngCall)
	infoForm     = rule("info", "a 200, and then a well-formed INFO of the eCall package", ngCall)
	refusal      = rule("refusal", `an actionResult with success="false"`, ngCall)
	fallback     = rule("fallback", "the MSD arrives in-band", ims)
	noRepeat     = rule("no_repeat", "no MSD that we have not asked for, by INFO or in-band", ngCall)
	noResend     = rule("no_resend", "", ngCall+unconfirmed)
)

func choose(condition bool, yes, no string) string {
	if condition {
		return yes
	}
	return no
}
