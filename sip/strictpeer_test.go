package sip

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// This file has a far end that reads and writes SDP without package sdp, and that insists on the rules of RFC 3264.

// peerStream is one m= line of an SDP.
type peerStream struct {
	kind      string
	port      int
	types     []int
	meanings  map[int]string // by payload type: the rtpmap, and "/aligned" for octet-aligned AMR
	direction string
	lines     string // all lines after the m= line
}

func (s *peerStream) isOpen() bool   { return s != nil && s.port != 0 }
func (s *peerStream) sends() bool    { return strings.HasPrefix(s.direction, "send") }
func (s *peerStream) receives() bool { return strings.Contains(s.direction, "recv") }

// typeOf returns the stream's payload type for a meaning, or -1.
func (s *peerStream) typeOf(meaning string) int {
	if i := slices.IndexFunc(s.types, func(t int) bool { return s.meanings[t] == meaning }); i >= 0 {
		return s.types[i]
	}
	return -1
}

type peerSDP struct {
	id, version int
	rest        string // all lines after o=
	streams     []*peerStream
}

// open returns the first stream of a kind that is not declined, or nil.
func (d *peerSDP) open(kind string) *peerStream {
	for _, s := range d.streams {
		if s.kind == kind && s.isOpen() {
			return s
		}
	}
	return nil
}

func readPeerSDP(text string) *peerSDP {
	d := new(peerSDP)
	_, _ = fmt.Sscanf(text, "v=0\r\no=- %d %d", &d.id, &d.version)
	_, d.rest, _ = strings.Cut(text, "\r\ns=")
	for _, section := range strings.Split(text, "\r\nm=")[1:] {
		first, lines, _ := strings.Cut(section, "\r\n")
		fields := strings.Fields(first)
		s := &peerStream{kind: fields[0], meanings: map[int]string{}, lines: lines + "\r\n"}
		s.port, _ = strconv.Atoi(fields[1])
		for _, format := range fields[3:] {
			number, _ := strconv.Atoi(format)
			s.types = append(s.types, number)
			s.meanings[number] = s.attribute("rtpmap", number)
			if strings.Contains(s.attribute("fmtp", number), "octet-align=1") {
				s.meanings[number] += "/aligned"
			}
		}
		for _, direction := range directions {
			if strings.Contains(s.lines, "a="+direction) {
				s.direction = direction
			}
		}
		d.streams = append(d.streams, s)
	}
	return d
}

func (s *peerStream) attribute(name string, payloadType int) string {
	_, rest, _ := strings.Cut(s.lines, fmt.Sprintf("a=%s:%d ", name, payloadType))
	value, _, _ := strings.Cut(rest, "\r\n")
	return value
}

func (d *peerSDP) String() string {
	text := sdpHead + "c=IN IP4 127.0.0.1\r\n"
	for _, s := range d.streams {
		text += fmt.Sprintf("m=%s %d RTP/AVP %s\r\n", s.kind, s.port, strings.Trim(fmt.Sprint(s.types), "[]"))
		for _, number := range s.types {
			name, aligned := strings.CutSuffix(s.meanings[number], "/aligned")
			text += fmt.Sprintf("a=rtpmap:%d %s\r\n", number, name)
			if aligned {
				text += fmt.Sprintf("a=fmtp:%d octet-align=1\r\n", number)
			}
		}
		text += "a=" + s.direction + "\r\n"
	}
	return text
}

var (
	directions    = []string{"sendrecv", "sendonly", "recvonly", "inactive"}
	knownCodecs   = []string{"PCMA/8000", "PCMU/8000", "AMR/8000", "AMR/8000/aligned", "AMR-WB/16000", "AMR-WB/16000/aligned"}
	otherMeanings = []string{"EVS/16000", "opus/48000", "telephone-event/8000", "telephone-event/16000"}
)

// strictPeer is the state of the far end in one session.
type strictPeer struct {
	t      *testing.T
	random *rand.Rand
	// meanings has what each payload type has meant in either side's SDP, by the kind of stream.
	meanings   map[string]map[int]string
	ours, last *peerSDP // the last SDP of the agent, and of the peer
}

func (p *strictPeer) chance(probability float64) bool { return p.random.Float64() < probability }

