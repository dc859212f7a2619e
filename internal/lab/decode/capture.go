package decode

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/pion/rtp"

	"example.com/psap-sip/internal/call/exchange"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/support/opencore"
	"example.com/psap-sip/media"
	"example.com/psap-sip/sip"
)

const (
	// idleLimit is how long a silent stream, an SDP or a SIP request is remembered.
	idleLimit     = time.Minute
	maxStreams    = 4096 // at one time
	maxCandidates = 4 * maxStreams
	// maxPause is the most frames of silence that are inserted for one jump of a capture's clock.
	maxPause = int(idleLimit / media.FrameDuration)
)

// flow is one direction between two ports.
type flow struct{ from, to netip.AddrPort }

// capture follows the calls in a capture.
type capture struct {
	*Decoder
	now        time.Duration
	streams    map[flow]*stream
	candidates map[flow]*candidate
	offers     map[netip.AddrPort]offer
	requests   map[requestKey]time.Duration
}

type stream struct {
	*track
	assembler media.Assembler
	lastSeen  time.Duration
}

type offer struct {
	formats []sip.Media
	at      time.Duration
}

// requestKey identifies a SIP request. Its retransmissions, and its copy on the far side of a proxy, have the same key.
type requestKey struct {
	callID, method, from string
	sequence             uint32
}

func newCapture(d *Decoder) *capture {
	return &capture{
		Decoder:    d,
		candidates: map[flow]*candidate{},
		streams:    map[flow]*stream{},
		offers:     map[netip.AddrPort]offer{},
		requests:   map[requestKey]time.Duration{},
	}
}

// candidate is a flow that may be RTP.
// Many other packets begin like RTP, so a second packet in sequence must confirm the flow (RFC 3550, A.1).
type candidate struct {
	first    []byte // the first packet, or nil once the flow is confirmed
	ssrc     uint32
	sequence uint16
	lastSeen time.Duration
	formats  payloadFormats
}

// handleDatagram processes a UDP payload if it is SIP or RTP, and reports whether it was.
func (c *capture) handleDatagram(f flow, data []byte) bool {
	var p rtp.Packet
	if !media.IsRTP(data) || p.Unmarshal(data) != nil {
		return c.handleSIP(data)
	}
	known := c.candidates[f]
	switch {
	case known == nil && len(c.candidates) == maxCandidates:
		return false
	case known == nil || (known.first != nil && !known.isFollowedBy(&p)):
		c.dropCandidate(f)
		c.candidates[f] = &candidate{first: bytes.Clone(data), ssrc: p.SSRC, sequence: p.SequenceNumber, lastSeen: c.now}
		return true
	case known.first != nil:
		var first rtp.Packet
		_ = first.Unmarshal(known.first) // the same octets have been parsed before
		known.first = nil
		c.handleRTP(f, &first, known.lastSeen)
	}
	known.lastSeen = c.now
	c.handleRTP(f, &p, c.now)
	return true
}

func (k *candidate) isFollowedBy(p *rtp.Packet) bool {
	const near = 64
	step := int16(p.SequenceNumber - k.sequence)
	return p.SSRC == k.ssrc && step != 0 && -near < step && step < near
}

// dropCandidate forgets a flow. If the flow was never confirmed, its packet is counted as skipped.
func (c *capture) dropCandidate(f flow) {
	if k := c.candidates[f]; k != nil && k.first != nil {
		c.diagnosis.skipped[nameOfDatagram(f, k.first)]++
	}
	delete(c.candidates, f)
}

