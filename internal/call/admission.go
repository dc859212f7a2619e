package call

import (
	"errors"
	"fmt"
	"slices"

	"example.com/psap-sip/internal/call/exchange"
	"example.com/psap-sip/internal/call/leg"
	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/support/opencore"
	"example.com/psap-sip/media"
	"example.com/psap-sip/sip"
)

// maxRef is the length of the longest X-eCall-Ref, in octets. The API's search has the same limit.
const maxRef = 256

var (
	errNoRoom  = errors.New("the node is full, or is draining")
	errNoTrunk = errors.New("a reload has just removed its trunk")
)

// Invite admits or refuses an incoming call. It is the function for sip.Config.Invite.
func (b *Switchboard) Invite(s *sip.Session, in *sip.Incoming) func(sip.Event) {
	ignore := func(sip.Event) {}
	trunk := b.Settings().TrunkOf(in.Source.AddrPort.Addr())
	switch {
	case b.IsLive(event.CallID(in.Header(idHeader))): // A PBX has routed one of our operators' legs back to us.
		s.Reject(sip.LoopDetected)
		return ignore
	case trunk == nil:
		b.refuse(s, in, sip.Forbidden, errNoTrunk)
		return ignore
	case in.NoAudio != nil:
		b.refuse(s, in, sip.NotAcceptable, withRemedy(in.NoAudio))
		return ignore
	}
	c := b.admit(b.originOf(in))
	if c == nil {
		b.refuse(s, in, sip.Unavailable, errNoRoom)
		return ignore
	}
	caller, notify := c.loop.Accept(s)
	c.setCaller(caller, trunk)
	var first leg.Input = invited{in, trunk}
	if err := caller.OpenAudio(in.Route); err != nil {
		b.Log.Error("cannot take a call", "error", err)
		c.ended = true
		first = refused{in, err}
	}
	go b.serve(c, first)
	return notify
}

func (b *Switchboard) refuse(s *sip.Session, in *sip.Incoming, status sip.Status, why error) {
	if status == sip.Unavailable {
		b.rejectedAsFull.Add(1)
	}
	s.Reject(status)
	b.Refused(in, status, why)
}

// withRemedy extends an error about codecs. For each offered codec, it says what this node lacks.
func withRemedy(err error) error {
	refused, isCodec := errors.AsType[*sip.CodecError](err)
	if !isCodec {
		return err
	}
	for _, codec := range refused.Offered {
		if missing := opencore.Require(media.Codec(codec)); missing != nil {
			err = fmt.Errorf("%w; %w", err, missing)
		} else {
			err = fmt.Errorf("%w; %s is not in media.codecs", err, event.CodecOf(codec))
		}
	}
	return err
}

// IsLive reports whether a call is live on this node.
func (b *Switchboard) IsLive(id event.CallID) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.calls[id] != nil
}

// originOf reads from an INVITE what the records and the routes need.
func (b *Switchboard) originOf(in *sip.Incoming) (event.Origin, config.RouteKey) {
	settings := b.Settings()
	key := config.RouteKey{Dialled: dialledNames(in)}
	key.Kind = exchange.KindOf(key.Dialled, nil)
	if trunk := settings.TrunkOf(in.Source.AddrPort.Addr()); trunk != nil {
		key.Trunk = trunk.Name
	}
	origin := event.Origin{
		Caller:       in.Caller.Number,
		PhoneContext: in.PhoneContext,
		Name:         in.Caller.Name,
		Dialled:      in.Dialled.User(),
		Trunk:        key.Trunk,
		Mode:         settings.ModeFor(key),
		SIPCallID:    in.CallID,
	}
	origin.Ref = refOf(in)
	return origin, key
}

var longRefWarning = fmt.Sprintf("the %s has more than %d octets, and was ignored", refHeader, maxRef)

// refOf returns the trunk's label for the call. A label that is too long is dropped, with a warning in the INVITE's data.
// It is not shortened, because it might then equal another call's label.
func refOf(in *sip.Incoming) string {
	refs := in.Headers(refHeader)
	switch {
	case len(refs) == 0:
		return ""
	case len(refs[0]) <= maxRef:
		return refs[0]
	case !slices.Contains(in.Data.Warnings, longRefWarning):
		in.Data.Warnings = append(in.Data.Warnings, longRefWarning)
	}
	return ""
}
