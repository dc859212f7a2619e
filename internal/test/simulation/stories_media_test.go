package simulation

import (
	"testing"
	"time"

	"example.com/psap-sip/internal/test/testenv"
)

// These stories are about keys, codecs and payload types.

// keepsTalking fails the story unless each side hears the other for most of the given time, and no audio has been lost.
func (s story) keepsTalking(c *call, operator *leg, while time.Duration) {
	s.t.Helper()
	for range while / time.Second {
		before := c.books.heard[operator.person]
		s.runFor(time.Second)
		same(s, "the operator hears the occupant", operator.books.getsCaller(), true)
		same(s, "the occupant hears the operator", c.books.heard[operator.person]-before > time.Second/2, true)
	}
	same(s, "audio_lost events", len(s.record(c).eventsOf("audio_lost")), 0)
}

func TestAConversationOutlastsANewKeyAfterAWrap(t *testing.T) {
	for name, resets := range map[string]bool{"the counter is kept": false, "it is reset": true} {
		t.Run(name, func(t *testing.T) {
			runStory(t, func(s story, kind func(*vehicle)) {
				c, operator := s.converse(s.newVehicle(kind), wrapsItsSequenceNumbers, trunkUsesSRTP)
				c.phone.keys.resetsRollovers = resets
				c.changeKey()
				s.await(time.Second, "the new key", func() bool { return c.phone.keys.inUse == c.phone.keys.offered })
				s.keepsTalking(c, operator, 5*time.Second)
			})
		})
	}
}

func TestAConversationOutlastsChangesOfCodec(t *testing.T) {
	testenv.AMR(t)
	runStory(t, func(s story, kind func(*vehicle)) {
		c, operator := s.converse(s.newVehicle(kind))
		for _, codecs := range [][]codec{{pcmu}, {amrNB}, {pcma, amrNB}, {pcma}} {
			c.phone.name(codecs...)
			c.reinvite()
			s.keepsTalking(c, operator, 3*time.Second)
			same(s, "the vehicle's codec", c.phone.sending.codec, codecs[len(codecs)-1])
		}
	})
}

func TestADeskWhoseNumbersDifferEachWay(t *testing.T) {
	runStory(t, func(s story, kind func(*vehicle)) {
		showsText(s.pbx)
		answersWithItsOwnNumbers(s.pbx)
		v := s.newVehicle(kind)
		hasText(v)
		c, operator := s.converse(v)
		operator.phone.typeText("help is coming\n", func() {})
		asksForAnMSD(operator)
		s.await(20*time.Second, "a second MSD", func() bool { return len(s.messageIDs(c)) == 2 })
		transcript := s.record(c).Transcript
		same(s, "lines of text", len(transcript), 1)
		for _, line := range transcript {
			same(s, "the text", line.Text, "help is coming")
		}
	})
}
