package sip

import (
	"cmp"
	"time"

	"example.com/psap-sip/sip/internal/header"
)

// An Invitation contains the options of [Agent.Dial]. Target and Port are required.
type Invitation struct {
	// Target is the Request-URI.
	Target URI
	// Via, if set, is the server to which the INVITE is sent, instead of the host in Target.
	// It is required if Target has no host, as with a tel: URI or a URN.
	Via URI
	// Caller is sent in From. If it has a number, it is also sent in P-Asserted-Identity.
	Caller Identity
	// Headers are added to the INVITE.
	Headers []Header
	// Data is sent in the body of the INVITE.
	Data Data
	// TakesData announces, in Recv-Info, that we accept the eCall INFO package.
	TakesData bool
	// Referable allows the far end to transfer the call. See [Referred].
	Referable bool
	// Secure offers SRTP instead of plain RTP. The call fails if the answer has plain RTP.
	Secure bool
	// EarlyMedia requests a [Progress] event for each provisional response,
	// and a [MediaChanged] event for each provisional response with an SDP.
	EarlyMedia bool
	// Codec, if PCMA or PCMU, is offered before the other of the two, unless [Codecs.Strict] is set.
	Codec Codec
	// Codecs, if not nil, is used instead of [Config.Codecs].
	Codecs *Codecs
	// Credentials answer digest challenges.
	Credentials Credentials
	// Hops is the number of hops that the call has made before this INVITE.
	// It is subtracted from Max-Forwards, so that a routing loop ends.
	Hops Hops
	// Redirects is the number of consecutive 3xx responses that are followed.
	// After a redirection, Credentials are used only for the host of the first server.
	Redirects int
	// Patience is the timeout for a server's first response to the INVITE. When it passes, the next server
	// is tried, or the call fails. If zero, the timeout is 32 s. While DNS has given further servers to try, it is at most 2 s.
	Patience time.Duration
	// Port opens the local RTP port for audio, and returns its number. It is called when the local address
	// that faces the server is known, and again if a later server needs a different address.
	Port func(Route) (uint16, error)
	// TextPort, if not nil, adds real-time text to the offer. If the target rejects
	// the INVITE in a way that the text may have caused, it is called again without text.
	TextPort TextPort
	// Acknowledges says that the owner calls [Session.Acknowledge]. An MSD in a re-INVITE or
	// an UPDATE is then delivered as [Updated] instead of [Info].
	Acknowledges bool
	// Late, if not nil, is called with any data that arrives within 32 s after the session has ended. Late must not block.
	Late func(Data)
}

// Dial places a call, and returns its session at once. The session passes its events to notify, possibly before Dial returns.
// Dial returns no error: a call that fails ends with an [Ended] event.
func (a *Agent) Dial(invitation Invitation, notify func(Event)) *Session {
	s := a.newSession()
	s.notify = notify
	s.takesData = invitation.TakesData
	s.referable = invitation.Referable
	s.acknowledges = invitation.Acknowledges
	s.late = invitation.Late
	s.negotiation.secure = invitation.Secure
	s.negotiation.preferred = invitation.Codec
	s.negotiation.text = textState{port: invitation.TextPort, wanted: invitation.TextPort != nil}
	s.negotiation.codecs = *cmp.Or(invitation.Codecs, &a.config.Codecs)
	s.dialog = dialog{
		pending: new(pending),
		callID:  randomToken(),
		hops:    invitation.Hops,
		local:   party{name: header.DisplayName(invitation.Caller.Name), tag: randomToken()},
		remote:  party{uri: invitation.Target.wire},
	}
	s.dialog.remote.uri.UriParams = nil
	d := &dialler{s: s, invitation: invitation}
	s.dialler = d
	d.dial(destination{target: invitation.Target, server: invitation.server()})
	return s
}

// server returns the URI of the server to which the INVITE is sent before any redirection.
func (i *Invitation) server() URI {
	if i.Via.IsZero() {
		return i.Target
	}
	return i.Via
}
