package convention

import "slices"

// TailProof says what the uplinks prove about the 12 tail bits.
type TailProof int

// The answers, from the best to the worst.
const (
	// TailIsProved says that one order fits.
	TailIsProved TailProof = iota
	// TailIsOpen says that the uplinks allow another order too.
	TailIsOpen
	// TailIsOther says that no order fits, because the vehicle ends its code in another way, such as with zeros.
	TailIsOther
)

func (o *tailOrder) explains(f *fit) bool {
	for i, sent := range f.spare {
		if !sent.allows(f.word.tail[o[i]]) {
			return false
		}
	}
	return true
}

// settleTail returns the likeliest of the orders of the tail bits that explain the most fits.
func (r *reading) settleTail(fits []*fit) (tailOrder, TailProof) {
	best, most := mostExplaining(r.body.tailOrders(), fits, (*tailOrder).explains)
	// A usual order may fit a few payloads by chance. So the order is proved only if no other order fits, usual or not.
	choices := allowedChoices(fits)
	order := best[0]
	if most < len(fits) {
		if matched, ok := choices.match(order); ok {
			order = matched
		} else if followsFinalStates(fits) {
			return r.body.tailOrders()[0], TailIsOther
		}
	}
	probes := r.probes()
	for i, index := range r.body.spare {
		differs := func(choice int) bool { return !areTwins(probes, choice, order[i]) }
		if slices.Contains(r.versions[:], uint16(index)) && slices.ContainsFunc(choices[i], differs) {
			return order, TailIsOpen
		}
	}
	return order, TailIsProved
}

// areTwins reports whether two tail bits are equal in every codeword, as the last input and parity bits of an encoder may be.
func areTwins(probes []codeword, a, b int) bool {
	for i := range probes {
		if probes[i].tail[a] != probes[i].tail[b] {
			return false
		}
	}
	return true
}

// tailChoices lists the tail bits that each spare index may hold.
type tailChoices [tailBits][]int

// allowedChoices returns the choices that no fit contradicts.
func allowedChoices(fits []*fit) (choices tailChoices) {
	for i := range choices {
		for choice := range tailBits {
			if !slices.ContainsFunc(fits, func(f *fit) bool { return !f.spare[i].allows(f.word.tail[choice]) }) {
				choices[i] = append(choices[i], choice)
			}
		}
	}
	return choices
}

// match finds an order that gives each spare index one of its choices. It changes a first guess only where it must.
func (c *tailChoices) match(guess tailOrder) (order tailOrder, ok bool) {
	holders := map[int]int{} // the spare index of each tail bit
	var homeless []int
	for i, choice := range guess {
		if slices.Contains(c[i], choice) {
			holders[choice] = i
		} else {
			homeless = append(homeless, i)
		}
	}
	for _, i := range homeless {
		if !c.augment(i, holders, new([tailBits]bool)) {
			return order, false
		}
	}
	for choice, i := range holders {
		order[i] = choice
	}
	return order, true
}

// augment gives a spare index one of its choices, and moves that choice's holder to another if it has one.
func (c *tailChoices) augment(i int, holders map[int]int, tried *[tailBits]bool) bool {
	for _, choice := range c[i] {
		if tried[choice] {
			continue
		}
		tried[choice] = true
		if holder, isHeld := holders[choice]; !isHeld || c.augment(holder, holders, tried) {
			holders[choice] = i
			return true
		}
	}
	return false
}

// followsFinalStates reports whether each spare index holds a constant, or a sum of the bits of one encoder's final state.
// That is true of any way to end a code, and is not true of a data or parity bit that a wrong entry has put there.
func followsFinalStates(fits []*fit) bool {
	for i := range tailBits {
		if !followsFinalState(fits, i, 0) && !followsFinalState(fits, i, 1) {
			return false
		}
	}
	return true
}

// followsFinalState is followsFinalStates for spare index i and encoder n. An encoder's tail inputs stand for its final state.
func followsFinalState(fits []*fit, i, n int) bool {
	for terms := range 2 << tailSteps { // one bit for each tail input, and the highest for a constant
		contradicts := func(f *fit) bool {
			sum := bit(terms >> tailSteps)
			for step := range tailSteps {
				sum ^= bit(terms>>step) & f.word.tail[n*tailSteps+step]
			}
			return !f.spare[i].allows(sum)
		}
		if !slices.ContainsFunc(fits, contradicts) {
			return true
		}
	}
	return false
}
