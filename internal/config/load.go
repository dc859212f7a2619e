package config

import (
	"cmp"
	"encoding"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/netip"
	"os"
	"reflect"
	"slices"
	"strings"
	"unicode"

	"github.com/go-viper/mapstructure/v2"
	"github.com/spf13/viper"
	"go.yaml.in/yaml/v3"

	"example.com/psap-sip/internal/assumed"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/support/text"
	"example.com/psap-sip/msd"
	"example.com/psap-sip/pushpull"
)

// Load returns the defaults, overridden by a file unless path is "", and then by PSAP_ variables.
func Load(path string) (*Config, error) { return LoadWith(path, os.Environ()) }

// LoadWith is like Load, but takes the variables from environ, which has the form of os.Environ.
func LoadWith(path string, environ []string) (*Config, error) {
	if path == "" {
		return parseWith("settings", "", environ)
	}
	data, err := text.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("cannot read the settings: %w", err)
	}
	return parseWith(path, strings.Map(sanitizeRune, text.Decode(data)), environ)
}

// sanitizeRune replaces the characters that YAML would reject even in a comment: special spaces in text that was pasted
// from a web page, and control characters that come from a wrong code page.
func sanitizeRune(r rune) rune {
	switch {
	case unicode.Is(unicode.Zs, r):
		return ' '
	case unicode.IsControl(r) && r != '\n' && r != '\t':
		return unicode.ReplacementChar
	}
	return r
}

// Parse is like Load, but reads the given document. Each error begins with name.
func Parse(name, document string) (*Config, error) { return parseWith(name, document, os.Environ()) }

func parseWith(name, document string, environ []string) (*Config, error) {
	lookedUp := map[string]bool{}
	c, err := parse(name, document, func(variable string) (string, bool) {
		lookedUp[variable] = true
		for _, pair := range environ {
			if value, found := strings.CutPrefix(pair, variable+"="); found {
				return value, true
			}
		}
		return "", false
	})
	if err != nil {
		return nil, err
	}
	// An unknown variable is only a warning, because a container platform may add variables of its own.
	for _, pair := range environ {
		variable, _, _ := strings.Cut(pair, "=")
		if strings.HasPrefix(variable, "PSAP_") && !lookedUp[variable] {
			c.Warnings = append(c.Warnings, variable+" is in the environment, but is not the name of a setting")
		}
	}
	return c, nil
}

// Literal is like Parse, but ignores the environment.
func Literal(document string) (*Config, error) {
	return parse("settings", document, func(string) (string, bool) { return "", false })
}

// environment looks up an environment variable, as os.LookupEnv does.
type environment func(name string) (string, bool)

func parse(name, document string, env environment) (*Config, error) {
	v := viper.New()
	c := defaults()
	settings, err := readDocument(document, reflect.TypeFor[Config](), func(variable string) (string, bool) {
		value, isSet := env(variable)
		if isSet && !slices.Contains(c.Variables, variable) {
			c.Variables = append(c.Variables, variable)
		}
		return value, isSet
	})
	if err == nil {
		err = v.MergeConfigMap(settings)
	}
	overridden := map[string]string{}
	for _, key := range scalarKeys(reflect.TypeFor[Config](), "") {
		variable := "PSAP_" + strings.ToUpper(strings.ReplaceAll(key, ".", "_"))
		if value, _ := env(variable); value != "" {
			v.Set(key, value)
			overridden[key] = variable
		}
	}
	if err == nil {
		err = unmarshal(v, c)
	}
	if err == nil {
		err = c.complete()
	}
	var problems []error
	for _, p := range flatten(err) {
		source := name
		if key, _, _ := strings.Cut(p.key, "["); overridden[key] != "" {
			source = overridden[key]
		}
		problems = append(problems, fmt.Errorf("%s: %w", source, p))
	}
	if len(problems) > 0 {
		return nil, errors.Join(problems...)
	}
	return c, nil
}

func unmarshal[T any](v *viper.Viper, target *T) error {
	return v.Unmarshal(target, viper.DecodeHook(decodeText), func(d *mapstructure.DecoderConfig) {
		d.TagName = "yaml"
		d.SquashTagOption = "inline"
	})
}

// ReadInto reads any YAML file into target, by the same rules as the settings: it accepts the encodings that editors
// save, keeps values as they were typed, and rejects unknown keys.
func ReadInto[T any](target *T, path string) error {
	data, err := text.ReadFile(path)
	if err != nil {
		return err
	}
	v := viper.New()
	values, err := readDocument(strings.Map(sanitizeRune, text.Decode(data)), reflect.TypeFor[T](), os.LookupEnv)
	if err == nil {
		err = errors.Join(v.MergeConfigMap(values), unmarshal(v, target))
	}
	var problems []error
	for _, p := range flatten(err) {
		problems = append(problems, fmt.Errorf("%s: %w", path, p))
	}
	return errors.Join(problems...)
}

// problem is what is wrong with one key, and the remedy.
type problem struct{ key, text string }