func (c *capture) handleRTP(f flow, p *rtp.Packet, arrival time.Duration) {
	formats := &c.candidates[f].formats
	formats.learn(c.offers[f.from].formats, c.offers[f.to].formats)
	codec, payload := formats.audioOf(p)
	if err := opencore.Require(codec); err != nil {
		c.diagnosis.skipped[fmt.Sprintf("RTP, as %v", err)]++
		return
	}
	s := c.streams[f]
	if s == nil {
		switch {
		case codec == "":
			c.diagnosis.skipped[otherRTP]++
			return
		case len(c.streams) == maxStreams:
			c.diagnosis.skipped[fmt.Sprintf("RTP beyond %d streams at a time", maxStreams)]++
			return
		}
		s = &stream{track: c.newTrack(fmt.Sprint(f.from, " > ", f.to), arrival), assembler: newAssembler()}
		c.streams[f] = s
	}
	s.lastSeen = c.now
	s.assembler.Push(&media.Packet{
		SSRC:      p.SSRC,
		Sequence:  p.SequenceNumber,
		Timestamp: p.Timestamp,
		Codec:     codec,
		Payload:   payload,
		Arrival:   arrival,
	})
	s.drain()
}

func newAssembler() media.Assembler { return media.Assembler{Library: opencore.System()} }

func (s *stream) drain() {
	var f media.Frame
	for n := 0; s.assembler.Pop(&f); n++ {
		s.process(&f)
		if n > maxPause {
			s.assembler = newAssembler()
		}
	}
}

func looksLikeSIP(data []byte) bool {
	line, _, _ := bytes.Cut(data, []byte("\n"))
	return bytes.Contains(line, []byte("SIP/2.0"))
}

// handleSIP processes data if it looks like a SIP message, and reports whether it did.
func (c *capture) handleSIP(data []byte) bool {
	if !looksLikeSIP(data) {
		return false
	}
	if m, ok := sip.ParseMessage(data); ok {
		c.handleMessage(m)
	} else {
		c.diagnosis.skipped["SIP that cannot be read"]++
	}
	return true
}

func (c *capture) handleMessage(m *sip.Message) {
	for _, f := range m.Formats {
		c.offers[f.Remote] = offer{m.Formats, c.now}
		c.diagnosis.srtp = c.diagnosis.srtp || f.Suite != ""
	}
	key := requestKey{m.CallID, m.Method, m.Caller.Number, m.Sequence}
	_, isRepeat := c.requests[key]
	isResponse := m.Status != 0
	isOfInterest := m.Data.MSD != nil || m.Method == "INVITE" || m.Method == "BYE"
	if isRepeat || isResponse || !isOfInterest {
		return
	}
	c.requests[key] = c.now
	e := Entry{At: c.now, Source: "SIP " + m.CallID, Text: m.Method + " from " + m.Caller.Number}
	if part := m.Data.MSD; part != nil {
		decoded, err := exchange.DecodePart(part.Octets)
		if err == nil {
			decoded.SetEuroNCAPReading(c.Tables.Assumed().EuroNCAP())
		}
		e.Text += ", with an MSD"
		e.Transfer = c.newTransfer(part.Octets, decoded, err)
		e.Transfer.At = event.MillisecondsOf(c.now)
		e.Transfer.Via = event.BySIP
		e.Transfer.Source = e.Source
	}
	c.timeline.add(e)
}

// expire forgets idle streams, candidates, offers and requests.
// An idle stream first delivers the audio that was waiting for missing packets.
func (c *capture) expire(now time.Duration) {
	order := func(a, b flow) int { return cmp.Or(a.from.Compare(b.from), a.to.Compare(b.to)) }
	for _, f := range slices.SortedFunc(maps.Keys(c.streams), order) {
		if s := c.streams[f]; now-s.lastSeen > idleLimit {
			s.assembler.Flush()
			s.drain()
			s.close()
			delete(c.streams, f)
		}
	}
	for f, k := range c.candidates {
		if now-k.lastSeen > idleLimit {
			c.dropCandidate(f)
		}
	}
	maps.DeleteFunc(c.offers, func(_ netip.AddrPort, o offer) bool { return now-o.at > idleLimit })
	maps.DeleteFunc(c.requests, func(_ requestKey, at time.Duration) bool { return now-at > idleLimit })
}
