package modem

import (
	"cmp"
	"math/big"
	"slices"
	"testing"
	"time"

	"example.com/psap-sip/internal/test/channel"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/modem/internal/turbo"
)

// bitOrder is an order in which a redundancy version may send its bits. We do not know the standard's order,
// and the order decides how early the receiver has the bits that it needs.
type bitOrder struct {
	name string
	rank func(index uint16) int // sorts the indexes of the code buffer; nil keeps the lab tables' order
}

var (
	shuffledOrder = bitOrder{name: "shuffled, as in the lab tables"}
	bufferOrder   = bitOrder{name: "as in the code buffer", rank: func(index uint16) int { return int(index) }}
	trellisOrder  = bitOrder{name: "in the trellis's time", rank: trellisStep}

	bitOrders = []bitOrder{shuffledOrder, bufferOrder, trellisOrder}
)

// trellisStep returns the step at which an encoder takes or gives a bit of the lab tables' code buffer.
func trellisStep(index uint16) int {
	switch i := int(index); {
	case i < turbo.Tail1:
		return i
	case i < turbo.Parity1:
		return turbo.DataBits + (i-turbo.Tail1)%turbo.TailBits
	default:
		return (i - turbo.Parity1) % turbo.Steps
	}
}

// tables returns the lab tables, with the bits of each version in this order.
func (o bitOrder) tables(tb testing.TB) *Tables {
	tb.Helper()
	if o.rank == nil {
		return labTables
	}
	p := LabParams()
	for v := range p.Versions {
		slices.SortFunc(p.Versions[v][:], func(a, b uint16) int {
			return cmp.Or(cmp.Compare(o.rank(a), o.rank(b)), cmp.Compare(a, b))
		})
	}
	t, err := NewTables(p)
	testenv.Check(tb, err)
	return t
}

// earliest returns how long after the start of the sync frame a perfect line has carried enough bits to determine
// an MSD of the given length and its CRC. Until then a receiver could only guess, or use up the CRC to fill the gaps.
//
// The code is linear, so each bit that is sent is an equation in the unknown bits. The MSD is determined when
// there are as many independent equations as unknown bits.
func earliest(t *Tables, octets int) time.Duration {
	var equations [turbo.CodeBits]big.Int // bit n is set if the code bit depends on unknown bit n
	unknown := 0
	for bit := range turbo.DataBits {
		if isPadding := 8*octets <= bit && bit < payloadBits; isPadding {
			continue
		}
		var w [turbo.CodeBits]uint8
		w[bit] = 1
		t.code.Encode(&w)
		for index, value := range w {
			equations[index].SetBit(&equations[index], unknown, uint(value))
		}
		unknown++
	}

	independent := map[int]*big.Int{} // by their length in bits
	m := &t.uplink[Fast]
	for n := range versions * partsPerVersion {
		part := m.part(n)
		for i := range part.slots {
			for _, index := range t.bitIndexes[part.firstSlot+i] {
				e := new(big.Int).Set(&equations[index])
				for independent[e.BitLen()] != nil {
					e.Xor(e, independent[e.BitLen()])
				}
				if e.BitLen() > 0 {
					independent[e.BitLen()] = e
				}
			}
			if len(independent) == unknown {
				return (syncSamples + part.start + Sample((i+1)*m.slot)).Duration()
			}
		}
	}
	return t8
}

func TestOnAPerfectLineNoMSDComesBeforeItsBitsOrAfterTheFirstVersion(t *testing.T) {
	for _, order := range bitOrders {
		tables := order.tables(t)
		for _, octets := range payloadSizes {
			var ours tally
			ours.call(tables, scenario{both: channel.Chain()}, 1, octets, false)
			from, to := earliest(tables, octets), floor+Sample(FrameSamples).Duration()
			if ours.arrived != 1 || ours.wrong != 0 || ours.total < from || ours.total > to {
				t.Errorf("%s, %d octets: got %+v, want the right MSD after %v to %v", order.name, octets, ours, from, to)
			}
		}
	}
}
