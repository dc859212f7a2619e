package simulation

import (
	"bytes"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"example.com/psap-sip/internal/support/audio"
	"example.com/psap-sip/media"
	"example.com/psap-sip/modem"
)

// settings are the node's settings that differ between runs. Each target is given by its name, and is the console or a PBX.
type settings struct {
	mode        string
	ringTimeout time.Duration
	parkTimeout time.Duration
	announces   bool // waiting and parked callers hear an announcement
	maxCalls    int
	targets     []string
	routed      []string // the targets of routedNumber
	lab         string   // the target of test calls, or "" if they have no route of their own
	dialect     dialect
}

// dialect is the part of the in-band modem that the section "assume" can change. The node and all vehicles share it.
type dialect struct {
	lowBitFirst bool
	push        modem.Message // the link-layer message whose waveform INITIATION has
	acks        int           // of each kind
}

func (d dialect) yaml() string {
	order := "msb_first"
	if d.lowBitFirst {
		order = "lsb_first"
	}
	return fmt.Sprintf("{bit_order: %s, push_codeword: %04b, link_acks: %d, higher_acks: %[3]d}", order, uint8(d.push), d.acks)
}

func defaultSettings() settings {
	return settings{
		mode:        "push",
		ringTimeout: 30 * time.Second,
		parkTimeout: 2 * time.Minute,
		maxCalls:    100,
		dialect:     dialect{push: modem.Push, acks: 5},
	}
}

func (s *settings) targetsOf(v *vehicle) []string {
	if v.dialled == routedNumber {
		return s.routed
	}
	return s.targets
}

// settingsYAML returns the node's settings file. The node keeps its data in the given folder.
func (w *world) settingsYAML(folder string) string {
	s := &w.settings
	announcement := "no"
	if s.announces {
		announcement = filepath.Join(folder, announcementFile)
	}
	return strings.Join([]string{
		"mode: " + s.mode,
		fmt.Sprintf("sip: {listen: ['udp://%v', 'tcp://%[1]v']}", nodeSIP),
		"media: {ports: 20000-20999}",
		fmt.Sprintf("http: {listen: '%v', trusted_proxies: ['%v'], user_header: %s}", nodeHTTP, nodeHost, userHeader),
		fmt.Sprintf("store: {url: '%s/psap.db', spool: '%[1]s/spool'}", folder),
		fmt.Sprintf("limits: {calls: %d}", s.maxCalls),
		fmt.Sprintf("trunks: [{name: carrier, addresses: ['%v'], uri: 'sip:%v'}%s]", trunkHost, w.trunk.address, w.directory.trunkYAML()),
		fmt.Sprintf("contacts: [%s]", w.directory.contactsYAML()),
		"operator:",
		fmt.Sprint("  ring_timeout: ", s.ringTimeout),
		fmt.Sprint("  park_timeout: ", s.parkTimeout),
		"  announcement: " + announcement,
		fmt.Sprintf("  targets: [%s]", w.describeTargets(s.targets)),
		"routes:",
		fmt.Sprintf("  - {dialled: ['%s'], targets: [%s]}", routedNumber, w.describeTargets(s.routed)),
		fmt.Sprintf("  - {dialled: ['%s'], trunk: carrier, hand_back: true}", handBackNumber),
		s.labRoute(),
		"assume: " + s.dialect.yaml(),
	}, "\n")
}

const announcementFile = "announcement.wav"

// announcementWAV returns a file with two seconds of the announcement's tone.
func announcementWAV() []byte {
	var samples media.Samples
	announcement.play(&samples)
	pcm := bytes.Repeat(audio.PCM(samples[:]), int(2*time.Second/step))
	return append(audio.Header(1, int64(len(pcm))), pcm...)
}

func (s *settings) labRoute() string {
	if s.lab == "" {
		return ""
	}
	return fmt.Sprintf("  - {kind: test, targets: ['%s']}", s.lab)
}

func (w *world) describeTargets(names []string) string {
	var described []string
	for _, name := range names {
		if p := w.pbxOf(name); p != nil {
			name = fmt.Sprintf("{uri: '%s', confirm: %t, gateway: %t}", name, p.confirm, p.gateway)
		}
		described = append(described, name)
	}
	return strings.Join(described, ", ")
}

// pbxOf returns the PBX that a target names, or nil.
func (w *world) pbxOf(target string) *pbx {
	if i := slices.IndexFunc(w.pbxs, func(p *pbx) bool { return p.target() == target }); i >= 0 {
		return w.pbxs[i]
	}
	return nil
}

// allTargets returns the PBXs, and the console if anybody works there.
func (w *world) allTargets() (names []string) {
	for _, p := range w.pbxs {
		names = append(names, p.target())
	}
	if w.console.working {
		names = append(names, consoleTarget)
	}
	return names
}

// someTargets returns a random choice of the targets, in a random order. The choice is seldom empty.
func (w *world) someTargets() []string {
	names := w.allTargets()
	w.random.Shuffle(len(names), func(i, j int) { names[i], names[j] = names[j], names[i] })
	if w.chance(0.7) {
		return names
	}
	return names[:w.random.IntN(len(names)+1)]
}

// leaveOnePerson leaves one person at one target, and makes sure that every call may ring that target.
func (w *world) leaveOnePerson() {
	target := oneOf(w, w.allTargets()...)
	w.note(nil, "one person is left, at %s", target)
	w.console.seats = 0
	if p := w.pbxOf(target); p != nil {
		p.seats = 1
	} else {
		w.console.seats = 1
	}
	for _, targets := range []*[]string{&w.settings.targets, &w.settings.routed} {
		if !slices.Contains(*targets, target) {
			*targets = append(slices.Clip(*targets), target)
		}
	}
	w.node.reload()
}
