package cases

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"example.com/psap-sip/internal/lab/bench"
)

// Timer names a length of time that the vehicle file can change. Its value is its key under "limits".
type Timer string

// The timers.
const (
	T3        Timer = "t3"
	T5        Timer = "t5"
	T6        Timer = "t6"
	T7        Timer = "t7"
	Redial    Timer = "redial"     // how long the vehicle redials
	ClearDown Timer = "clear_down" // how soon it hangs up after the clear-down ACK
	Stay      Timer = "stay"       // how long we watch that it does not hang up
	Info      Timer = "info"       // how soon it answers a request by INFO
	Timestamp Timer = "timestamp"  // how far the MSD's time may be from the trigger
)

var usualTimes = map[Timer]time.Duration{
	T3:        2 * time.Second,
	T5:        5 * time.Second,
	T6:        5 * time.Second,
	T7:        20 * time.Second,
	Redial:    2 * time.Minute,
	ClearDown: 5 * time.Second,
	Stay:      20 * time.Second,
	Info:      10 * time.Second,
	Timestamp: time.Minute,
}

// Metres is a distance.
type Metres float64

// Percent is a share.
type Percent float64

const (
	usualDistance Metres  = 150
	usualMargin   Percent = 5
)

// Limits are the limits that the vehicle file has changed. The zero value changes none.
type Limits struct {
	Times    map[Timer]time.Duration
	Position *Metres  // how far the MSD's position may be from the true position
	Margin   *Percent // of every timer
}

// A Change is a value that differs from the usual one.
type Change struct {
	Key   string `json:"key"`
	Value string `json:"value"`
	Usual string `json:"usual,omitempty"`
}

// Changes lists the limits that differ from the usual ones.
func (l Limits) Changes() (changes []Change) {
	add := func(key, value, usual string) {
		if value != usual {
			changes = append(changes, Change{"limits." + key, value, usual})
		}
	}
	for _, name := range slices.Sorted(maps.Keys(l.Times)) {
		add(string(name), l.Times[name].String(), usualTimes[name].String())
	}
	add("position", fmt.Sprint(l.distance(), " m"), fmt.Sprint(usualDistance, " m"))
	add("margin", fmt.Sprint(l.margin(), " %"), fmt.Sprint(usualMargin, " %"))
	return changes
}

func (l Limits) distance() Metres { return *cmp.Or(l.Position, new(usualDistance)) }

func (l Limits) margin() Percent { return *cmp.Or(l.Margin, new(usualMargin)) }

// timeLimit is the value of a timer, and its margin.
type timeLimit struct {
	value   time.Duration
	margin  Percent
	changed bool // by the vehicle file
}

func (l Limits) of(name Timer) timeLimit {
	value := cmp.Or(l.Times[name], usualTimes[name])
	return timeLimit{value, l.margin(), value != usualTimes[name] || l.margin() != usualMargin}
}

func usualLimit(value time.Duration) timeLimit { return timeLimit{value: value, margin: usualMargin} }

// tolerance is the margin, plus one modem message.
func (t timeLimit) tolerance() time.Duration {
	return time.Duration(float64(t.value)*float64(t.margin)/100).Round(time.Millisecond) + bench.MessageTime
}

func (t timeLimit) upper() time.Duration { return t.value + t.tolerance() }

func (t timeLimit) lower() time.Duration { return max(t.value-t.tolerance(), 0) }

// timedRule is a rule with the times between which a measurement must lie.
type timedRule struct {
	bench.Rule
	lower, upper time.Duration
}

// atMost applies the upper limit to a rule. The text what is followed by the time, as in "voice within".
func (t timeLimit) atMost(r bench.Rule, what string) timedRule {
	expected := fmt.Sprintf("%s %v s, or %v s with the margin", what, t.value.Seconds(), t.upper().Seconds())
	return timedRule{Rule: withSource(r.Expecting(expected), t.changed), lower: math.MinInt64, upper: t.upper()}
}

// exactly applies both limits to a rule.
func (t timeLimit) exactly(r bench.Rule, what string) timedRule {
	expected := fmt.Sprintf("%s %v s, or %v to %v s with the margin", what, t.value.Seconds(), t.lower().Seconds(), t.upper().Seconds())
	return timedRule{Rule: withSource(r.Expecting(expected), t.changed), lower: t.lower(), upper: t.upper()}
}

// withSource says in the rule's source if its limit was changed.
func withSource(r bench.Rule, changed bool) bench.Rule {
	if changed {
		r.Source = "the vehicle file, in place of " + r.Source
	}
	return r
}
