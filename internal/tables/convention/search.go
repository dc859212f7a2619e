package convention

import (
	"math/rand/v2"
	"slices"
	"sync"
)

// reading is one way to read the arrays, except for the order of the tail bits.
type reading struct {
	versions *[SentBits]uint16 // counted from 0
	fromOne  bool              // whether the archive's versions count from 1
	symbols  *symbolMap
	body     *body
	encoder  *encoder
	orders   *[2][DataBits]uint16 // the data bits in the order of each encoder's input
	inverse  bool                 // whether the interleaver lists where each bit goes
	check    check
}

// stage is how far a reading explains an uplink.
type stage int

const (
	noStage stage = iota
	firstEncoderFits
	bothEncodersFit
	dataIncomplete
	everyBitFits
	crcPasses
)

// shortfalls says what it means that no reading gets past a stage.
var shortfalls = map[stage]string{
	noStage:          "no convention explains the first encoder's parity bits, which points to redVerIndex, the trellis or the map from bits to symbols",
	firstEncoderFits: "the first encoder's parity bits fit, but the second encoder's do not, which points to interleaverSeq",
	bothEncodersFit:  "both encoders fit, but not every bit encodes back, which points to redVerIndex",
	dataIncomplete:   "both encoders fit, but the recordings have too few bits to determine the data",
	everyBitFits:     "every bit fits the turbo code, but the CRC fails, which points to scramblingSeq or crcPolynomial",
}

var (
	allBodies     = sync.OnceValue(bodies)
	allSymbolMaps = sync.OnceValue(symbolMaps)
)

// search finds the readings that explain one uplink. There are billions of readings, so each
// stage varies only the conventions that it depends on, and only for the survivors of the stage before.
type search struct {
	uplink   Uplink
	orders   [2][2][DataBits]uint16 // for each direction of the interleaver
	checks   []check
	trials   int
	found    []reading
	furthest stage
}

// maxTrials bounds the time of a search in an uplink that has too few parity bits to reject anything early.
const maxTrials = 20_000

// search returns the readings under which the uplink has a good CRC, and the furthest stage of any reading.
func (a *Arrays) search(u Uplink) ([]reading, stage) {
	s := &search{uplink: u, checks: a.checks()}
	for i, from := range a.Interleaver {
		s.orders[0][0][i] = uint16(i)
		s.orders[0][1][i] = from
		s.orders[1][0][i] = uint16(i)
		s.orders[1][1][from] = uint16(i)
	}
	for _, t := range a.Trellises {
		e := newEncoder(t)
		for base := range uint16(2) {
			if slices.Min(a.Versions[:]) < base || slices.Max(a.Versions[:])-base >= BufferBits {
				continue
			}
			versions := a.Versions
			for i := range versions {
				versions[i] -= base
			}
			s.tryBodies(reading{versions: &versions, fromOne: base == 1, encoder: e, orders: &s.orders[0]})
		}
	}
	if s.trials > maxTrials {
		return nil, dataIncomplete
	}
	return s.found, s.furthest
}

func (s *search) tryBodies(r reading) {
	origins := r.origins(s.uplink)
	bodies := allBodies()
	survivors := map[[2]placement][]*symbolMap{} // by the placements of the first encoder's streams
	for i := range bodies {
		r.body = &bodies[i]
		key := [2]placement(r.body.streams[:parity2Stream])
		maps, isKnown := survivors[key]
		if !isKnown {
			maps = r.firstEncoderMaps(origins)
			survivors[key] = maps
		}
		if len(maps) > 0 {
			s.furthest = max(s.furthest, firstEncoderFits)
			s.tryInterleavers(r, origins, maps)
		}
	}
}

// firstEncoderMaps returns the symbol maps under which the first encoder could have sent its bits.
func (r *reading) firstEncoderMaps(origins *[BufferBits]origin) (maps []*symbolMap) {
	steps := r.steps(origins, 0)
	sent := 0
	for _, s := range steps {
		if s.input != unsent {
			sent++
		}
	}
	if sent < DataBits/2 { // the code is systematic, so these are not the data bits
		return nil
	}
	all := allSymbolMaps()
	for i := range all {
		if r.encoder.allows(steps, &all[i]) {
			maps = append(maps, &all[i])
		}
	}
	return maps
}

