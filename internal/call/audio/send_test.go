package audio

import (
	"testing"
	"time"

	"example.com/psap-sip/media"
)

// fakeModem blocks the voice path when the test says so.
type fakeModem struct {
	Modem
	blocksVoice bool
}

func (m *fakeModem) BlocksVoice() bool { return m.blocksVoice }

func TestTheTimeForWhichAModemBlocksTheVoiceIsCounted(t *testing.T) {
	modem := new(fakeModem)
	b := NewBridge(Config{Modem: modem})
	for _, frame := range "...MMM...." {
		modem.blocksVoice = frame == 'M'
		b.SendToMembers(Scene{}, time.Time{})
	}
	if got, want := b.VoiceBlocked(), 3*media.FrameDuration; got != want {
		t.Errorf("the voice was blocked for %v, want %v", got, want)
	}
}
