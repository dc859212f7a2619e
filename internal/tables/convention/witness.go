package convention

import (
	"cmp"
	"slices"
)

// buffer is what is known of each bit of the code buffer.
type buffer [BufferBits]bit

// buffer lays out a codeword.
func (p *Proof) buffer(w *codeword) *buffer {
	b := p.body.buffer(w)
	for i, index := range p.body.spare {
		b[index] = w.tail[p.tail[i]]
	}
	return b
}

// witness is a payload that proves the reading.
type witness struct {
	buffer  *buffer
	symbols int // the length of its longest uplink
}

// findWitnesses returns the different payloads of the uplinks that prove the reading, with the longest first.
func (p *Proof) findWitnesses(uplinks []Uplink, fits []*fit) (all []witness) {
	longest := map[buffer]int{}
	for i, f := range fits {
		if p.Proves[i] {
			b := p.buffer(&f.word)
			longest[*b] = max(longest[*b], len(uplinks[i]))
		}
	}
	for b, symbols := range longest {
		all = append(all, witness{&b, symbols})
	}
	slices.SortFunc(all, func(a, b witness) int { return cmp.Compare(b.symbols, a.symbols) })
	return all
}

// partition gives each index of the code buffer a class. Two indexes share a class while their bits have been equal in every buffer.
type partition [BufferBits]int

// refine splits each class by the bits of one more buffer.
func (p *partition) refine(b *buffer) {
	var renumbered [BufferBits][unknown]int // counted from 1
	classes := 0
	for index, class := range p {
		to := &renumbered[class][b[index]]
		if *to == 0 {
			classes++
			*to = classes
		}
		p[index] = *to - 1
	}
}

// rivals counts those of the other indexes that are in the class of an index, but have the opposite bit in b.
func (p *partition) rivals(b *buffer, index int, others []int) (n int) {
	for _, other := range others {
		if p[other] == p[index] && !b[other].allows(b[index]) && b[index] != unknown {
			n++
		}
	}
	return n
}

// mixed says for each class whether a finer partition divides those of the indexes that are in it.
func (p *partition) mixed(finer *partition, indexes []int) (isMixed [BufferBits]bool) {
	var member [BufferBits]int
	for _, index := range indexes {
		member[p[index]] = index
	}
	for _, index := range indexes {
		if finer[index] != finer[member[p[index]]] {
			isMixed[p[index]] = true
		}
	}
	return isMixed
}

// Entries counts entries of two tables.
type Entries struct{ Interleaver, Versions int }

// unprovedEntries counts the entries that could name another bit without any witness showing it, because the two bits
// are equal in every witness that sends the entry. It leaves out the entries that no witness sends.
func (p *Proof) unprovedEntries() (n Entries) {
	everyBit := placement{0, 1}.indexes(BufferBits)
	classes := new(partition)
	finest := new(partition) // some bits are equal in every codeword, and confusing them does no harm
	for _, w := range p.probes() {
		finest.refine(p.buffer(&w))
	}
	for i, w := range p.witnesses {
		classes.refine(w.buffer)
		shorter := 0
		if i+1 < len(p.witnesses) {
			shorter = p.witnesses[i+1].symbols
		}
		isMixed := classes.mixed(finest, everyBit)
		for _, index := range p.versions[shorter*symbolBits : w.symbols*symbolBits] {
			if isMixed[classes[index]] {
				n.Versions++
			}
		}
	}
	data := p.body.streams[dataStream].indexes(DataBits)
	isMixed := classes.mixed(finest, data)
	for _, index := range data {
		if isMixed[classes[index]] {
			n.Interleaver++
		}
	}
	return n
}
