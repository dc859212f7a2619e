package simulation

import (
	"encoding/json"
	"net/http"
	"slices"
	"testing/synctest"
	"time"

	"example.com/psap-sip/internal/test/testenv"
)

// These are the requests by which an operator adds parties and parks the caller. The referee judges each response.

// orderBody is the body of such a request.
type orderBody struct {
	callee
	Party partyID `json:"party,omitempty"`
	Keys  string  `json:"keys,omitempty"`
}

// order is a request that has got its response.
type order struct {
	reply
	call   *call
	action string
	before *record // the call as the API showed it just before the request
}

func (o order) isAccepted() bool { return o.status == http.StatusAccepted }

// order sends a request as a user. It checks that a refused request has changed nothing.
func (c *call) order(user, action string, b orderBody) order {
	w := c.world
	content := ""
	if b != (orderBody{}) {
		encoded, err := json.Marshal(b)
		testenv.Check(w.tb, err)
		content = string(encoded)
	}
	synctest.Wait()
	o := order{call: c, action: action, before: w.referee.lookAt(c)}
	o.reply = w.node.request(user, http.MethodPost, "/v1/calls/"+string(c.books.record)+"/"+action, content)
	c.note("%s asks the API to %s %s: %d", user, action, content, o.status)
	if !o.isAccepted() {
		synctest.Wait()
		w.referee.refusalChangedNothing(o)
	}
	return o
}

// add asks for a party, and returns nil if the node refuses.
func (c *call) add(user string, k callee) *party {
	w := c.world
	o := c.order(user, "add", orderBody{callee: k})
	w.referee.judgeAdd(o, k)
	if !o.isAccepted() {
		return nil
	}
	p := &party{callee: k, id: decode[orderBody](w.tb, o.body).Party, call: c, addedAt: w.now}
	c.books.parties = append(c.books.parties, p)
	c.books.hasConferred = true
	if at := w.directory.pbxOf(k); at != nil {
		at.awaited = p
	}
	return p
}

func (p *party) drop(user string) {
	o := p.call.order(user, "drop", orderBody{Party: p.id})
	p.call.world.referee.expect(o, o.before.party(p.id) != nil)
	p.dropped = p.dropped || o.isAccepted()
}

func (p *party) sendKeys(user, keys string) order {
	const pace, slack = 200 * time.Millisecond, 2 * time.Second
	o := p.call.order(user, "keys", orderBody{Party: p.id, Keys: keys})
	if p.User == "" { // A browser has no use for keys.
		p.call.world.referee.expect(o, o.before.party(p.id).hasAnswered())
	}
	if o.isAccepted() {
		p.keysDue = append(p.keysDue, keys...)
		p.keysDeadline = p.call.world.now + time.Duration(len(p.keysDue))*pace + slack
	}
	return o
}

func (p *party) confirm(user string) {
	o := p.call.order(user, "attend", orderBody{Party: p.id})
	p.call.books.attendedByAPI = p.call.books.attendedByAPI || o.isAccepted()
}

func (c *call) park(user string) order {
	o := c.order(user, "park", orderBody{})
	c.world.referee.judgePark(o)
	if o.isAccepted() {
		c.books.hasConferred = true
		c.books.parking = &parking{since: c.world.now, by: c.books.operator()}
	}
	return o
}

func (c *call) unpark(user string) order {
	o := c.order(user, "unpark", orderBody{})
	c.world.referee.expect(o, o.before.isParked())
	if o.isAccepted() {
		c.books.parking = nil
	}
	return o
}

// presentParties returns the call's parties that may still be ringing or on the line.
func (c *call) presentParties() []*party {
	return slices.DeleteFunc(slices.Clone(c.books.parties), func(p *party) bool {
		return p.dropped || p.tookOver || p.leg != nil && p.leg.over
	})
}
