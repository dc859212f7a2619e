package simulation

import (
	"slices"
	"strconv"
	"strings"
	"time"
)

// These are the rules that no call goes unrecorded, and that no wrong MSD is shown.

func eachInviteHasOneRecord(r *referee, shown *audit) {
	records := map[*call]int{}
	for _, listed := range shown.list {
		c := r.callOf(&listed)
		if c != nil && (c.isStrayMSD(&listed) || c.isLateCopy(&listed, shown.list)) {
			continue
		}
		records[c]++
		if c == nil || listed.Caller != c.vehicle.number {
			r.fail(allIsRecorded, c, "the record %s, of %s, belongs to no call that was made", listed.ID, listed.Caller)
		}
	}
	for _, c := range r.world.calls {
		reachedNode := c.books.invitedAt != never || c.callBackOf != nil
		if reachedNode && records[c] != 1 {
			r.fail(allIsRecorded, c, "the call has %d records, want 1", records[c])
		}
	}
}

// transactionTime is for how long SIP keeps a transaction, and waits for an ACK.
const transactionTime = 32 * time.Second

// isLateCopy reports whether a record was made for a copy of a refused INVITE that came after its transaction had ended.
// The node must take such a copy for a new attempt.
func (c *call) isLateCopy(listed *record, all []record) bool {
	return slices.ContainsFunc(all, func(first record) bool {
		return first.SIPCallID == listed.SIPCallID && first.Refused && listed.Started.Sub(first.Started) >= transactionTime
	})
}

// isStrayMSD reports whether a record was made for an MSD of the call that came so late that the node no longer knew the dialog.
func (c *call) isStrayMSD(listed *record) bool {
	cameLate := c.books.byeAt != never && listed.Started.Sub(c.world.began) > c.books.byeAt+lateMSDLimit
	return cameLate && listed.Refused && listed.MSD != nil && c.vehicle.hasSent(*listed.MSD)
}

func hasEveryMSD(r *referee, c *call, rec *record) {
	for _, id := range c.books.mustBeRecorded {
		if !slices.ContainsFunc(rec.MSDs, func(m recordedMSD) bool { return m.MessageID == id }) {
			r.fail(allIsRecorded, c, "MSD %d reached the node whole, and is not in the record", id)
		}
	}
}

func hasOnlyItsOwnData(r *referee, c *call, rec *record) {
	for _, m := range rec.MSDs {
		if !slices.Contains(c.books.offered, m.MessageID) || !c.vehicle.hasSent(m) {
			r.fail(allIsRecorded, c, "the record has MSD %d of %s, which was not sent in this call", m.MessageID, m.VIN)
		}
	}
	for _, line := range rec.Transcript {
		for _, other := range r.world.vehicles {
			if other != c.vehicle && strings.Contains(line.Text, other.vin) {
				r.fail(allIsRecorded, c, "the record has the text of another call: %s", line.Text)
			}
		}
	}
}

// hasAllThatWasTyped checks that the transcript has the occupant's words in order, with a mark wherever some are missing.
func hasAllThatWasTyped(r *referee, c *call, rec *record) {
	const lossMark = "\uFFFD"
	var text string
	for _, line := range rec.Transcript {
		if line.Side == "caller" {
			text += line.Text
		}
	}
	previous := 0
	for word := range strings.FieldsSeq(text) {
		_, digits, _ := strings.Cut(word, "-")
		number, _ := strconv.Atoi(digits)
		if previous != 0 && number != previous+1 && !strings.HasPrefix(word, lossMark) {
			r.fail(allIsRecorded, c, "the transcript has word %d after word %d, and no mark", number, previous)
		}
		previous = number
	}
	for _, word := range c.books.words {
		cameInTime := r.world.began.Add(word.at).Before(rec.Ended.Add(-time.Second)) && (c.books.byeAt == never || word.at < c.books.byeAt)
		if cameInTime && !strings.Contains(text, word.text) && !strings.Contains(text, lossMark) {
			r.fail(allIsRecorded, c, "the word %s reached the node, and is not in the transcript", word.text)
		}
	}
}

func showsTheNewestMSD(r *referee, c *call, rec *record) {
	for _, m := range rec.MSDs {
		if rec.MSD == nil || m.MessageID > rec.MSD.MessageID {
			r.fail(allIsRecorded, c, "the record has MSD %d, and shows an older one", m.MessageID)
		}
	}
}

func acknowledgesTheMSDOfAReINVITE(r *referee, c *call, _ *record) {
	if id := c.books.unacknowledged; id != 0 {
		r.fail(allIsRecorded, c, "the 200 for the re-INVITE with MSD %d does not acknowledge it", id)
	}
}

// doesNotWarnOfANewPosition checks that the call's page does not call the position of a later MSD old.
// Each later MSD keeps the timestamp of the crash, but has a new position.
func doesNotWarnOfANewPosition(r *referee, c *call, rec *record) {
	isUpdate := rec.MSD != nil && rec.MSD.MessageID > 1
	crashWasEarlier := c.vehicle.crashed.Before(r.world.began)
	if isUpdate && crashWasEarlier && strings.Contains(r.world.node.get("/calls/"+string(rec.ID)), "the vehicle dates its data") {
		r.fail(allIsRecorded, c, "the page warns that the position of MSD %d may be old", rec.MSD.MessageID)
	}
}
