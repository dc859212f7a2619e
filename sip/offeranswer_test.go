package sip

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/synctest"

	"example.com/psap-sip/internal/test/siptest"
)

// receive checks the rules that every SDP of ours must keep, and makes the SDP our last one.
func (p *strictPeer) receive(text string) {
	t := p.t
	t.Log("ours:\n" + text)
	d := readPeerSDP(text)
	if before := p.ours; before != nil {
		equal(t, "the session's id", d.id, before.id)
		wantVersion := before.version
		if d.rest != before.rest {
			wantVersion++
		}
		equal(t, "the version", d.version, wantVersion)
		if len(d.streams) < len(before.streams) {
			t.Fatalf("got %d m= lines after %d", len(d.streams), len(before.streams))
		}
		for i, s := range before.streams {
			equal(t, fmt.Sprint("the kind of m= line ", i), d.streams[i].kind, s.kind)
		}
	}
	for _, s := range d.streams {
		if !s.isOpen() {
			continue
		}
		equal(t, "the only open stream of its kind", d.open(s.kind), s)
		matches(t, "the bandwidth", s.lines, `^b=AS:\d+\r\nb=RS:\d+\r\nb=RR:\d+\r\n`)
		for _, number := range s.types {
			p.bind(s.kind, number, s.meanings[number])
			if strings.HasPrefix(s.meanings[number], "AMR") {
				matches(t, "AMR's parameters", s.attribute("fmtp", number), "mode-change-capability=2; max-red=")
			}
		}
	}
	p.ours = d
}

// receiveAnswer also checks that the SDP answers the peer's last offer.
func (p *strictPeer) receiveAnswer(text string) {
	p.receive(text)
	if len(p.ours.streams) != len(p.last.streams) {
		p.t.Fatalf("the answer has %d m= lines, and the offer %d", len(p.ours.streams), len(p.last.streams))
	}
	for i, offered := range p.last.streams {
		s := p.ours.streams[i]
		equal(p.t, offered.kind+" is accepted", s.isOpen(), offered.isOpen() && offered.kind != "video")
		if !s.isOpen() {
			continue
		}
		equal(p.t, "we send", s.sends(), offered.receives())
		equal(p.t, "we receive", s.receives(), offered.sends())
		for _, number := range s.types {
			equal(p.t, fmt.Sprint("the answer's payload type ", number), s.meanings[number], offered.meanings[number])
		}
	}
}

func meaningOf(codec Codec, octetAligned bool) string {
	meaning := string(codec) + map[bool]string{false: "/8000", true: "/16000"}[codec == AMRWB]
	if octetAligned {
		meaning += "/aligned"
	}
	return meaning
}

// checkMedia checks that the owner has been told what the last offer and answer agreed on.
func (p *strictPeer) checkMedia(m Media) {
	t := p.t
	ours, theirs := p.ours.open("audio"), p.last.open("audio")
	sent := meaningOf(m.Codec, m.AMR.OctetAligned)
	equal(t, "the port", int(m.Remote.Port()), theirs.port)
	equal(t, "Send", m.Send, theirs.receives())
	equal(t, "the payload type that we send", int(m.PayloadType), theirs.typeOf(sent))
	equal(t, "our SDP has the codec that we send", ours.typeOf(sent) >= 0, true)

	heard := map[int]string{0: "PCMU/8000", 8: "PCMA/8000", int(m.PayloadType): sent}
	for _, f := range append(m.OtherFormats[:], Format{m.Codec, m.OwnType, m.AMR.OctetAligned}) {
		if f.PayloadType != 0 {
			heard[int(f.PayloadType)] = meaningOf(f.Codec, f.OctetAligned)
		}
	}
	for _, meaning := range knownCodecs {
		if own, its := ours.typeOf(meaning), theirs.typeOf(meaning); own >= 0 && its >= 0 {
			equal(t, fmt.Sprint("what we hear in our payload type ", own), heard[own], meaning)
			equal(t, fmt.Sprint("what we hear in its payload type ", its), heard[its], meaning)
		}
	}

	ours, theirs = p.ours.open("text"), p.last.open("text")
	equal(t, "text is agreed", m.Text.Agreed, ours.isOpen() && theirs.isOpen())
	if m.Text.Agreed && !t.Failed() {
		equal(t, "the text's port", int(m.Text.Remote.Port()), theirs.port)
		equal(t, "the text's payload type", int(m.Text.PayloadType), theirs.typeOf("t140/1000"))
		equal(t, "we read our own type for text", slices.Contains([]uint8{m.Text.PayloadType, m.Text.OwnType}, uint8(ours.typeOf("t140/1000"))), true)
		equal(t, "the type of red", int(m.Text.RedundancyType), max(theirs.typeOf("red/1000"), 0))
	}
}

