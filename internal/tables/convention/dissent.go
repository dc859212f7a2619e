package convention

import (
	"fmt"
	"slices"
)

// weighDissent decides whether the uplinks that nearly fit are damaged, or the arrays are. One wrong entry in an array
// shows in about half of the payloads that vary its bit. So the uplink is blamed only if many such payloads prove the same version.
func (p *Proof) weighDissent(uplinks []Uplink) error {
	const (
		witnessesPerDissenter = 10
		hint                  = "this points to a wrong entry in redVerIndex or interleaverSeq"
	)
	dissenters := 0
	for i, u := range uplinks {
		if p.Proves[i] || p.isForeign(u) {
			continue
		}
		disputed, ok := p.firstDispute(u)
		if !ok {
			continue
		}
		dissenters++
		version := (disputed - 1) / VersionSymbols
		witnesses := slices.DeleteFunc(slices.Clone(p.witnesses), func(w witness) bool { return w.symbols < disputed })
		if len(witnesses) < witnessesPerDissenter*dissenters {
			return fmt.Errorf("a clean recording contradicts the tables in redundancy version %d, and only %d other payloads prove that version; %s",
				version, len(witnesses), hint)
		}
		if !p.exercise(witnesses, u, disputed) {
			return fmt.Errorf("a clean recording contradicts the tables in redundancy version %d, and the %d other payloads are too much alike to prove the disputed entries; %s",
				version, len(witnesses), hint)
		}
	}
	return nil
}

// exercise reports whether the witnesses would have shown a wrong entry that explains the start of a dissenting uplink.
// Such an entry confuses a disputed bit with a rival: a bit that equals it in every witness, but not in the dissenter.
func (p *Proof) exercise(witnesses []witness, u Uplink, disputed int) bool {
	const maxRivals = 8 // ten random payloads leave a bit about two rivals by chance, and padded MSDs leave it hundreds
	classes := new(partition)
	for _, w := range witnesses {
		classes.refine(w.buffer)
	}
	meant, isKnown := p.meantBuffer(u, disputed)
	blamesInterleaver := !isKnown
	everyBit := placement{0, 1}.indexes(BufferBits)
	for sent, index := range p.versions[:disputed*symbolBits] {
		if meant[index] == p.symbols.bit(u.origin(sent)) {
			continue
		}
		if classes.rivals(meant, int(index), everyBit) > maxRivals {
			return false
		}
		if !p.body.streams[dataStream].holds(int(index)) && !p.body.streams[parity1Stream].holds(int(index)) {
			blamesInterleaver = true
		}
	}
	data := p.body.streams[dataStream].indexes(DataBits)
	return !blamesInterleaver || !slices.ContainsFunc(data, func(index int) bool { return classes.rivals(meant, index, data) > maxRivals })
}

// meantBuffer returns the code buffer of a dissenting uplink's payload, which it finds by erasing parts of the uplink.
// If no part gives a good CRC, it returns the bits as they were sent, and false.
func (p *Proof) meantBuffer(u Uplink, disputed int) (meant *buffer, isKnown bool) {
	if f := p.fit(u[:max(VersionSymbols, disputed-disputeStride)]); f.stage == crcPasses {
		return p.buffer(&f.word), true
	}
	for _, width := range []int{VersionSymbols, 20, 1} {
		for from := 0; from < VersionSymbols; from += width {
			rest := slices.Concat(u[:from], slices.Repeat(Uplink{erased}, width), u[from+width:])
			if f := p.fit(rest); f.stage == crcPasses {
				return p.buffer(&f.word), true
			}
		}
	}
	meant = new(buffer)
	for index, o := range p.origins(u) {
		meant[index] = p.symbols.bit(o)
	}
	return meant, false
}

// disputeStride is how closely a dispute is located, in symbols.
const disputeStride = 10

// firstDispute returns the length of the shortest start of an uplink that contradicts the reading, to within a few symbols.
// It reports false if the uplink merely has too few bits.
func (p *Proof) firstDispute(u Uplink) (symbols int, ok bool) {
	for symbols = VersionSymbols; ; symbols = min(symbols+disputeStride, len(u)) {
		if f := p.fit(u[:symbols]); f.stage != dataIncomplete && !p.explains(f) {
			return symbols, true
		}
		if symbols == len(u) {
			return 0, false
		}
	}
}

// isForeign reports whether an uplink was made with quite other tables, so that it says nothing about these.
func (p *Proof) isForeign(u Uplink) bool {
	const maxConflicts = 12 // version 0 of other tables has about 45, and one wrong entry gives up to 4
	origins := p.origins(u[:VersionSymbols])
	return p.encoder.conflicts(p.steps(origins, 0), p.symbols)+p.encoder.conflicts(p.steps(origins, 1), p.symbols) > maxConflicts
}
