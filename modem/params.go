package modem

import "example.com/psap-sip/modem/internal/turbo"

// Sizes that the standard fixes.
const (
	payloadBits     = 8 * len(Payload{})
	crcBits         = turbo.DataBits - payloadBits
	versions        = 8
	versionBits     = 1380
	symbolBits      = 3
	versionSlots    = versionBits / symbolBits
	partsPerVersion = 3

	toneSamples     = 512
	preambleSamples = 1568
	syncSamples     = toneSamples + preambleSamples
	fragmentSamples = 4 * FrameSamples
	fragmentZeros   = 64

	fieldSamples   = 3 * FrameSamples
	messageFrames  = 20
	messageSamples = messageFrames * FrameSamples
)

// Params holds every value that only the standard's C source, TS 26.268, can confirm. A comment after a field
// names the array in that source. [NewTables] validates a Params and prepares it for use.
type Params struct {
	Scrambling  [turbo.DataBits]uint8         `json:"scrambling"`  // scramblingSeq
	Interleaver [turbo.DataBits]uint16        `json:"interleaver"` // interleaverSeq
	Versions    [versions][versionBits]uint16 `json:"versions"`    // redVerIndex
	CRC         [crcBits + 1]uint8            `json:"crc"`         // crcPolynomial
	NextState   [8][2]uint8                   `json:"next_state"`  // stateTransMat
	Parity      [8][2]uint8                   `json:"parity"`      // outputParityMat

	FastPulse   [16]int16 `json:"fast_pulse"`   // m4smp_ulPulse
	RobustPulse [32]int16 `json:"robust_pulse"` // m8smp_ulPulse
	// Quarters is how far each symbol rotates the pulse, in quarters of a
	// slot. Symbols 4 to 7 also negate it.
	Quarters [8]uint8 `json:"quarters"`
	// Layouts gives the frames of one redundancy version, by Mode.
	Layouts [2]Layout `json:"layouts"`

	FastTone        [16]int16              `json:"fast_tone"`        // wakeupSin500
	RobustTone      [10]int16              `json:"robust_tone"`      // wakeupSin800
	Preamble        [preambleSamples]int16 `json:"preamble"`         // the end of syncFrame
	ControlPreamble [preambleSamples]int16 `json:"control_preamble"` // the preamble of control messages, which has an offset
	Fields          [4][fieldSamples]int16 `json:"fields"`           // dlPcmData

	// FragmentAdvance is how many of a sync fragment's 64 zeros follow the end of the preamble that it repeats.
	// The other zeros come first.
	FragmentAdvance uint8 `json:"fragment_advance,omitempty"`

	Conventions Conventions `json:"conventions"`
}

// Layout gives the lengths of the parts of one redundancy version, in frames. A version has three times a mute
// period, a data part and a sync fragment, and then a last mute period.
type Layout struct {
	Mute [partsPerVersion + 1]uint8 `json:"mute"`
	Data [partsPerVersion]uint8     `json:"data"`
}

// Conventions say how to read the tables. [Settle] finds them from a recording.
type Conventions struct {
	// InverseInterleaver says that data bit i is input Interleaver[i] of the second encoder. If it is false,
	// input i of the second encoder is data bit Interleaver[i].
	InverseInterleaver bool `json:"inverse_interleaver"`
	// Blocks is the order of the code buffer, which Versions indexes.
	Blocks [5]Block `json:"blocks"`
	// PolynomialLowFirst says that CRC lists the coefficient of x⁰ first.
	PolynomialLowFirst bool `json:"polynomial_low_first"`
	// CRCLowFirst appends the check bits lowest power first.
	CRCLowFirst bool `json:"crc_low_first"`
	// SymbolLowFirst makes the first of a symbol's three bits its lowest.
	SymbolLowFirst bool `json:"symbol_low_first"`
	// HlackLowFirst sends a higher-layer ACK's low two bits first.
	HlackLowFirst bool `json:"hlack_low_first"`
}

// Block is a part of the code buffer.
type Block string

// The blocks. A parity block ends with the three parity bits of its tail.
const (
	DataBlock    Block = "data"
	Tail1Block   Block = "tail1"
	Tail2Block   Block = "tail2"
	Parity1Block Block = "parity1"
	Parity2Block Block = "parity2"
)

// span returns the range of indexes that the block has in a turbo codeword. The range is
// empty for an unknown block.
func (b Block) span() (from, to uint16) {
	switch b {
	case DataBlock:
		return 0, turbo.Tail1
	case Tail1Block:
		return turbo.Tail1, turbo.Tail2
	case Tail2Block:
		return turbo.Tail2, turbo.Parity1
	case Parity1Block:
		return turbo.Parity1, turbo.Parity2
	case Parity2Block:
		return turbo.Parity2, turbo.CodeBits
	}
	return 0, 0
}
