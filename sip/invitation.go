package sip

import (
	"cmp"
	"time"

	"example.com/psap-sip/sip/internal/header"
)

// Invitation says whom to call, and how.
type Invitation struct {
	Target URI
	// Via is the server to send to, where Target names none or another.
	Via         URI
	Caller      Identity
	Headers     []Header
	Data        Data
	TakesData   bool    // offer the eCall INFO package
	Referable   bool    // the far end may transfer the call
	Secure      bool    // offer SRTP and nothing else
	EarlyMedia  bool    // report each Progress, and MediaChanged for one with SDP
	Codec       Codec   // to offer before the other kind of G.711, unless the codecs' order is strict
	Codecs      *Codecs // in place of the agent's
	Credentials Credentials
	// Hops is how many the call has made before this INVITE, which count against its Max-Forwards so that a loop ends.
	Hops Hops
	// Redirects is how many 3xx in a row are followed. Credentials go only to the first server's host.
	Redirects int
	// Patience is how long a server may leave the INVITE without any response,
	// before the next is tried or the call fails. 0 means 32 s.
	Patience time.Duration
	// Port opens the RTP port, once it is known which of our addresses faces the target.
	Port func(Route) (uint16, error)
	// TextPort, unless it is nil, offers real-time text. A target that refuses the offer is called again without.
	TextPort TextPort
	// Acknowledges asks for Updated in place of Info, for an MSD in a re-INVITE or an UPDATE.
	Acknowledges bool
	// Late, unless it is nil, gets the data that come within 32 s after the session has ended. It must not block.
	Late func(Data)
}

// Dial places a call. All that follows, failure too, comes as events.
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

// server returns where the INVITE goes first.
func (i *Invitation) server() URI {
	if i.Via.IsZero() {
		return i.Target
	}
	return i.Via
}
