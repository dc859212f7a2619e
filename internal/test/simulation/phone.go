package simulation

import (
	"cmp"
	"encoding/binary"
	"net/netip"
	"strings"
	"sync"

	"example.com/psap-sip/internal/test/memnet"
)

const rtpHeaderSize = 12

// talker is the call or the leg that uses a phone.
type talker interface {
	// nextFrame returns the next frame to send.
	nextFrame() frame
	// receiveFrame is given a frame that has come through the network. The number counts frames by the node's RTP timestamps.
	receiveFrame(number uint32, f frame)
}

// tap is how the referee listens to a phone's traffic. It listens at the node's end of the network:
// it sees all that the node sends, and only what really reaches the node.
type tap interface {
	// fidelity says how to read the frames that the node sends.
	fidelity() fidelity
	nodeSentAudio(frame)
	nodeBrokeStream(error)
	nodeSentKey(key byte)
	nodeSentText(text string)
	// nodeGotAudio is given a frame that has reached the node. The frame is usable if its codec and its sender agree with the SDP.
	nodeGotAudio(s sound, usable bool)
}

// phone is a party's RTP.
type phone struct {
	world  *world
	link   *link
	talker talker
	tap    tap

	named   []codec          // the codecs in its SDP; it sends the last one, once the node has accepted that SDP
	coders  map[uint8]*coder // of each codec that it has ever named, by payload type
	sending *coder
	keyType uint8
	// numbersEachWay makes it answer with payload types of its own, and send with the node's. sentAs maps the former to the latter.
	numbersEachWay bool
	sentAs         map[uint8]uint8
	keys           *keyring // nil for plain RTP

	address    netip.AddrPort // in its SDP
	source     netip.AddrPort // the address that it sends from
	remote     netip.AddrPort
	pipe       *memnet.Conn // used instead of the addresses, for a browser
	remoteText netip.AddrPort
	text       netip.AddrPort // valid if it has real-time text
	direction  string

	sendsG729 bool // whatever codec it has agreed to
	closed    bool

	sequence, textSequence uint16
	timestamp, lastPress   uint32
	lastPressReceived      uint32 // the timestamp of the node's last key
	received               stream
}

func (w *world) newPhone(host netip.Addr, l *link, c codec, talker talker, tap tap) *phone {
	p := &phone{world: w, link: l, talker: talker, tap: tap, keyType: defaultKeyType, direction: "sendrecv"}
	p.coders = map[uint8]*coder{}
	p.sentAs = map[uint8]uint8{}
	p.name(c)
	p.sending = p.coders[c.payloadType]
	p.sequence = uint16(w.random.Uint32())
	p.moveTo(host)
	w.phones = append(w.phones, p)
	return p
}

// name sets the codecs of the phone's next SDP.
func (p *phone) name(codecs ...codec) {
	p.named = codecs
	for _, c := range codecs {
		if p.coders[c.payloadType] == nil {
			p.coders[c.payloadType] = newCoder(c)
		}
	}
}

func (p *phone) hasUsedAMR() bool {
	return p.coders[amrNB.payloadType] != nil || p.coders[amrWB.payloadType] != nil
}

// numberEachWay makes the phone's answers differ from the node's offers in each dynamic payload type.
func (p *phone) numberEachWay() {
	p.numbersEachWay = true
	p.keyType = unusualKeyType
}

// moveTo gives the phone a new port, which its next SDP names.
func (p *phone) moveTo(host netip.Addr) {
	p.address = p.world.newAddress(host)
	p.source = p.address
	p.world.ports[p.address] = p.fromNode
}

func (p *phone) addText() {
	p.text = p.world.newAddress(p.address.Addr())
	p.world.ports[p.text] = func(packet []byte) { p.tap.nodeSentText(string(packet[rtpHeaderSize:])) }
}

func (p *phone) isOnHold() bool { return p.direction != "sendrecv" }

