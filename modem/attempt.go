package modem

import (
	"math"

	"example.com/psap-sip/modem/internal/turbo"
)

const (
	maxIterations        = 16
	maxStalledIterations = 4 // iterations without progress, after which the decoder gives up
	// maxCandidates limits how many decoder outputs of one transfer may fail the CRC. A wrong output passes
	// the CRC once in 2²⁸ times.
	maxCandidates = 64
	softScale     = 8 // units of the turbo decoder's input in one nat
)

// An Attempt is one try at decoding all that has arrived of a transfer, which is the costly part of receiving.
// [PSAP.Attempt] returns it, and [PSAP.Finish] takes it back. In between it shares no changing state with its
// modem, so it may run on another goroutine.
type Attempt struct {
	tables   *Tables
	detector detector
	padding  padding
	turbo    turbo.Decoder
	endsPart bool // the last slot that has arrived completes a data part

	soft       softWord
	quantized  [turbo.CodeBits]int16
	quality    float32
	candidates int
	rejected   Payload // the latest candidate that failed the CRC
	payload    Payload
	found      bool
}

// softWord holds ln(P(1)/P(0)) for each bit of a codeword.
type softWord [turbo.CodeBits]float32

func newAttempt(t *Tables, mode Mode, sign float32) *Attempt {
	a := &Attempt{tables: t}
	a.detector.reset(t, mode, sign)
	return a
}

func (a *Attempt) load(samples []int16, parts []timing, slots int, endsPart bool) {
	a.detector.load(samples, parts, slots)
	a.endsPart = endsPart
}

func (a *Attempt) progress() Progress {
	return Progress{
		Versions:   float64(len(a.detector.slots)) / versionSlots,
		Quality:    float64(a.quality),
		Candidates: a.candidates,
	}
}

// Run tries to decode the payload. If the MSD seems to be padded with zeros, Run first decodes with those zeros
// taken as known bits. If that fails, it decodes with no assumption. [PSAP.Finish] reports the result.
func (a *Attempt) Run() {
	d := &a.detector
	d.detect()
	if d.wantsTraining() {
		a.demap(nil)
		a.padding.estimate(a.tables, &a.soft)
		d.train(&a.padding.beliefs)
	}
	a.demap(nil)
	information := a.soft.information()
	a.quality = min(information/float32(min(symbolBits*len(d.slots), turbo.CodeBits)), 1)
	a.padding.estimate(a.tables, &a.soft)
	if a.padding.likely {
		plain := a.soft
		a.demap(&a.padding.beliefs)
		a.padding.addTo(&a.soft)
		if a.candidates < maxCandidates/2 && a.decode(a.soft.information(), &a.padding) {
			return
		}
		a.soft = plain
	}
	if a.candidates < maxCandidates {
		a.decode(information, nil)
	}
}

// demap sets a.soft to the evidence for each code bit, summed over all symbols that carried the bit. What is
// known of two bits of a symbol sharpens the evidence for the third. known may be nil.
func (a *Attempt) demap(known *beliefs) {
	a.soft = softWord{}
	for i := range a.detector.slots {
		s := &a.detector.slots[i]
		if s.erased() {
			continue
		}
		indexes := &a.tables.bitIndexes[i]
		p2 := known.of(indexes[0])
		p1 := known.of(indexes[1])
		p0 := known.of(indexes[2])
		l := &s.likelihood
		// The digits in the names l00 to l11 are the values of a symbol's two highest bits.
		mix := func(p, zero, one float32) float32 { return zero + p*(one-zero) }
		l00 := mix(p0, l[0], l[1])
		l01 := mix(p0, l[2], l[3])
		l10 := mix(p0, l[4], l[5])
		l11 := mix(p0, l[6], l[7])
		a.soft[indexes[0]] += ln(mix(p1, l10, l11) / mix(p1, l00, l01))
		a.soft[indexes[1]] += ln(mix(p2, l01, l11) / mix(p2, l00, l10))
		lowestIsOne := mix(p2, mix(p1, l[1], l[3]), mix(p1, l[5], l[7]))
		lowestIsZero := mix(p2, mix(p1, l[0], l[2]), mix(p1, l[4], l[6]))
		a.soft[indexes[2]] += ln(lowestIsOne / lowestIsZero)
	}
}

