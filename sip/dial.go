package sip

import (
	"bytes"
	"cmp"
	"fmt"
	"strings"
	"sync/atomic"
	"time"

	wire "github.com/emiago/sipgo/sip"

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

// failoverPatience applies while a name has more servers to try.
const failoverPatience = 2 * time.Second

// maxRaises allows for a 422 from each of two proxies and from the server behind them.
const maxRaises = 3

// dialler sends the first INVITE to each of a target's servers in turn.
type dialler struct {
	s            *Session
	invitation   Invitation
	destination  destination
	alternatives []destination // that redirections named, still to try
	redirected   int           // how many they have named
	hops         []hop
	auth         []Header
	minSE        uint32 // the session interval that a 422 asked for, in seconds
	raised       int    // how many have
	current      *attempt
}

// attempt is one INVITE transaction.
type attempt struct {
	dialog    dialog
	req       *wire.Request
	tx        atomic.Pointer[wire.ClientTx]
	heard     bool // a provisional response has come, so a CANCEL may go
	rang      bool
	unwanted  bool
	cancelled bool
	settled   func()            // tells Close that an unwanted attempt is over
	branches  []dialog          // the early dialogs, the latest last
	reliable  map[string]uint32 // the last RSeq, by remote tag
	early     map[string][]byte // the last SDP in a provisional response, by remote tag
	updated   map[string]bool   // the remote tags whose SDP came by UPDATE, and so is newer than their 200's
	answers   map[string]bool   // the remote tags that have sent a 2xx
	earlyMSD  []byte            // the last in a response before the answer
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
	s.negotiation.text = textLine{port: invitation.TextPort, wanted: invitation.TextPort != nil}
	s.negotiation.codecs = *cmp.Or(invitation.Codecs, &a.config.Codecs)
	s.dialog = dialog{
		pending: new(pending),
		callID:  token(),
		hops:    invitation.Hops,
		local:   party{name: header.DisplayName(invitation.Caller.Name), tag: token()},
		remote:  party{uri: invitation.Target.wire},
	}
	s.dialog.remote.uri.UriParams = nil
	d := &dialler{s: s, invitation: invitation}
	s.outgoing = d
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

func (d *dialler) dial(to destination) {
	s := d.s
	d.destination = to
	s.dialog.target = to.target.wire
	s.credentials = Credentials{}
	if strings.EqualFold(to.server.Host(), d.invitation.server().Host()) {
		s.credentials = d.invitation.Credentials
	}
	s.outbox.Do(func() {
		hops, err := s.agent.resolveServer(to.server)
		s.do(func() {
			d.hops = hops
			d.nextServer(Ended{Cause: Failed, Err: err})
		})
	})
}

// nextDestination tries the next address that a redirection named, or ends the session as the last one did.
func (d *dialler) nextDestination(last Ended) {
	if len(d.alternatives) == 0 || last.Status.global() {
		d.s.end(last)
		return
	}
	next := d.alternatives[0]
	d.alternatives = d.alternatives[1:]
	d.s.notify(Redirected{next.target})
	d.dial(next)
}

// nextServer tries the destination's next server, if it has one.
func (d *dialler) nextServer(last Ended) {
	s := d.s
	if len(d.hops) == 0 {
		d.nextDestination(last)
		return
	}
	s.dialog.peer = d.hops[0]
	d.hops = d.hops[1:]
	d.auth = nil
	bound, advertised, err := s.agent.local(s.dialog.peer.Address)
	if err == nil && s.negotiation.address != advertised.AddrPort.Addr() {
		s.negotiation.address = advertised.AddrPort.Addr()
		s.negotiation.bound = bound.AddrPort.Addr()
		s.negotiation.port, err = d.invitation.Port(Route{bound.AddrPort.Addr(), s.negotiation.address})
	}
	if err != nil {
		s.end(Ended{Cause: Failed, Err: err})
		return
	}
	number := d.invitation.Caller.Number
	if number == "" {
		number = "anonymous"
	}
	s.dialog.contact = advertised.URI("psap")
	s.dialog.local.uri = wire.Uri{Scheme: "sip", User: escapeUser(number), Host: s.negotiation.address.String()}
	if d.destination.target.isSIPS() && s.dialog.peer.Transport == TLS {
		s.dialog.contact = s.dialog.contact.asSIPS()
		s.dialog.local.uri.Scheme = "sips"
	}
	s.negotiation.peer = s.dialog.peer.AddrPort.Addr()
	s.negotiation.forgetKey()
	s.register()
	d.invite()
}

func (d *dialler) invite() {
	s := d.s
	req := s.build(wire.INVITE, func(req *wire.Request) {
		s.addCapabilities(req)
		if d.invitation.Caller.Number != "" {
			header.Add(req, "P-Asserted-Identity", s.dialog.local.address())
		}
		addOwn(req, d.invitation.Headers)
		if d.minSE > 0 {
			header.Add(req, "Session-Expires", fmt.Sprint(d.minSE))
			header.Add(req, "Min-SE", fmt.Sprint(d.minSE))
		}
		for _, h := range d.auth {
			header.Add(req, h.Name, h.Value)
		}
		setBody(req, s.negotiation.describe(), d.invitation.Data)
	})(&s.dialog)
	try := &attempt{
		dialog:   s.dialog,
		req:      req,
		settled:  func() {},
		reliable: map[string]uint32{},
		early:    map[string][]byte{},
		answers:  map[string]bool{},
		updated:  map[string]bool{},
	}
	d.current = try
	patience := d.invitation.Patience
	if len(d.hops) > 0 && (patience == 0 || patience > failoverPatience) {
		patience = failoverPatience
	}
	handle := func(res *wire.Response) { s.queue.Do(func() { d.response(try, res) }) }
	go func() {
		tx, err := s.agent.start(req, try.dialog.peer)
		if err == nil {
			try.tx.Store(tx)
			tx.OnRetransmission(handle)
			if err = s.agent.await(tx, patience, handle); err != nil {
				s.agent.watchStrays(req, handle)
			}
		}
		s.queue.Do(func() {
			try.settled()
			if err != nil && !try.unwanted && s.state != ended {
				try.unwanted = true
				d.nextServer(Ended{Cause: Failed, Err: err})
			}
		})
	}()
}

func (d *dialler) response(try *attempt, res *wire.Response) {
	s := d.s
	if !res.IsSuccess() {
		d.takeEarlyMSD(try, res)
	}
	switch {
	case res.To() == nil:
	case res.IsProvisional():
		d.provisional(try, res)
	case res.IsSuccess():
		d.success(try, res)
	case try.unwanted || s.state != early:
	default:
		try.unwanted = true
		d.rejected(try, res)
	}
}

// takeEarlyMSD passes on the MSD of a provisional response or a refusal, but not again when that is repeated.
func (d *dialler) takeEarlyMSD(try *attempt, res *wire.Response) {
	if _, data := readBody(res); data.MSD != nil && !bytes.Equal(data.MSD.Octets, try.earlyMSD) {
		try.earlyMSD = data.MSD.Octets
		d.s.takeData(data)
	}
}

// rejected tries again where the response says how.
func (d *dialler) rejected(try *attempt, res *wire.Response) {
	status := Status(res.StatusCode)
	_, data := readBody(res)
	failure := Ended{Cause: Rejected, Status: status, Reason: reasonOf(res), Control: data.Control}
	authorization, challenged := d.s.credentials.authorize(try.req, res)
	minSE := header.Number(header.Get(res, "Min-SE"))
	switch {
	case challenged && len(d.auth) < maxChallenges:
		d.auth = append(d.auth, authorization)
		d.invite()
	case status == intervalTooSmall && minSE > d.minSE && d.raised < maxRaises:
		d.minSE = minSE
		d.raised++
		d.auth = nil // its nonce is spent
		d.invite()
	case d.s.negotiation.text.described && !challenged && status.mayBeForText(try.rang):
		d.s.negotiation.text.wanted = false
		d.auth = nil
		d.invite()
	case status == Unavailable:
		d.nextServer(failure)
	case status.redirects():
		d.redirect(res)
		d.nextDestination(failure)
	default:
		d.nextDestination(failure)
	}
}

func (d *dialler) provisional(try *attempt, res *wire.Response) {
	s, tag := d.s, param(res.To().Params, "tag")
	try.heard = true
	if try.unwanted {
		d.sendCancel(try)
		return
	}
	if tag != "" && Status(res.StatusCode) != Trying {
		try.noteEarlyDialog(res)
	}
	answer, _ := readBody(res)
	if try.updated[tag] {
		answer = nil
	}
	if len(answer) > 0 {
		try.early[tag] = answer
	}
	if d.invitation.EarlyMedia && s.state == early {
		d.reportProgress(Status(res.StatusCode), answer)
	}
	if rseq := header.Number(header.Get(res, "RSeq")); header.Lists(res, "Require", "100rel") && rseq > try.reliable[tag] {
		try.reliable[tag] = rseq
		branch := try.dialog.answeredBy(res)
		s.send(&branch, s.buildEarly(wire.PRACK, func(req *wire.Request) {
			header.Add(req, "RAck", fmt.Sprintf("%d %d INVITE", rseq, try.req.CSeq().SeqNo))
		}), 0, nil)
	}
	if Status(res.StatusCode) != Trying && !try.rang && s.state == early {
		try.rang = true
		s.notify(Ringing{})
	}
}

// reportProgress reads an early answer on a copy of the negotiation: our offer may yet go to another server.
func (d *dialler) reportProgress(status Status, answer []byte) {
	trial := d.s.negotiation
	if len(answer) > 0 && trial.takeAnswer(answer) == nil {
		d.s.announce(&trial)
	}
	d.s.notify(Progress{status})
}

// update takes an UPDATE in an early dialog (RFC 3311), by which a PBX moves its early media.
func (d *dialler) update(req *wire.Request, offer []byte) *wire.Response {
	s, tag := d.s, param(req.From().Params, "tag")
	res := s.refusal(req, OK)
	s.addCapabilities(res)
	if len(offer) == 0 {
		return res
	}
	trial := s.negotiation
	if trial.takeOffer(offer) != nil {
		return s.refusal(req, NotAcceptable)
	}
	trial.key = s.negotiation.key // which our INVITE has given this party
	trial.text.key = s.negotiation.text.key
	setBody(res, trial.describe(), Data{})
	s.negotiation.version = trial.version
	s.negotiation.ours = trial.ours
	d.current.early[tag], d.current.updated[tag] = offer, true
	if d.invitation.EarlyMedia {
		s.announce(&trial)
	}
	return res
}

// success confirms every 2xx, and ends at once each dialog that is not the
// session's: one that crossed our CANCEL, or a second branch of a fork.
func (d *dialler) success(try *attempt, res *wire.Response) {
	s, answered := d.s, try.dialog.answeredBy(res)
	answered.sequence = s.dialog.sequence
	s.ack(answered, try.req)
	if try.answers[answered.remote.tag] {
		return
	}
	try.answers[answered.remote.tag] = true
	if try.unwanted || s.state != early {
		s.takeMSDOf(res)
		s.bye(&answered)
		return
	}
	s.enter(answered)
	s.acked.Store(true)
	s.expectPeers()
	s.dropDialler()
	answer, data := readBody(res)
	if len(answer) == 0 || try.updated[answered.remote.tag] {
		answer = try.early[answered.remote.tag]
	}
	if err := s.takeAnswer(answer); err != nil {
		s.takeMSDOf(res)
		s.hangUp(Ended{Cause: Failed, Err: err})
		return
	}
	s.dialog.timer.minSE = d.minSE
	s.adoptTimer(res)
	if s.dialog.contact.isSIPS() && cannotSendToSIPS(res) {
		s.offerPlainContact()
	}
	s.notify(Answered{Data: data, TakesData: header.Lists(res, "Recv-Info", infoPackage)})
}

// dropDialler lets go of the invitation. Its transaction keeps the dialler for 32 s more, and must not keep the session's owner.
func (s *Session) dropDialler() {
	if s.outgoing != nil {
		s.outgoing.invitation = Invitation{}
		s.outgoing = nil
	}
}

func (d *dialler) cancel() {
	if try := d.current; try != nil && !try.unwanted {
		try.unwanted = true
		if try.heard {
			try.settled = d.s.agent.finishing()
			d.sendCancel(try)
		}
	}
}

func (d *dialler) sendCancel(try *attempt) {
	if try.cancelled {
		return
	}
	try.cancelled = true
	a := d.s.agent
	req := try.dialog.numbered(wire.CANCEL, try.req.CSeq().SeqNo)
	req.PrependHeader(try.req.Via().Clone())
	// sipgo would wait for ever for the INVITE's final response.
	if tx := try.tx.Load(); tx != nil {
		time.AfterFunc(wire.Timer_B, tx.Terminate)
	}
	go func() {
		if tx, err := a.start(req, try.dialog.peer); err == nil {
			_, _ = a.final(tx, 0)
		}
	}()
}