func (p *phone) fromNode(packet []byte) {
	packet, ok := p.keys.open(packet)
	if !ok {
		return
	}
	payload := packet[rtpHeaderSize:]
	timestamp := binary.BigEndian.Uint32(packet[4:])
	receiving := p.coders[packet[1]&0x7f]
	if receiving == nil {
		if timestamp != p.lastPressReceived { // A phone that has moved gets each packet at its old port too.
			p.lastPressReceived = timestamp
			p.tap.nodeSentKey(keypad[payload[0]])
		}
		return
	}
	if err := p.received.follow(p.world.now, packet, receiving.rate, p.world.clockLeeway()); err != nil {
		p.tap.nodeBrokeStream(err)
	}
	f := receiving.decode(payload, p.tap.fidelity())
	p.tap.nodeSentAudio(f)
	number := timestamp / receiving.frameTicks()
	p.world.carry(&p.link.rtpFromNode, func() {
		if !p.closed {
			p.talker.receiveFrame(number, f)
		}
	})
}

func (p *phone) tick() {
	p.timestamp += p.sending.frameTicks()
	f := p.talker.nextFrame()
	switch {
	case f.sound == nothing:
	case p.sendsG729:
		const g729Octets = 20 // in 20 ms
		p.send(g729Type, p.timestamp, make([]byte, g729Octets), func() { p.tap.nodeGotAudio(f.sound, false) })
	default:
		usable := p.source.Addr() != strangerHost
		p.send(p.sending.payloadType, p.timestamp, p.sending.encode(f), func() { p.tap.nodeGotAudio(f.sound, usable) })
	}
}

// announcePause sends comfort noise, after which no more packets need come.
func (p *phone) announcePause() {
	const level = 60
	p.send(comfortNoiseType, p.timestamp, []byte{level}, func() {})
}

const keypad = "0123456789*#ABCD"

// press sends a key as an RFC 4733 event. It calls arrived when the first of the event's packets reaches the node.
func (p *phone) press(key byte, arrived func()) {
	const end, volume, duration = 0x80, 10, 160
	arrived = sync.OnceFunc(arrived)
	p.lastPress = max(p.timestamp, p.lastPress+1) // Each press needs a timestamp of its own.
	code := byte(strings.IndexByte(keypad, key))
	timestamp := p.lastPress
	p.send(p.keyType, timestamp, []byte{code, volume, 0, duration}, arrived)
	for range 3 {
		p.send(p.keyType, timestamp, []byte{code, end | volume, 0, duration}, arrived)
	}
}

func (p *phone) send(payloadType uint8, timestamp uint32, payload []byte, arrived func()) {
	p.sequence++
	packet := p.keys.seal(rtpPacket(p.numberToSend(payloadType), p.sequence, timestamp, p.address, payload))
	d := memnet.Datagram{From: p.source, To: p.remote, Data: packet}
	p.world.carry(&p.link.rtpToNode, func() {
		if p.deliver(d) {
			arrived()
		}
	})
}

func (p *phone) numberToSend(own uint8) uint8 { return cmp.Or(p.sentAs[own], own) }

func (p *phone) deliver(d memnet.Datagram) bool {
	if p.pipe == nil {
		return p.world.network.Deliver(d)
	}
	_, err := p.pipe.Write(d.Data)
	return err == nil
}

// typeText sends real-time text, if that has been agreed on. It calls arrived if the text reaches the node.
func (p *phone) typeText(text string, arrived func()) {
	if p.remoteText.Port() == 0 {
		return
	}
	p.textSequence++
	packet := rtpPacket(p.numberToSend(textType), p.textSequence, uint32(p.world.now.Milliseconds()), p.text, []byte(text))
	d := memnet.Datagram{From: p.text, To: p.remoteText, Data: packet}
	p.world.carry(&p.link.rtpToNode, func() {
		if p.world.network.Deliver(d) {
			arrived()
		}
	})
}

// ssrcOf returns the sender's port, so a phone that moves begins a new stream.
func ssrcOf(from netip.AddrPort) uint32 { return uint32(from.Port()) }

func rtpPacket(payloadType uint8, sequence uint16, timestamp uint32, from netip.AddrPort, payload []byte) []byte {
	const version2 = 0x80
	packet := append(make([]byte, 0, rtpHeaderSize+len(payload)), version2, payloadType)
	packet = binary.BigEndian.AppendUint16(packet, sequence)
	packet = binary.BigEndian.AppendUint32(packet, timestamp)
	packet = binary.BigEndian.AppendUint32(packet, ssrcOf(from))
	return append(packet, payload...)
}
