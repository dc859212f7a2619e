package main

import (
	"math"
	"math/rand/v2"
	"slices"

	"example.com/psap-sip/internal/support/opencore"
	"example.com/psap-sip/media"
	"example.com/psap-sip/media/amr"
)

// voice returns two seconds of something like a vowel, whose pitch wanders.
func voice() []int16 {
	random := rand.New(rand.NewPCG(2, 2))
	samples := make([]int16, 2*media.SampleRate)
	var phase, smoothed float64
	for i := range samples {
		pitch := 140 + 30*math.Sin(2*math.Pi*float64(i)/media.SampleRate)
		phase = math.Mod(phase+pitch/media.SampleRate, 1)
		smoothed += 0.4 * (8000*(phase-0.5) + 300*random.NormFloat64() - smoothed)
		samples[i] = int16(smoothed)
	}
	return samples
}

func aLawScript(samples []int16) *script {
	s := &script{payloadType: 8, ticks: media.FrameSamples}
	for frame := range slices.Chunk(samples[:len(samples)/media.FrameSamples*media.FrameSamples], media.FrameSamples) {
		payload := make([]byte, len(frame))
		media.PCMA.Encode(payload, frame)
		s.payloads = append(s.payloads, payload)
	}
	return s
}

// amrType is the payload type that package sip offers for bandwidth-efficient AMR.
const amrType = 118

func amrScript(samples []int16) *script {
	s := &script{payloadType: amrType, ticks: media.FrameSamples}
	encoder := amr.NewEncoder(opencore.System(), amr.Format{})
	for frame := range slices.Chunk(samples, media.FrameSamples) {
		s.payloads = append(s.payloads, encoder.Encode(nil, (*[media.FrameSamples]int16)(frame), 0))
	}
	return s
}
