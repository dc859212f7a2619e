package decode

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"fmt"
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
	idleLimit = time.Minute
	// crowdedIdleLimit is how long a silent stream counts towards maxStreams.
	crowdedIdleLimit = 2 * time.Second
)

// flow is one direction between two ports.
type flow struct{ from, to netip.AddrPort }

// capture follows the calls in a capture.
type capture struct {
	*Decoder
	now        time.Duration
	failure    error // why the capture cannot be read further
	streams    map[flow]*stream
	lastStream streamID
	batches    []*batch
	players    map[streamID]*player
	candidates *recent[flow, *candidate]
	offers     *recent[netip.AddrPort, *payloadTypes]
	requests   *recent[requestKey, struct{}]
}

// stream is a flow of RTP with audio that can be decoded.
type stream struct {
	id       streamID
	batch    *batch
	lastSeen time.Duration
}

// requestKey identifies a SIP request. Its retransmissions, and its copy on the far side of a proxy, have the same key.
// The key is a hash, because the headers may be long.
type requestKey [sha256.Size]byte

func keyOf(m *sip.Message) requestKey {
	return sha256.Sum256(fmt.Appendf(nil, "%s\n%s\n%s\n%d", m.CallID, m.Method, m.Caller.Number, m.Sequence))
}

func newCapture(d *Decoder) *capture {
	c := &capture{
		Decoder:  d,
		streams:  map[flow]*stream{},
		batches:  []*batch{{}},
		players:  map[streamID]*player{},
		offers:   newRecent[netip.AddrPort, *payloadTypes](offersBudget, idleLimit, nil),
		requests: newRecent[requestKey, struct{}](requestsBudget, idleLimit, nil),
	}
	c.candidates = newRecent(candidatesBudget, idleLimit, c.dropCandidate)
	return c
}

// fail ends the reading of the capture. The first failure is the one that is reported.
func (c *capture) fail(err error) { c.failure = cmp.Or(c.failure, err) }

// candidate is a flow that may be RTP.
// Many other packets begin like RTP, so a second packet in sequence must confirm the flow (RFC 3550, A.1).
type candidate struct {
	first    []byte // the first packet, or nil once the flow is confirmed
	ssrc     uint32
	sequence uint16
	arrival  time.Duration // of the first packet
	formats  payloadFormats
}

// handleDatagram processes a UDP payload if it is SIP or RTP, and reports whether it was.
func (c *capture) handleDatagram(f flow, data []byte) bool {
	var p rtp.Packet
	if !media.IsRTP(data) || p.Unmarshal(data) != nil {
		return c.handleSIP(data)
	}
	if len(p.Payload) > maxRTPPayload {
		c.diagnosis.skipped[fmt.Sprintf("RTP with more than %d octets of audio", maxRTPPayload)]++
		return true
	}
	known, ok := c.candidates.get(f)
	if ok && known.first != nil && !known.isFollowedBy(&p) {
		c.dropCandidate(f, known, false)
		ok = false
	}
	switch {
	case !ok:
		known = &candidate{first: bytes.Clone(data), ssrc: p.SSRC, sequence: p.SequenceNumber, arrival: c.now}
	case known.first != nil:
		var first rtp.Packet
		_ = first.Unmarshal(known.first) // the same octets have been parsed before
		known.first = nil
		c.handleRTP(f, &known.formats, &first, known.arrival)
		fallthrough
	default:
		c.handleRTP(f, &known.formats, &p, c.now)
	}
	c.candidates.put(f, known, len(known.formats.known)+len(known.first), c.now)
	return true
}

func (k *candidate) isFollowedBy(p *rtp.Packet) bool {
	const near = 64
	step := int16(p.SequenceNumber - k.sequence)
	return p.SSRC == k.ssrc && step != 0 && -near < step && step < near
}

// dropCandidate counts the packet of a flow that was never confirmed as skipped.
func (c *capture) dropCandidate(f flow, k *candidate, isOverBudget bool) {
	switch {
	case k.first == nil:
	case isOverBudget:
		c.diagnosis.skipped[overBudget("UDP that begins like RTP", candidatesBudget)]++
	default:
		c.diagnosis.skipped[nameOfDatagram(f, k.first)]++
	}
}

func (c *capture) handleRTP(f flow, formats *payloadFormats, p *rtp.Packet, arrival time.Duration) {
	// The receiver's numbers have priority, but some senders use their own.
	for _, end := range []netip.AddrPort{f.from, f.to} {
		offered, _ := c.offers.get(end)
		formats.learn(offered)
	}
	codec, payload := formats.audioOf(p)
	if err := opencore.Require(codec); err != nil {
		c.diagnosis.skipped[fmt.Sprintf("RTP, as %v", err)]++
		return
	}
	d := delivery{Packet: &media.Packet{
		SSRC:      p.SSRC,
		Sequence:  p.SequenceNumber,
		Timestamp: p.Timestamp,
		Codec:     codec,
		Payload:   payload,
		Arrival:   arrival,
	}}
	if c.streams[f] == nil {
		if codec == "" {
			c.diagnosis.skipped[otherRTP]++
			return
		}
		if err := c.beginStream(f); err != nil {
			c.fail(err)
			return
		}
		d.Name = fmt.Sprint(f.from, " > ", f.to)
	}
	s := c.streams[f]
	s.lastSeen = c.now
	d.Stream = s.id
	c.deliver(s.batch, d)
}

func (c *capture) beginStream(f flow) error {
	if len(c.streams) == maxStreams {
		c.endStreams(c.now - crowdedIdleLimit)
	}
	if len(c.streams) == maxStreams {
		return fmt.Errorf("it has more than %d RTP streams at a time, at %.2f s; decode it in parts, "+
			"such as tcpdump -r FILE -w part.pcap 'not udp or port 5060 or portrange 10000-11999'", maxStreams, c.now.Seconds())
	}
	b, err := c.freeBatch()
	if err != nil {
		return err
	}
	b.running++
	c.lastStream++
	c.streams[f] = &stream{id: c.lastStream, batch: b}
	return nil
}

// endStreams ends the streams that have been silent since the given time.
func (c *capture) endStreams(silentSince time.Duration) {
	var silent []*stream
	for f, s := range c.streams {
		if s.lastSeen < silentSince {
			silent = append(silent, s)
			delete(c.streams, f)
		}
	}
	slices.SortFunc(silent, func(a, b *stream) int { return cmp.Compare(a.id, b.id) })
	for _, s := range silent {
		s.batch.running--
		c.deliver(s.batch, delivery{Stream: s.id})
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
	offered := payloadTypesOf(m.Formats)
	for _, f := range m.Formats {
		c.offers.put(f.Remote, offered, len(offered), c.now)
		c.diagnosis.srtp = c.diagnosis.srtp || f.Suite != ""
	}
	key := keyOf(m)
	_, isRepeat := c.requests.get(key)
	isResponse := m.Status != 0
	isOfInterest := m.Data.MSD != nil || m.Method == "INVITE" || m.Method == "BYE"
	if isRepeat || isResponse || !isOfInterest {
		return
	}
	c.requests.put(key, struct{}{}, 0, c.now)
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
func (c *capture) expire(now time.Duration) {
	c.endStreams(now - idleLimit)
	c.candidates.expire(now)
	c.offers.expire(now)
	c.requests.expire(now)
}
