package sip

import (
	"errors"
	"fmt"
	"net/url"
	"strings"
	"sync"
	"time"

	wire "github.com/emiago/sipgo/sip"

	"example.com/psap-sip/sip/internal/header"
)

// These errors are reported in ReferRefused.
var (
	errNotReferable     = errors.New("the call cannot be transferred now")
	errReferralPending  = errors.New("another transfer is under way")
	errUnknownExtension = errors.New("the REFER requires an extension that we do not have")
)

// handleRefer responds to a request to transfer the call (RFC 3515).
func (s *Session) handleRefer(req *wire.Request, reply func(Status)) {
	refuse := func(status Status, why error) {
		reply(status)
		s.notify(ReferRefused{status, why})
	}
	referred, err := readReferral(req)
	switch {
	case !s.referable || s.state != confirmed:
		refuse(Forbidden, errNotReferable)
	case err != nil:
		refuse(badRequest, err)
	case s.dialog.referSequence != 0:
		refuse(requestPending, errReferralPending)
	default:
		reply(accepted)
		s.dialog.referSequence = max(req.CSeq().SeqNo, 1)
		s.notifyReferrer(Trying)
		s.notify(referred)
	}
}

func readReferral(req *wire.Request) (Referred, error) {
	value := header.Get(req, "Refer-To")
	if _, inner, ok := strings.Cut(value, "<"); ok {
		value, _, _ = strings.Cut(inner, ">")
	}
	address, query, _ := strings.Cut(value, "?")
	target, err := ParseURI(address)
	if err != nil {
		return Referred{}, fmt.Errorf("the Refer-To cannot be used: %w", err)
	}
	referred := Referred{Target: target}
	for pair := range strings.SplitSeq(query, "&") {
		if name, escaped, _ := strings.Cut(pair, "="); strings.EqualFold(name, "Replaces") {
			replaces, _ := url.PathUnescape(escaped)
			referred.Headers = append(referred.Headers, Header{"Replaces", replaces})
		}
	}
	if by := header.Get(req, "Referred-By"); by != "" {
		referred.Headers = append(referred.Headers, Header{"Referred-By", by})
	}
	return referred, nil
}

// Transferred sends the far end a NOTIFY with the status of the transfer that a [Referred] event asked for.
// A status of 200 or above ends the transfer. Transferred does nothing if no transfer is under way.
func (s *Session) Transferred(status Status) { s.do(func() { s.notifyReferrer(status) }) }

func (s *Session) notifyReferrer(status Status) {
	id := s.dialog.referSequence
	state := "active;expires=180"
	if id == 0 {
		return
	}
	var done func(Status, *wire.Response)
	if status >= OK {
		s.dialog.referSequence = 0
		state = "terminated;reason=noresource"
		done = s.delayBye()
	}
	s.send(&s.dialog, s.build(wire.NOTIFY, func(req *wire.Request) {
		s.dialog.addContact(req)
		header.Add(req, "Event", fmt.Sprint("refer;id=", id))
		header.Add(req, "Subscription-State", state)
		header.Add(req, "Content-Type", "message/sipfrag;version=2.0")
		req.SetBody(fmt.Appendf(nil, "SIP/2.0 %d %s\r\n", status, status.phrase()))
	}), 0, done)
}

// lastNotifyTimeout is how long a BYE waits for the response to the NOTIFY that ends a transfer.
// Over UDP, it leaves time to send that NOTIFY four times.
const lastNotifyTimeout = 4 * time.Second

// delayBye makes a BYE in the current dialog wait until the returned function is called, or until lastNotifyTimeout has passed.
// A peer that gets the BYE before the last NOTIFY never learns that its transfer has ended, and may keep a call.
func (s *Session) delayBye() func(Status, *wire.Response) {
	dialog := s.dialog.pending
	dialog.lastNotifies++
	release := sync.OnceFunc(func() {
		dialog.lastNotifies--
		if dialog.lastNotifies == 0 && dialog.delayedBye != nil {
			dialog.delayedBye()
		}
	})
	timer := time.AfterFunc(lastNotifyTimeout, func() { s.queue.Do(release) })
	return func(Status, *wire.Response) {
		timer.Stop()
		release()
	}
}