func (s *search) tryInterleavers(r reading, origins *[BufferBits]origin, maps []*symbolMap) {
	for direction := range s.orders {
		r.orders = &s.orders[direction]
		r.inverse = direction == 1
		steps := r.steps(origins, 1)
		for _, r.symbols = range maps {
			if s.trials <= maxTrials && r.encoder.allows(steps, r.symbols) {
				s.trials++
				s.tryChecks(r)
			}
		}
	}
}

func (s *search) tryChecks(r reading) {
	f := r.fitCode(s.uplink)
	s.furthest = max(s.furthest, f.stage)
	if f.stage != everyBitFits {
		return
	}
	for _, r.check = range s.checks {
		if r.check.passes(&f.word.streams[dataStream]) {
			s.found = append(s.found, r)
		}
	}
}

// origins returns where each bit of the code buffer was first sent.
func (r *reading) origins(u Uplink) *[BufferBits]origin {
	origins := (*[BufferBits]origin)(slices.Repeat([]origin{unsent}, BufferBits))
	for sent, index := range slices.Backward(r.versions[:len(u)*symbolBits]) {
		origins[index] = u.origin(sent)
	}
	return origins
}

// steps returns the steps of encoder n, which is 0 or 1.
func (r *reading) steps(origins *[BufferBits]origin, n int) *[DataBits]step {
	var steps [DataBits]step
	data, parity := r.body.streams[dataStream], r.body.streams[parity1Stream+n]
	for i, from := range &r.orders[n] {
		steps[i] = step{origins[data.index(int(from))], origins[parity.index(i)]}
	}
	return &steps
}

// fit is what a reading makes of an uplink.
type fit struct {
	stage stage
	word  codeword
	spare [tailBits]bit // what was sent from the body's spare indexes
}

// fitCode finds the data bits of an uplink, encodes them again, and compares every bit but the tail's.
func (r *reading) fitCode(u Uplink) *fit {
	f := &fit{stage: bothEncodersFit}
	buffer := slices.Repeat([]bit{unknown}, BufferBits)
	for sent, index := range r.versions[:len(u)*symbolBits] {
		value := r.symbols.bit(u.origin(sent))
		if value == unknown {
			continue
		}
		if !buffer[index].allows(value) {
			return f
		}
		buffer[index] = value
	}
	for i, index := range r.body.spare {
		f.spare[i] = buffer[index]
	}
	var sent [streams][DataBits]bit
	for n, place := range r.body.streams {
		for i := range DataBits {
			sent[n][i] = buffer[place.index(i)]
		}
	}
	data := &sent[dataStream]
	for slices.Contains(data[:], unknown) {
		if !r.encoder.complete(data, &sent[parity1Stream], &r.orders[0]) && !r.encoder.complete(data, &sent[parity2Stream], &r.orders[1]) {
			if r.encoder.admits(data, &sent[parity1Stream], &r.orders[0]) && r.encoder.admits(data, &sent[parity2Stream], &r.orders[1]) {
				f.stage = dataIncomplete
			}
			return f
		}
	}
	f.word.streams[dataStream] = *data
	r.encoder.encode(&f.word, r.orders)
	for n := range sent {
		if !slices.EqualFunc(sent[n][:], f.word.streams[n][:], bit.allows) {
			return f
		}
	}
	f.stage = everyBitFits
	return f
}

// fit is fitCode followed by the CRC.
func (r *reading) fit(u Uplink) *fit {
	f := r.fitCode(u)
	if f.stage == everyBitFits && r.check.passes(&f.word.streams[dataStream]) {
		f.stage = crcPasses
	}
	return f
}

// probes returns the codewords of some random payloads. Two readings that send these alike are taken to be equal.
func (r *reading) probes() []codeword {
	words := make([]codeword, 48)
	random := rand.New(rand.NewPCG(1, 1))
	for n := range words {
		var payload [payloadBits]bit
		for i := range payload {
			payload[i] = bit(random.Uint32() & 1)
		}
		words[n].streams[dataStream] = r.check.seal(&payload)
		r.encoder.encode(&words[n], r.orders)
	}
	return words
}

// sendsLike reports whether two readings send every payload alike, apart from the tail bits.
func (r *reading) sendsLike(other *reading) bool {
	sameBuffer := func(a, b codeword) bool { return *r.body.buffer(&a) == *other.body.buffer(&b) }
	return r.fromOne == other.fromOne && r.symbols == other.symbols && r.body.spare == other.body.spare &&
		slices.EqualFunc(r.probes(), other.probes(), sameBuffer)
}
