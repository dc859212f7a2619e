package simulation

import (
	"reflect"
	"regexp"
	"runtime"
	"strings"
	"time"
)

// cast is the behaviours that one seed has turned on. It has only some of each kind,
// so that each of those occurs often, and rare pairs of behaviours meet.
type cast struct {
	vehicleKinds  []func(*vehicle)
	vehicleTraits []func(*vehicle)
	callTraits    []func(*call)
	linkTraits    []func(*world, *link)
	scripts       []func(*leg)
	pbxActs       []func(*leg)
	browserActs   []func(*leg)
	interventions []func(*world)

	conferenceActs []func(*leg)
	partyScripts   []func(*leg)
	partyActs      []func(*leg)
}

// drawCast chooses the cast, the PBXs and the settings.
func (w *world) drawCast() {
	w.cast = cast{
		vehicleKinds:  append(some(w, 0.5, vehicleKinds), oneOf(w, vehicleKinds...)),
		vehicleTraits: some(w, 0.3, vehicleTraits),
		callTraits:    some(w, 0.2, callTraits),
		linkTraits:    some(w, 0.2, linkTraits),
		scripts:       append(some(w, 0.15, scripts), ringsAPhone),
		pbxActs:       append(some(w, 0.2, pbxActs), endsTheCall),
		browserActs:   append(some(w, 0.5, browserActs), endsTheCall),
		interventions: some(w, 0.3, interventions),
	}
	for range 1 + w.random.IntN(3) {
		p := w.newPBX()
		apply(p, some(w, 0.3, pbxTraits))
		w.cast.impair(w, p.link)
	}
	apply(w, some(w, 0.3, centreTraits))
	if w.chance(0.5) {
		w.drawConferences()
	}
	w.settings.targets = w.someTargets()
	w.settings.routed = w.someTargets()
}

// drawConferences lets the operators add parties and park callers.
func (w *world) drawConferences() {
	k := &w.cast
	k.conferenceActs = append(some(w, 0.3, conferenceActs), announcesATransfer, oneOf(w, addsAContactThatTakesCalls, addsAnInterpreter, consults))
	k.partyScripts = some(w, 0.2, partyScripts)
	k.partyActs = some(w, 0.3, partyActs)
	k.interventions = append(k.interventions, some(w, 0.3, conferenceInterventions)...)
	w.settings.parkTimeout = oneOf(w, 10*time.Second, 30*time.Second)
	d := w.openDirectory()
	for _, p := range d.all() {
		apply(p, some(w, 0.3, contactTraits))
		k.impair(w, p.link)
	}
	d.interpreter.confirm = false // The settings give these two no confirm.
	d.outside.confirm = false
	if w.chance(0.4) {
		w.console.staff(len(consoleUsers))
	}
}

// some returns a random subset of a list, in which each item has the given probability.
func some[T any](w *world, probability float64, all []T) (chosen []T) {
	for _, item := range all {
		if w.chance(probability) {
			chosen = append(chosen, item)
		}
	}
	return chosen
}

func apply[T any](subject T, traits []func(T)) {
	for _, trait := range traits {
		trait(subject)
	}
}

// schedule plans the calls and the interventions. In some runs the calls come all at once.
func (k *cast) schedule(w *world) {
	const fewestCalls, mostCalls, interventionsOfEachKind = 4, 12, 6
	period := oneOf(w, 5*time.Second, time.Minute, calmAfter-5*time.Second)
	for range fewestCalls + w.random.IntN(mostCalls-fewestCalls+1) {
		w.after(time.Duration(w.random.Int64N(int64(period))), func() {
			v := w.newVehicle(oneOf(w, k.vehicleKinds...))
			apply(v, some(w, 0.4, k.vehicleTraits))
			k.dial(w, v)
		})
	}
	for _, intervene := range k.interventions {
		for range interventionsOfEachKind {
			w.after(time.Duration(w.random.Int64N(int64(calmAfter-time.Second))), func() { intervene(w) })
		}
	}
}

// dial makes a vehicle call with some of the cast's behaviours, unless the calm has begun.
func (k *cast) dial(w *world, v *vehicle) {
	if !w.calm {
		k.impair(w, w.dial(v, some(w, 0.4, k.callTraits)...).link)
	}
}

func (k *cast) impair(w *world, l *link) {
	for _, trait := range some(w, 0.5, k.linkTraits) {
		trait(w, l)
	}
}

// script returns how a PBX treats the next INVITE.
func (k *cast) script(w *world) func(*leg) { return oneOf(w, k.scripts...) }

// partyScript returns how a contact's PBX treats the next INVITE. At least half of them ring a phone.
func (k *cast) partyScript(w *world) func(*leg) {
	if len(k.partyScripts) == 0 || w.chance(0.5) {
		return ringsAPhone
	}
	return oneOf(w, k.partyScripts...)
}

// act returns what the person on a leg does next, or nil if a test's own story decides that.
func (k *cast) act(w *world, l *leg) func(*leg) {
	acts := k.pbxActs
	switch {
	case len(acts) == 0:
		return nil
	case l.isParty() && (len(k.partyActs) == 0 || w.chance(0.6)):
		return goesOnTalking
	case l.isParty() && l.handset != nil:
		acts = colleagueActs
	case l.isParty():
		acts = k.partyActs
	case len(k.conferenceActs) > 0 && l.call() != nil && w.chance(0.6):
		acts = k.conferenceActs
	case l.handset != nil:
		acts = k.browserActs
	}
	return oneOf(w, acts...)
}

var wordStart = regexp.MustCompile(`[A-Z]+[a-z]*`)

// nameOf returns a behaviour's name in words, such as "rings a phone".
func nameOf[T any](behaviour func(T)) string {
	name := runtime.FuncForPC(reflect.ValueOf(behaviour).Pointer()).Name()
	name = name[strings.LastIndexByte(name, '.')+1:]
	return strings.ToLower(wordStart.ReplaceAllString(name, " $0"))
}