// information estimates how many bits of information the soft values contain.
func (w *softWord) information() (bits float32) {
	for _, v := range w {
		// This term is within 0.03 of one minus the entropy of a bit with the log ratio v.
		x := v * v
		bits += x * (1 + 0.06*x) / (5.6 + x*(1+0.06*x))
	}
	return bits
}

// decode runs the turbo decoder on a.soft, and reports whether it found the payload. It does not start if
// a.soft has too little information to succeed. assumed is the padding that is taken as known, or nil.
func (a *Attempt) decode(information float32, assumed *padding) bool {
	// The estimate of the information can be too low, so decoding is always tried at the end of a data part.
	if information < turbo.DataBits && !a.endsPart {
		return false
	}
	unknownBits := turbo.DataBits
	if assumed != nil {
		unknownBits = assumed.unknownBits
	}
	a.turbo.Start(a.tables.code, a.quantize())
	fewest, stalled := turbo.DataBits, 0
	for range maxIterations {
		disagreements := a.turbo.Iterate()
		if disagreements == 0 {
			return a.check(unknownBits)
		}
		stalled++
		if disagreements < fewest {
			fewest = disagreements
			stalled = 0
		}
		if stalled >= maxStalledIterations {
			break
		}
		a.feedBack(assumed)
	}
	const nearlyAgreed = 10 // disagreements below which the output is still worth checking
	return fewest < nearlyAgreed && a.check(unknownBits)
}

// feedBack demaps again with what the decoder has learned of the data bits.
func (a *Attempt) feedBack(assumed *padding) {
	var learned beliefs
	for i := range learned {
		x := float32(a.turbo.Extrinsic(i)) / softScale
		learned[i] = 0.4999 * x / sqrt(4+x*x) // close to the logistic function
		if assumed != nil && abs(assumed.beliefs[i]) > 0.49 {
			learned[i] = assumed.beliefs[i]
		}
	}
	a.demap(&learned)
	if assumed != nil {
		assumed.addTo(&a.soft)
	}
	a.turbo.Update(a.quantize())
}

func (a *Attempt) quantize() *[turbo.CodeBits]int16 {
	for i, v := range &a.soft {
		a.quantized[i] = int16(min(max(int32(v*softScale), -math.MaxInt16), math.MaxInt16))
	}
	return &a.quantized
}

// check reports whether the decoder's output passes two independent tests: it must explain the signal, and it
// must pass the CRC. If so, a.payload is the result.
func (a *Attempt) check(unknownBits int) bool {
	var w codeword
	for i, belief := range &a.turbo.Posterior {
		if belief > 0 {
			w[i] = 1
		}
	}
	if !a.explains(&w, unknownBits) {
		return false
	}
	a.found = a.tables.unpack(&a.payload, &w)
	if !a.found && a.payload != a.rejected {
		a.rejected = a.payload
		a.candidates++
	}
	return a.found
}

// explains encodes the data bits of w again, and reports whether the signal supports the resulting symbols
// strongly enough to single out one payload among all possible payloads. The assumed padding enters only
// through unknownBits, the number of bits to be singled out. A wrong assumption therefore cannot turn
// silence or noise into a payload.
func (a *Attempt) explains(w *codeword, unknownBits int) bool {
	a.tables.code.Encode((*[turbo.CodeBits]uint8)(w))
	var nats float32
	for i := range a.detector.slots {
		if s := &a.detector.slots[i]; !s.erased() {
			nats += ln(8 * s.likelihood[a.tables.symbol(w, i)])
		}
	}
	return nats > float32(unknownBits-crcBits)*math.Ln2
}
