package convention

import "slices"

// The streams of the turbo code, without their tails.
const (
	dataStream = iota
	parity1Stream
	parity2Stream
	streams
)

// tailGroups counts the groups of three tail bits: the inputs of encoders 1 and 2, and then their parity bits.
const (
	tailGroups = 4
	tailSteps  = 3
	tailBits   = tailGroups * tailSteps
)

// equalShare is the number of tail bits after each stream, if the streams share them equally.
const equalShare = tailBits / streams

// placement says that bit i of a stream has the index start + i·stride in the code buffer.
type placement struct{ start, stride int }

func (p placement) index(i int) int { return p.start + i*p.stride }

// indexes returns the indexes of the first n bits.
func (p placement) indexes(n int) []int {
	all := make([]int, n)
	for i := range all {
		all[i] = p.index(i)
	}
	return all
}

// holds reports whether the stream has a bit at an index.
func (p placement) holds(index int) bool {
	return p.start <= index && index < p.index(DataBits) && (index-p.start)%p.stride == 0
}

// body says where the three streams are in the code buffer. The indexes that they leave spare hold the tail bits.
type body struct {
	streams [streams]placement
	spare   [tailBits]int
}

// buffer lays out the streams of a codeword, and leaves the spare indexes at zero.
func (b *body) buffer(w *codeword) *buffer {
	bits := new(buffer)
	for n, place := range b.streams {
		for i, value := range &w.streams[n] {
			bits[place.index(i)] = value
		}
	}
	return bits
}

// tailOrder gives the tail bit at each spare index of a body.
type tailOrder [tailBits]int

// arrangement is a sequence of runs. The members of one run alternate bit by bit.
type arrangement [][]int

// arrangements returns every way to order n members and to divide them into runs.
// The first has the members in rising order, each in a run of its own.
func arrangements(n int) (all []arrangement) {
	for joins := range 1 << (n - 1) {
		for _, order := range permutations(n) {
			runs := arrangement{{order[0]}}
			for i, member := range order[1:] {
				if joins>>i&1 == 0 {
					runs = append(runs, nil)
				}
				runs[len(runs)-1] = append(runs[len(runs)-1], member)
			}
			all = append(all, runs)
		}
	}
	return all
}

// permutations returns every order of the numbers below n, beginning with the rising order.
func permutations(n int) (all [][]int) {
	if n == 0 {
		return [][]int{nil}
	}
	for _, shorter := range permutations(n - 1) {
		for at := n - 1; at >= 0; at-- {
			all = append(all, slices.Insert(slices.Clone(shorter), at, n-1))
		}
	}
	return all
}

// bodies returns every arrangement of the streams, with the tail bits before, between or after the runs.
func bodies() (all []body) {
	for _, runs := range arrangements(streams) {
		for _, gaps := range tailShares(tailBits, len(runs)+1) {
			all = append(all, newBody(runs, gaps))
		}
		if len(runs) == streams {
			all = append(all, newBody(runs, []int{0, equalShare, equalShare, equalShare}))
		}
	}
	return all
}

// tailShares returns every way to share tail bits among gaps, in whole groups.
func tailShares(bits, gaps int) (all [][]int) {
	if gaps == 1 {
		return [][]int{{bits}}
	}
	for first := 0; first <= bits; first += tailSteps {
		for _, rest := range tailShares(bits-first, gaps-1) {
			all = append(all, append([]int{first}, rest...))
		}
	}
	return all
}

// newBody puts gaps[i] tail bits before run i. The last gap follows the last run.
func newBody(runs arrangement, gaps []int) (b body) {
	next := 0
	spare := b.spare[:0]
	for i, gap := range gaps {
		for range gap {
			spare = append(spare, next)
			next++
		}
		if i < len(runs) {
			for offset, stream := range runs[i] {
				b.streams[stream] = placement{next + offset, len(runs[i])}
			}
			next += len(runs[i]) * DataBits
		}
	}
	return b
}

// tailOrders returns the usual orders of the tail bits, with the likeliest for this body first.
func (b *body) tailOrders() []tailOrder {
	var all, blocks []tailOrder
	for _, runs := range arrangements(tailGroups) {
		order := newTailOrder(runs)
		if _, ok := blockOrder(b.codewordIndexes(order)); ok {
			blocks = append(blocks, order)
		}
		all = append(all, order)
	}
	// The natural order is that of TS 25.212: x z x z x z x′ z′ x′ z′ x′ z′. TS 36.212 deals it out to the streams in turn.
	natural := newTailOrder(arrangement{{0, 2}, {1, 3}})
	var dealt tailOrder
	for i, tailBit := range natural {
		dealt[i%streams*equalShare+i/streams] = tailBit
	}
	if b.spare[equalShare]-b.spare[equalShare-1] > 1 {
		return slices.Concat([]tailOrder{dealt, natural}, all)
	}
	return slices.Concat(blocks, []tailOrder{natural, dealt}, all)
}

// newTailOrder returns the order for an arrangement of the four groups of tail bits.
func newTailOrder(runs arrangement) tailOrder {
	var order []int
	for _, run := range runs {
		for step := range tailSteps {
			for _, group := range run {
				order = append(order, group*tailSteps+step)
			}
		}
	}
	return tailOrder(order)
}
