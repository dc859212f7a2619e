package convention

import "slices"

func (o *tailOrder) explains(f *fit) bool {
	for i, sent := range f.spare {
		if !sent.allows(f.word.tail[o[i]]) {
			return false
		}
	}
	return true
}

// settleTail returns the order of the tail bits that explains the most fits. isOpen
// says that another order explains as many, and would send some payloads differently.
func (r *reading) settleTail(fits []*fit) (order tailOrder, isOpen bool) {
	best, most := mostExplaining(allTailOrders(), fits, (*tailOrder).explains)
	probes := r.probes()
	if most < len(fits) {
		if order, ok := deduceTail(fits, probes); ok {
			return order, false
		}
	}
	hasBlocks := func(o tailOrder) bool {
		_, ok := blockOrder(r.body.codewordIndexes(o))
		return ok
	}
	order = best[max(0, slices.IndexFunc(best, hasBlocks))]
	for i, index := range r.body.spare {
		differs := func(o tailOrder) bool { return !areTwins(probes, o[i], order[i]) }
		if slices.Contains(r.versions[:], uint16(index)) && slices.ContainsFunc(best, differs) {
			return order, true
		}
	}
	return order, false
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

// deduceTail finds an order that is not in our list. It succeeds if the fits leave only one choice for each spare index.
func deduceTail(fits []*fit, probes []codeword) (order tailOrder, ok bool) {
	for i := range order {
		var choices []int
		for choice := range tailBits {
			if !slices.ContainsFunc(fits, func(f *fit) bool { return !f.spare[i].allows(f.word.tail[choice]) }) {
				choices = append(choices, choice)
			}
		}
		free := slices.IndexFunc(choices, func(choice int) bool { return !slices.Contains(order[:i], choice) })
		if free < 0 || slices.ContainsFunc(choices, func(choice int) bool { return !areTwins(probes, choice, choices[0]) }) {
			return order, false
		}
		order[i] = choices[free]
	}
	return order, true
}
