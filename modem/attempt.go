package modem

import (
	"math"

	"example.com/psap-sip/modem/internal/turbo"
)

// maxCandidates limits how many decoder outputs of one transfer may fail the CRC. A wrong output passes the CRC
// once in 2²⁸ times.
const maxCandidates = 64

// An Attempt is one try at decoding all that has arrived of a transfer, which is the costly part of receiving.
// [PSAP.Attempt] returns it, and [PSAP.Finish] takes it back. In between it shares no changing state with its
// modem, so it may run on another goroutine.
type Attempt struct {
	tables   *Tables
	detector detector
	padding  padding
	turbo    turbo.SumProduct
	endsPart bool // the last slot that has arrived completes a data part

	channel     turbo.Odds // the evidence for each code bit from the signal
	hasDecoded  bool       // turbo holds the beliefs of an earlier decoding
	information float32    // the bits of information in the signal, with no assumption
	quality     float32
	// bestQuality is the highest quality since most of a version has arrived. With wrong tables, the decoder
	// misleads the detector, and the quality falls although the signal is good.
	bestQuality float32
	candidates  int
	rejected    Payload // the latest candidate that failed the CRC
	payload     Payload
	found       bool
}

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
	quality := a.quality
	if !a.found {
		quality = max(quality, a.bestQuality)
	}
	return Progress{
		Versions:   float64(len(a.detector.slots)) / versionSlots,
		Quality:    float64(quality),
		Candidates: a.candidates,
	}
}

// Run tries to decode the payload. If the MSD seems to be padded with zeros, Run first decodes with those zeros
// taken as known bits. If that fails, it decodes with no assumption. [PSAP.Finish] reports the result.
func (a *Attempt) Run() {
	d := &a.detector
	d.detect()
	a.assess()
	const flawless = 0.97 // a quality that training cannot improve
	if d.wantsTraining() && a.quality < flawless {
		a.train()
		a.assess()
	}
	if a.padding.likely && a.candidates < maxCandidates/2 {
		known := &a.padding.odds
		d.demap(&a.channel, known)
		if a.mayDecode(information(&a.channel, known)) && a.decode(known, a.padding.unknownBits) {
			return
		}
		d.demap(&a.channel, turbo.Even())
	}
	if a.candidates < maxCandidates && a.mayDecode(a.information) {
		a.decode(turbo.Even(), turbo.DataBits)
	}
}

// assess reads the slots with no assumption, and estimates their information and the padding.
func (a *Attempt) assess() {
	a.detector.demap(&a.channel, turbo.Even())
	a.information = information(&a.channel, turbo.Even())
	a.quality = min(a.information/float32(min(symbolBits*len(a.detector.slots), turbo.CodeBits)), 1)
	if len(a.detector.slots) >= versionSlots*9/10 {
		a.bestQuality = max(a.bestQuality, a.quality)
	}
	a.padding.estimate(a.tables, &a.channel)
}

// train trains the detector with the best knowledge of what was sent. A decoding that has failed still knows
// most bits better than the detector does. Without that help, the detector needs a second round.
func (a *Attempt) train() {
	if a.hasDecoded {
		a.detector.train(&a.turbo.Beliefs, 1)
	} else {
		a.detector.train(&a.padding.odds, 2)
	}
}

// mayDecode reports whether decoding can succeed with so many bits of information. The estimate of the
// information can be far too low, so decoding is always tried at the end of a data part.
func (a *Attempt) mayDecode(information float32) bool {
	const needed = 0.93 * turbo.DataBits // the estimate leaves out what the bits of a symbol say of each other
	return information >= needed || a.endsPart
}

// decode runs the turbo decoder on a.channel, and reports whether it found the payload. After each iteration,
// the symbols are read again with what the decoder has learned. The prior leaves unknownBits unknown.
func (a *Attempt) decode(prior *turbo.Odds, unknownBits int) bool {
	a.hasDecoded = true
	a.turbo.Start(a.tables.code, prior)
	course := newConvergence(unknownBits)
	for course.continuesAfter(a.turbo.Iterate(&a.channel)) {
		a.detector.demap(&a.channel, &a.turbo.Beliefs)
	}
	return course.isWorthChecking() && a.check(unknownBits)
}

// check reports whether the decoder's output passes two independent tests: it must explain the signal, and it
// must pass the CRC. If so, a.payload is the result.
func (a *Attempt) check(unknownBits int) bool {
	var w codeword
	a.turbo.Decide((*[turbo.CodeBits]uint8)(&w))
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