func (p problem) Error() string { return strings.TrimPrefix(p.key+": "+p.text, ": ") }

func problemf(key, format string, args ...any) error {
	return problem{key, fmt.Sprintf(format, args...)}
}

// flatten returns the problems in a tree of errors.
func flatten(err error) (all []problem) {
	switch e := err.(type) { //nolint:errorlint // each level of the tree counts
	case nil:
		return nil
	case problem:
		return []problem{e}
	case interface{ Unwrap() []error }:
		for _, branch := range e.Unwrap() {
			all = append(all, flatten(branch)...)
		}
		return all
	case *mapstructure.DecodeError:
		return []problem{{e.Name(), e.Unwrap().Error()}}
	case interface{ Unwrap() error }:
		return flatten(e.Unwrap())
	}
	return []problem{{"", err.Error()}}
}

// decodeText is viper's decode hook. It converts a string from the file or the environment into the type of its setting.
func decodeText(_, to reflect.Type, data any) (any, error) {
	value, isText := data.(string)
	if !isText {
		return data, nil
	}
	target := reflect.New(to)
	var err error
	switch t := target.Interface().(type) {
	case *pushpull.Mode:
		err = parseChoice(t, value, pushpull.Push, pushpull.Pull, pushpull.Manual)
	case *event.Kind:
		err = parseChoice(t, value, callKinds...)
	case *event.Type:
		err = parseChoice(t, value, event.Types...)
	case *Role:
		err = parseChoice(t, value, roles...)
	case *LogFormat:
		err = parseChoice(t, value, "text", JSON)
	case *assumed.BitOrder:
		err = parseChoice(t, value, assumed.AutoBitOrder, assumed.HighBitFirst, assumed.LowBitFirst)
	case *assumed.Halves:
		err = parseChoice(t, value, assumed.AutoHalves, assumed.HighHalfFirst, assumed.LowHalfFirst)
	case *assumed.Format:
		err = parseChoice(t, value, assumed.LinkLayer, assumed.HigherLayer)
	case *assumed.Layout:
		err = parseChoice(t, value, assumed.EncoderLayout, assumed.UnknownLayout)
	case *msd.SpeedUnit:
		err = parseChoice(t, value, msd.KilometresPerHour, msd.MetresPerSecond, msd.MilesPerHour, msd.UnknownUnit)
	case *bool:
		var word string
		err = parseChoice(&word, value, "true", "false", "yes", "no", "on", "off", "1", "0")
		*t = word == "true" || word == "yes" || word == "on" || word == "1"
	case *netip.Addr:
		if t.UnmarshalText([]byte(value)) != nil {
			err = fmt.Errorf("%q is not an IP address; write it like 192.0.2.7", value)
		}
	case *netip.AddrPort:
		*t, err = parseDNSServer(strings.TrimSpace(value))
	case *slog.Level:
		*t, err = parseLevel(strings.TrimSpace(value))
	case encoding.TextUnmarshaler:
		err = t.UnmarshalText([]byte(strings.TrimSpace(value)))
	default:
		if to.Kind() == reflect.Slice {
			return strings.FieldsFunc(value, func(r rune) bool { return r == ',' || r == ' ' }), nil
		}
		return data, nil
	}
	return target.Elem().Interface(), err
}

func parseDNSServer(text string) (server netip.AddrPort, err error) {
	const dnsPort = 53
	if ip, err := netip.ParseAddr(strings.Trim(text, "[]")); err == nil {
		return netip.AddrPortFrom(ip, dnsPort), nil
	}
	if server.UnmarshalText([]byte(text)) != nil {
		return server, fmt.Errorf("%q is not the IP address of one server; write it like 192.0.2.53 or 192.0.2.53:53", text)
	}
	return server, nil
}

// parseLevel parses a log level. It also accepts the names that other loggers use.
func parseLevel(text string) (level slog.Level, err error) {
	synonyms := map[string]string{"warning": "warn", "err": "error", "information": "info", "notice": "info", "trace": "debug", "verbose": "debug"}
	if level.UnmarshalText([]byte(cmp.Or(synonyms[strings.ToLower(text)], text))) != nil {
		return level, fmt.Errorf("%q is not known; write one of debug, info, warn, error", text)
	}
	return level, nil
}

// parseChoice sets target to the option that equals value, ignoring letter case and surrounding spaces.
func parseChoice[T ~string](target *T, value string, options ...T) error {
	var names []string
	for _, option := range options {
		if strings.EqualFold(strings.TrimSpace(value), string(option)) {
			*target = option
			return nil
		}
		names = append(names, string(option))
	}
	return fmt.Errorf("%q is not known; write one of %s", value, strings.Join(names, ", "))
}

// Print writes the settings as YAML, with secrets hidden.
func (c *Config) Print(w io.Writer) error {
	encoder := yaml.NewEncoder(w)
	encoder.SetIndent(2)
	return errors.Join(encoder.Encode(c), encoder.Close())
}
