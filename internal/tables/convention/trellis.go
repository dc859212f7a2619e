package convention

// Trellis is a recursive code with 8 states. Both matrices are indexed by the state, and then by the input bit.
type Trellis struct {
	Next, Parity [8][2]uint8
}

// states is a set of states, with one bit for each.
type states uint8

const (
	initialState states = 1
	anyState     states = 0xff
)

// encoder is a valid Trellis, prepared for the search.
type encoder struct {
	Trellis
	// after gives the states that can follow a set of states, given what is known of the input and of the parity bit.
	after [256][4][4]states
	// tails gives the input bits that bring each state to state 0.
	tails [8][tailSteps]bit
}

func newEncoder(t Trellis) *encoder {
	e := &encoder{Trellis: t}
	for set := range e.after {
		for input := range unknown + 1 {
			for parity := range unknown + 1 {
				e.branches(states(set), input, parity, func(_ int, _ bit, to states) { e.after[set][input][parity] |= to })
			}
		}
	}
	for from := range uint8(len(e.tails)) {
		for inputs := range bit(1 << tailSteps) {
			if e.Next[e.Next[e.Next[from][inputs&1]][inputs>>1&1]][inputs>>2] == 0 {
				e.tails[from] = [tailSteps]bit{inputs & 1, inputs >> 1 & 1, inputs >> 2}
			}
		}
	}
	return e
}

// branches visits each branch that leaves one of the states, and agrees with what is known of its two bits.
func (e *encoder) branches(set states, input, parity bit, visit func(from int, input bit, to states)) {
	for from := range e.Next {
		for value := range unknown {
			if set>>from&1 == 1 && input.allows(value) && parity.allows(bit(e.Parity[from][value])) {
				visit(from, value, 1<<e.Next[from][value])
			}
		}
	}
}

// step says where the input and the parity bit of one step of an encoder were sent.
type step struct{ input, parity origin }

// allows reports whether any path through the trellis agrees with all steps. It rejects most wrong maps after a few steps.
func (e *encoder) allows(steps *[DataBits]step, m *symbolMap) bool {
	set := initialState
	for _, s := range steps {
		if set = e.after[set][m.bit(s.input)][m.bit(s.parity)]; set == 0 {
			return false
		}
	}
	return true
}

// conflicts counts the steps that no path agrees with. After each, the path may continue from any state.
func (e *encoder) conflicts(steps *[DataBits]step, m *symbolMap) (n int) {
	set := initialState
	for _, s := range steps {
		if set = e.after[set][m.bit(s.input)][m.bit(s.parity)]; set == 0 {
			set = anyState
			n++
		}
	}
	return n
}

// complete fills in each unknown data bit on which all possible paths agree, and reports whether it has found any.
func (e *encoder) complete(data, parity *[DataBits]bit, order *[DataBits]uint16) (found bool) {
	reached := [DataBits + 1]states{initialState}
	for i, from := range order {
		reached[i+1] = e.after[reached[i]][data[from]][parity[i]]
	}
	onward := anyState
	for i := DataBits - 1; i >= 0; i-- {
		var before states
		var possible [unknown]bool
		e.branches(reached[i], data[order[i]], parity[i], func(from int, input bit, to states) {
			if onward&to != 0 {
				before |= 1 << from
				possible[input] = true
			}
		})
		if data[order[i]] == unknown && possible[zero] != possible[one] {
			data[order[i]] = zero
			if possible[one] {
				data[order[i]] = one
			}
			found = true
		}
		onward = before
	}
	return found
}

// admits reports whether any path through the trellis agrees with the bits that are known.
func (e *encoder) admits(data, parity *[DataBits]bit, order *[DataBits]uint16) bool {
	set := initialState
	for i, from := range order {
		set = e.after[set][data[from]][parity[i]]
	}
	return set != 0
}

// codeword is a turbo codeword.
type codeword struct {
	streams [streams][DataBits]bit
	tail    [tailBits]bit
}

// encode fills in the parity and tail bits of w. orders gives the data bits in the order of each encoder's input.
func (e *encoder) encode(w *codeword, orders *[2][DataBits]uint16) {
	for n := range orders {
		var state uint8
		send := func(input bit) (parity bit) {
			parity = bit(e.Parity[state][input])
			state = e.Next[state][input]
			return parity
		}
		for i, from := range &orders[n] {
			w.streams[parity1Stream+n][i] = send(w.streams[dataStream][from])
		}
		for i, input := range e.tails[state] {
			w.tail[n*tailSteps+i] = input
			w.tail[(len(orders)+n)*tailSteps+i] = send(input)
		}
	}
}
