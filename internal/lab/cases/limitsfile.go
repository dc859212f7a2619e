package cases

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"example.com/psap-sip/internal/config"
)

// limitsFile is the part "limits" of the vehicle file, with each value as it was typed.
type limitsFile struct {
	T3        string `yaml:"t3"`
	T5        string `yaml:"t5"`
	T6        string `yaml:"t6"`
	T7        string `yaml:"t7"`
	Redial    string `yaml:"redial"`
	ClearDown string `yaml:"clear_down"`
	Stay      string `yaml:"stay"`
	Info      string `yaml:"info"`
	Timestamp string `yaml:"timestamp"`
	Position  string `yaml:"position"`
	Margin    string `yaml:"margin"`
}

func (f *limitsFile) parse() (l Limits, err error) {
	typed := map[Timer]string{
		T3:        f.T3,
		T5:        f.T5,
		T6:        f.T6,
		T7:        f.T7,
		Redial:    f.Redial,
		ClearDown: f.ClearDown,
		Stay:      f.Stay,
		Info:      f.Info,
		Timestamp: f.Timestamp,
	}
	maps.DeleteFunc(typed, func(_ Timer, text string) bool { return text == "" })
	if len(typed) > 0 {
		l.Times = map[Timer]time.Duration{}
	}
	for _, name := range slices.Sorted(maps.Keys(typed)) {
		value, timeErr := parseTime(name, typed[name])
		l.Times[name] = value
		err = errors.Join(err, timeErr)
	}
	const farthest, widest = 100_000, 50
	var positionErr, marginErr error
	l.Position, positionErr = parseAmount[Metres]("position", f.Position, "m", 1, farthest)
	l.Margin, marginErr = parseAmount[Percent]("margin", f.Margin, "%", 0, widest)
	return l, errors.Join(err, positionErr, marginErr)
}

func parseTime(name Timer, text string) (time.Duration, error) {
	const shortest = time.Second
	longest := 10 * time.Minute // A call's audio stays in memory until its case ends.
	if name == Timestamp {
		longest = 24 * time.Hour
	}
	var value config.Duration
	if err := value.UnmarshalText([]byte(text)); err != nil {
		return 0, fmt.Errorf("limits.%s: %w", name, err)
	}
	if value.Std() < shortest || value.Std() > longest {
		return 0, fmt.Errorf("limits.%s: %q is not from %v to %v", name, text, shortest, longest)
	}
	return value.Std(), nil
}

// parseAmount reads a number that may be followed by its unit. It returns nil for an empty text.
func parseAmount[T ~float64](key, text, unit string, least, most T) (*T, error) {
	if text == "" {
		return nil, nil
	}
	digits := strings.TrimSuffix(strings.ToLower(strings.TrimSpace(text)), unit)
	number, err := strconv.ParseFloat(strings.TrimSpace(digits), 64)
	if amount := T(number); err == nil && least <= amount && amount <= most {
		return &amount, nil
	}
	return nil, fmt.Errorf("limits.%s: %q is not from %v %s to %v %[4]s", key, text, least, unit, most)
}