// newStream returns an open stream. Where hint has a payload type for a meaning, the stream may use it too.
func (p *strictPeer) newStream(kind, direction string, meanings []string, hint *peerStream) *peerStream {
	s := &peerStream{kind: kind, port: 4000 + 2*p.random.IntN(100), direction: direction, meanings: map[int]string{}}
	for _, meaning := range meanings {
		number, isStatic := map[string]int{"PCMU/8000": 0, "PCMA/8000": 8}[meaning]
		switch {
		case isStatic:
		case hint != nil && p.chance(0.7):
			number = hint.typeOf(meaning)
		default:
			number = p.numberFor(kind, meaning)
		}
		p.bind(kind, number, meaning)
		s.types = append(s.types, number)
		s.meanings[number] = meaning
	}
	return s
}

// numberFor returns the peer's own payload type for a meaning. It prefers the types that the agent likes too.
func (p *strictPeer) numberFor(kind, meaning string) int {
	key := kind + " of the peer"
	for number, earlier := range p.meanings[key] {
		if earlier == meaning {
			return number
		}
	}
	for {
		number := []int{101, 102, 111, 112, 116, 117, 118, 119, 127, 96 + p.random.IntN(32)}[p.random.IntN(10)]
		if earlier, used := p.meanings[kind][number]; !used || earlier == meaning {
			p.bind(key, number, meaning)
			return number
		}
	}
}

func (p *strictPeer) bind(kind string, number int, meaning string) {
	p.t.Helper()
	if p.meanings[kind] == nil {
		p.meanings[kind] = map[int]string{}
	}
	if earlier, used := p.meanings[kind][number]; used && earlier != meaning {
		p.t.Fatalf("payload type %d of the %s has meant %s, and now means %s", number, kind, earlier, meaning)
	}
	p.meanings[kind][number] = meaning
}

func (p *strictPeer) someOf(all []string, probability float64) (chosen []string) {
	for _, i := range p.random.Perm(len(all)) {
		if p.chance(probability) {
			chosen = append(chosen, all[i])
		}
	}
	return chosen
}

func declined(kind string) *peerStream {
	return &peerStream{kind: kind, types: []int{0}, meanings: map[int]string{0: "PCMU/8000"}, direction: "inactive"}
}

// offer returns an offer with the session's m= lines. It may hold the call, change the codecs, and add or drop text or video.
func (p *strictPeer) offer() *peerSDP {
	kinds := []string{"audio"}
	if p.ours != nil {
		kinds = nil
		for _, s := range p.ours.streams {
			kinds = append(kinds, s.kind)
		}
	}
	for _, kind := range p.someOf([]string{"text", "video"}, 0.25) {
		if !slices.Contains(kinds, kind) {
			kinds = append(kinds, kind)
		}
	}
	direction := directions[max(p.random.IntN(7)-3, 0)]
	d := new(peerSDP)
	for _, kind := range kinds {
		s := declined(kind)
		switch {
		case kind == "audio":
			meanings := append(p.someOf(otherMeanings, 0.5), p.someOf(knownCodecs, 1)[:1+p.random.IntN(3)]...)
			s = p.newStream(kind, direction, meanings, nil)
		case kind == "video":
			s = p.newStream(kind, direction, []string{"H264/90000"}, nil)
		case d.open("text") == nil && p.chance(0.6):
			s = p.newStream(kind, direction, append(p.someOf([]string{"red/1000"}, 0.5), "t140/1000"), nil)
		}
		d.streams = append(d.streams, s)
	}
	p.last = d
	return d
}

// answer returns an answer to the agent's last SDP. It may name several codecs, with numbers of its own, and may decline text.
func (p *strictPeer) answer() *peerSDP {
	d := new(peerSDP)
	for _, offered := range p.ours.streams {
		var meanings []string
		for _, number := range offered.types {
			meanings = append(meanings, offered.meanings[number])
		}
		needed := "t140/1000"
		if offered.kind == "audio" {
			needed = meanings[p.random.IntN(3)] // Our offers begin with at least three codecs.
		}
		others := slices.DeleteFunc(p.someOf(meanings, 0.4), func(m string) bool { return m == needed })
		s := declined(offered.kind)
		if offered.isOpen() && (offered.kind == "audio" || p.chance(0.7)) {
			s = p.newStream(offered.kind, directions[max(p.random.IntN(9)-5, 0)], append([]string{needed}, others...), offered)
		}
		d.streams = append(d.streams, s)
	}
	p.last = d
	return d
}
