package media_test

import (
	"testing"
	"time"

	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/media"
)

func TestAPipeCarriesFramesBothWays(t *testing.T) {
	s, far, err := media.Pipe()
	testenv.Check(t, err)
	defer s.Close()
	defer far.Close()
	testenv.Check(t, s.Configure(media.Session{Codec: media.PCMA, PayloadType: 8, Send: true}))
	testenv.Check(t, far.SetDeadline(time.Now().Add(time.Minute)))

	sent := media.Samples{8, -8, 24} // values that A-law represents exactly
	packet := make([]byte, 1500)
	for range 3 {
		s.Write(&sent)
		n, err := far.Read(packet)
		testenv.Check(t, err)
		_, err = far.Write(packet[:n])
		testenv.Check(t, err)
	}
	s.Poll(time.Now())
	var got media.Frame
	if !s.Read(&got) || [3]int16(got.Samples[:]) != [3]int16(sent[:]) || s.Stats().Received != 3 {
		t.Errorf("got %v from %d packets, want %v from 3", got.Samples[:3], s.Stats().Received, sent[:3])
	}
}
