package call

import (
	"example.com/psap-sip/internal/call/audio"
	"example.com/psap-sip/internal/call/conference"
	"example.com/psap-sip/internal/support/telephony"
	"example.com/psap-sip/pushpull"
	"example.com/psap-sip/sip"
)

// onPartyEvent passes what happens on a party's leg to the conference.
func (c *call) onPartyEvent(m *member, e sip.Event) {
	switch e := e.(type) {
	case sip.Progress:
		c.conference.Progress(m.party, telephony.Status(e.Status))
	case sip.MediaChanged:
		c.reportPartyHold(m)
	case sip.Answered:
		c.onPartyAnswered(m)
	case sip.Redirected:
		m.asOperator = c.router.redirect(m, e.Target)
		c.conference.Redirected(m.party, partySettings(m.asOperator))
	case sip.Replaced:
		c.text.ChangePerson(m.leg)
		m.asOperator = c.router.replace(m, e)
		c.conference.Replaced(m.party, partySettings(m.asOperator))
	case sip.Info:
		if m.target.Gateway {
			c.onControl(m, e.Data.Control)
		}
	case sip.Key:
		c.conference.KeyPressed(m.party)
	case sip.Referred: // Only the operator can pass the caller on.
		m.leg.Transferred(sip.Forbidden)
	case sip.Ended:
		c.line.markEnded(m)
		c.planConference(c.conference.Ended(m.party, conference.Ending(endingOf(e))))
	}
}

func (c *call) onPartyAnswered(m *member) {
	c.line.markAnswered(m)
	c.planConference(c.conference.Answered(m.party))
	c.reportPartyHold(m)
}

// reportPartyHold is reportHold for a party.
func (c *call) reportPartyHold(m *member) {
	if m.answered() {
		c.conference.HoldChanged(m.party, m.leg.Media().OnHold())
	}
}

// onPartyAudio passes what has arrived from a party to the conference. A party's keys go to nobody.
func (c *call) onPartyAudio(m *member, report audio.Report) {
	c.conference.PlayedToCaller(m.party, pushpull.Frames(report.FramesPlayed))
	for _, packet := range report.Keys {
		if m.keypad.BeginsPress(packet) {
			c.conference.KeyPressed(m.party)
		}
	}
	if report.Audio {
		c.conference.ReceivedAudio(m.party)
	}
	if report.ComfortNoise {
		c.conference.ReceivedComfortNoise(m.party)
	}
}
