package siptest

import (
	"slices"

	"github.com/zaf/g711"
)

const (
	firstFaultyPacket = 40 // after 800 ms, with packets of 20 ms
	alawSilence       = 0xd5
	comfortNoise      = 13 // the payload type of RFC 3389
)

// Faults maps a name to a function that packetizes audio with a fault that real trunks have.
// A fault that begins in mid-call does so after 800 ms.
var Faults = map[string]func(samples []int16) []Packet{
	"none":                  func(s []int16) []Packet { return Packetize(s, 160) },
	"changing packet sizes": func(s []int16) []Packet { return Packetize(s, 80, 160, 240, 320, 80, 80) },
	"silence suppression": func(s []int16) (kept []Packet) {
		for i, p := range Packetize(s, 160) {
			silent := !slices.ContainsFunc(p.Payload, func(b byte) bool { return b != alawSilence })
			if silent && i > 0 {
				if kept[len(kept)-1].PayloadType == comfortNoise {
					continue
				}
				p.PayloadType = comfortNoise
				p.Payload = []byte{70}
			}
			p.SequenceNumber = uint16(len(kept))
			kept = append(kept, p)
		}
		return kept
	},
	"repeats": func(s []int16) (all []Packet) {
		for _, p := range Packetize(s, 160) {
			all = append(all, p, p)
		}
		return all
	},
	"reordering": func(s []int16) []Packet {
		all := Packetize(s, 160)
		for i := firstFaultyPacket; i < firstFaultyPacket+30; i += 5 {
			all[i].Packet, all[i+1].Packet = all[i+1].Packet, all[i].Packet
		}
		return all
	},
	"a new SSRC": altered(func(_ int, p *Packet) {
		p.SSRC = 9
		p.SequenceNumber += 7000
		p.Timestamp += 123457
	}),
	"sequence jumps ahead":  altered(func(_ int, p *Packet) { p.SequenceNumber += 20000 }),
	"sequence jumps back":   altered(func(_ int, p *Packet) { p.SequenceNumber -= 30 }),
	"timestamp jumps ahead": altered(func(_ int, p *Packet) { p.Timestamp += 800001 }),
	"timestamp jumps back":  altered(func(_ int, p *Packet) { p.Timestamp -= 8003 }),
	"wall-clock timestamps": altered(func(i int, p *Packet) { p.Timestamp += uint32(i % 2 * 8) }),
	"a change to µ-law": altered(func(_ int, p *Packet) {
		p.PayloadType = 0
		p.Payload = g711.Alaw2Ulaw(p.Payload)
	}),
	"DTMF on an unannounced payload type": func(s []int16) (all []Packet) {
		for i, p := range Packetize(s, 160) {
			p.SequenceNumber = uint16(len(all))
			if i >= firstFaultyPacket && i < firstFaultyPacket+6 {
				key := p
				key.PayloadType = 97
				key.Timestamp = all[firstFaultyPacket-1].Timestamp
				key.Payload = []byte{5, 10, 0, byte(i)}
				all = append(all, key)
				p.SequenceNumber++
			}
			all = append(all, p)
		}
		return all
	},
}

// altered returns a fault that applies change to every packet after the first 800 ms.
func altered(change func(i int, p *Packet)) func([]int16) []Packet {
	return func(s []int16) []Packet {
		all := Packetize(s, 160)
		for i := firstFaultyPacket; i < len(all); i++ {
			change(i, &all[i])
		}
		return all
	}
}