// sessionUnderTest is a session between an agent and a strictPeer.
type sessionUnderTest struct {
	*strictPeer
	rig     *rig
	session *Session
	dialog  *siptest.Dialog
}

func openTextPort(Route) (uint16, error) { return 5008, nil }

func (s *sessionUnderTest) theyCall() {
	s.dialog = s.rig.trunk("sip:ring@x")
	isLate := s.chance(0.3)
	if isLate {
		s.dialog.Request("INVITE", "")
	} else {
		s.dialog.Request("INVITE", s.offer().String())
	}
	s.session = s.rig.call().Session
	s.session.Answer(Answer{Port: 5004, TextPort: openTextPort})
	if body := s.dialog.Answered().Body; isLate {
		s.receive(body)
		s.dialog.Request("ACK", s.answer().String())
	} else {
		s.receiveAnswer(body)
		s.dialog.Request("ACK", "")
	}
}

func (s *sessionUnderTest) weCall() {
	pbx := siptest.UDP(s.t, loopback)
	s.session = s.rig.dial(pbx.URI("desk"), func(i *Invitation) { i.TextPort = openTextPort })
	invite := pbx.Expect("INVITE")
	s.receive(invite.Body)
	s.dialog = pbx.Early(invite)
	pbx.Reply(invite, 200, s.answer().String())
}

func (s *sessionUnderTest) theyOffer() { s.receiveAnswer(s.dialog.Invite(s.offer().String()).Body) }

func (s *sessionUnderTest) theyUpdate() {
	s.receiveAnswer(s.dialog.Request("UPDATE", s.offer().String()).Expect("200 UPDATE").Body)
}

func (s *sessionUnderTest) theyOfferNothingUsable() {
	s.dialog.Request("UPDATE", strings.Replace(offer, "RTP/AVP 8 101", "RTP/AVP 18", 1)).Expect("488 UPDATE")
}

func (s *sessionUnderTest) theyAskForAnOffer() {
	s.receive(s.dialog.Request("INVITE", "").Answered().Body)
	s.dialog.Request("ACK", s.answer().String())
}

func (s *sessionUnderTest) weOfferText() {
	if s.ours.open("text").isOpen() && s.last.open("text").isOpen() {
		return
	}
	s.session.OfferText(openTextPort)
	invite := s.dialog.Expect("INVITE")
	s.receive(invite.Body)
	equal(s.t, "our offer has text", s.ours.open("text").isOpen(), true)
	s.dialog.Reply(invite, 200, s.answer().String())
}

func (s *sessionUnderTest) lastMedia() (m Media) {
	synctest.Wait()
	for _, e := range s.rig.events.All() {
		if changed, ok := e.(MediaChanged); ok {
			m = changed.Media
		}
	}
	return m
}

func TestOfferAndAnswerOverWholeSessions(t *testing.T) {
	const seeds, exchanges = 150, 25
	for seed := range uint64(seeds) {
		runSimulated(t, fmt.Sprint("seed ", seed), func(t *testing.T) {
			peer := &strictPeer{t: t, random: rand.New(rand.NewPCG(seed, 0)), meanings: map[string]map[int]string{}}
			s := &sessionUnderTest{strictPeer: peer, rig: newRig(t, Config{Codecs: allCodecs})}
			steps := []func(){s.theyCall, s.weCall}
			for range exchanges {
				steps[s.random.IntN(len(steps))]()
				t.Log("theirs:\n", s.last)
				s.checkMedia(s.lastMedia())
				if t.Failed() {
					return
				}
				steps = []func(){s.theyOffer, s.theyUpdate, s.theyOfferNothingUsable, s.theyAskForAnOffer, s.weOfferText}
			}
		})
	}
}
