package tables

import (
	"slices"

	"example.com/psap-sip/modem"
)

// A sync fragment is the end of the preamble, and some zeros.
const (
	fragmentSamples = fragmentFrames * modem.FrameSamples
	fragmentZeros   = 64
)

// fragmentOf returns the sync fragment that the modem sends with a given advance.
func fragmentOf(p *modem.Params, advance int) []int16 {
	fragment := make([]int16, fragmentSamples)
	copy(fragment[fragmentZeros-advance:], p.Preamble[preambleSamples-fragmentSamples+fragmentZeros:])
	return fragment
}

// chooseFragment takes the sync fragment's position from the recordings, because the source has no array for it.
func (w *waveforms) chooseFragment(uplinks []*uplink) {
	clean, err := cleanUplinks(uplinks, w.params)
	if err != nil {
		return // a later stage reports this error
	}
	var recorded [][]int16
	for _, u := range clean {
		layout := w.params.Layouts[u.mode]
		recorded = append(recorded, u.at(syncSamples+int(layout.Mute[0]+layout.Data[0])*modem.FrameSamples, fragmentSamples))
	}
	costs := make([]int, fragmentZeros+1)
	for advance := range costs {
		fragment := fragmentOf(w.params, advance)
		for _, samples := range recorded {
			costs[advance] += difference(samples, fragment)
		}
	}
	advance := slices.Index(costs, slices.Min(costs))
	fragment := fragmentOf(w.params, advance)
	tolerance := distance(slices.Min(fragment), slices.Max(fragment)) / 8
	isReproduced := slices.ContainsFunc(recorded, func(samples []int16) bool {
		return slices.EqualFunc(samples, fragment, func(a, b int16) bool { return distance(a, b) <= tolerance })
	})
	if 2*costs[advance] < costs[0] {
		w.params.FragmentAdvance = uint8(advance)
	}
	finding := Finding{Name: "sync fragment", Result: "agreed with ours"}
	switch {
	case !isReproduced:
		finding.Result = "the recordings have a shape that the modem cannot send, so its receiver may lose a vehicle's timing"
		finding.IsWarning = true
	case w.params.FragmentAdvance != 0:
		finding.Result = "differed from ours; its position is taken from the recordings"
	}
	w.findings = append(w.findings, finding)
}
