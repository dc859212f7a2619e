package media

import "example.com/psap-sip/media/amr"

// maxIdleFrames is how many empty frames bring a decoder to rest, so that more would change nothing.
const maxIdleFrames = 8

// codedFrame is a frame of AMR speech as it arrived, kept for a stream that can relay it unchanged.
type codedFrame struct {
	present bool
	band    amr.Band
	frame   amr.Frame
}

// chooseDecoder replaces the decoder if the codec has changed.
func (t *timeline) chooseDecoder(library amr.Library, codec Codec) {
	band, isAMR := codec.Band()
	switch {
	case codec.isG711():
		t.decoder = nil
	case isAMR && (t.decoder == nil || t.decoder.Band() != band):
		t.decoder = amr.NewDecoder(library, band)
	}
}

// withoutRepeats returns p without the frames that an AMR sender repeats to protect
// against loss (RFC 4867, 3.7.1).
func (t *timeline) withoutRepeats(p Packet) Packet {
	band, isAMR := p.Codec.Band()
	frameTicks := FrameSamples * p.Codec.ticks()
	behind := t.end - p.Timestamp
	if !isAMR || behind%frameTicks != 0 || behind > amr.MaxFrames*frameTicks {
		return p
	}
	var repeat amr.Frame
	for ; p.Timestamp != t.end; p.Timestamp += frameTicks {
		p.Payload, _ = band.Next(&repeat, p.Payload)
	}
	return p
}

// appendAMR appends frames in the storage form. A frame that is not speech becomes silence, because what the
// decoder invents for such a frame would mislead the modem.
func (t *timeline) appendAMR(band amr.Band, stored []byte) {
	t.coded = codedFrame{present: true, band: band}
	coded := &t.coded
	for rest, ok := band.Next(&coded.frame, stored); ok; rest, ok = band.Next(&coded.frame, rest) {
		if t.decoder != nil {
			t.decoder.Decode(&t.decoded, &coded.frame)
			t.noteBackground(band, &coded.frame)
		}
		if t.decoder == nil || !band.IsSpeech(&coded.frame) {
			t.skip(FrameSamples, coded.frame.Damaged())
			continue
		}
		if t.fill == 0 {
			t.partial.coded = *coded
		}
		for samples := t.decoded[:]; len(samples) > 0; {
			n := copy(t.partial.Samples[t.fill:], samples)
			samples = samples[n:]
			t.partial.received += n
			t.partial.fromAMR = true
			t.advance(n)
		}
	}
}

// noteBackground follows the sender's pauses, given the frame that has just been decoded.
func (t *timeline) noteBackground(band amr.Band, f *amr.Frame) {
	switch {
	case band.IsSpeech(f):
		t.background = background{}
	case f.Type() != amr.NoData && !f.Damaged():
		t.background = backgroundOfFrame(&t.decoded)
	}
}

// idleDecoder passes the decoder an empty frame for each frame of a gap, because its
// state depends on every frame.
func (t *timeline) idleDecoder(samples int64) {
	if t.decoder == nil {
		return
	}
	for range min(samples/FrameSamples, maxIdleFrames) {
		t.decoder.Decode(&t.decoded, &amr.EmptyFrame)
	}
}
