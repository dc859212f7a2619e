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

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/support/text"
	"example.com/psap-sip/pushpull"
)

// Load returns the defaults, overridden by a file unless path is "", and then by PSAP_ variables.
func Load(path string) (*Config, error) {
	if path == "" {
		return Parse("settings", "")
	}
	data, err := text.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("cannot read the settings: %w", err)
	}
	return Parse(path, strings.Map(sanitizeRune, text.Decode(data)))
}

// sanitizeRune mends what YAML would refuse even in a comment: the spaces of a page
// that the text was pasted from, and the control characters of a wrong code page.
func sanitizeRune(r rune) rune {
	switch {
	case unicode.Is(unicode.Zs, r):
		return ' '
	case unicode.IsControl(r) && r != '\n' && r != '\t':
		return unicode.ReplacementChar
	}
	return r
}

// Parse is Load on a document. Errors bear the given name.
func Parse(name, document string) (*Config, error) {
	lookedUp := map[string]bool{}
	c, err := parse(name, document, func(variable string) (string, bool) {
		lookedUp[variable] = true
		return os.LookupEnv(variable)
	})
	for _, pair := range os.Environ() { // only a warning, as a container platform may add its own
		if variable, _, _ := strings.Cut(pair, "="); err == nil && strings.HasPrefix(variable, "PSAP_") && !lookedUp[variable] {
			c.Warnings = append(c.Warnings, variable+" is in the environment, but is not the name of a setting")
		}
	}
	return c, err
}

// Literal is Parse without the environment.
func Literal(document string) (*Config, error) {
	return parse("settings", document, func(string) (string, bool) { return "", false })
}

// environment looks a variable up.
type environment func(name string) (string, bool)

func parse(name, document string, env environment) (*Config, error) {
	v, c := viper.New(), defaults()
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

// ReadInto reads another YAML file as the settings are read: as editors save it, with values as typed, and with no unknown key.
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

// decodeText turns text, which is all that a file or a variable holds, into a setting's type.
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
		err = parseChoice(t, value, event.Automatic, event.Manual, event.Test, event.Voice)
	case *event.Type:
		err = parseChoice(t, value, event.Types...)
	case *Role:
		err = parseChoice(t, value, roles...)
	case *LogFormat:
		err = parseChoice(t, value, "text", JSON)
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

// parseLevel also takes the words of other loggers.
func parseLevel(text string) (level slog.Level, err error) {
	synonyms := map[string]string{"warning": "warn", "err": "error", "information": "info", "notice": "info", "trace": "debug", "verbose": "debug"}
	if level.UnmarshalText([]byte(cmp.Or(synonyms[strings.ToLower(text)], text))) != nil {
		return level, fmt.Errorf("%q is not known; write one of debug, info, warn, error", text)
	}
	return level, nil
}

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
