package config

import (
	"encoding"
	"errors"
	"fmt"
	"io"
	"maps"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/spf13/cobra"
	"go.yaml.in/yaml/v3"

	"example.com/psap-sip/internal/support/text"
)

// These limits stop aliases from expanding a small file without end.
const (
	maxNodes = 200_000
	maxDepth = 64
)

// documentReader checks a YAML document against the fields of a struct.
// It keeps each scalar as the text that was typed, because a YAML decoder would turn 0112 into 74 and +49 into 49.
type documentReader struct {
	env          environment
	document     string
	lines        []string
	nodes, depth int
	problems     []error
}

// readDocument parses a YAML document that must fit the struct type shape.
// It returns nested maps, lists and strings for viper.
func readDocument(document string, shape reflect.Type, env environment) (map[string]any, error) {
	decoder := yaml.NewDecoder(strings.NewReader(document))
	r := documentReader{env: env, document: document, lines: strings.Split(document, "\n")}
	var settings map[string]any
	for {
		var root yaml.Node
		err := decoder.Decode(&root)
		if errors.Is(err, io.EOF) {
			return settings, errors.Join(r.problems...)
		}
		if err != nil {
			return nil, r.syntaxProblem(err)
		}
		if next, _ := r.readValue(root.Content[0], shape, "").(map[string]any); next != nil {
			if settings != nil {
				return nil, problemf("", "line %d begins a second document; remove the --- before it", root.Line)
			}
			settings = next
		}
	}
}

// fail records a problem at node n. It returns nil, so that readValue can return its result.
func (r *documentReader) fail(n *yaml.Node, key, format string, args ...any) any {
	r.problems = append(r.problems, problemf(key, "%s (line %d)", fmt.Sprintf(format, args...), n.Line))
	return nil
}

// readValue converts node n, which sets key and must fit type t.
// It returns a string, a list or a map, or nil for a setting that is left out or is wrong.
func (r *documentReader) readValue(n *yaml.Node, t reflect.Type, key string) any {
	r.nodes++
	r.depth++
	defer func() { r.depth-- }()
	tooDeep := r.nodes < maxNodes && r.depth > maxDepth
	if r.nodes == maxNodes || tooDeep { // reported only once
		r.nodes = maxNodes
		return r.fail(n, "", "aliases refer to themselves, or make more than %d values", maxNodes)
	}
	switch {
	case r.nodes > maxNodes || n.Tag == "!!null":
		return nil
	case n.Style&yaml.TaggedStyle != 0 && !strings.HasPrefix(n.Tag, "!!"):
		return r.fail(n, key, "YAML takes what begins with ! for a tag; put the value in single quotes")
	case n.Kind == yaml.AliasNode:
		return r.readValue(n.Alias, t, key)
	case t.Kind() == reflect.Slice:
		return r.readList(n, t, key)
	case n.Kind == yaml.MappingNode && len(sectionKeys(t)) > 0:
		return r.readSection(n, t, key)
	case !isScalar(t):
		return r.fail(n, key, "expected keys and their values; the keys here are %s", strings.Join(slices.Sorted(maps.Keys(sectionKeys(t))), ", "))
	case n.Kind != yaml.ScalarNode:
		return r.fail(n, key, "expected one value; put it in quotes if it holds brackets or braces")
	}
	if name := r.unexpandedVariable(n.Value, t); name != "" {
		return r.fail(n, key, "has a variable in a form that is not expanded; write ${%s}", name)
	}
	if n.Style == yaml.DoubleQuotedStyle && strings.ContainsFunc(n.Value, unicode.IsControl) {
		return r.fail(n, key, `YAML takes \ between double quotes for an escape; put the value in single quotes`)
	}
	value := r.expand(n, key)
	if strings.ContainsRune(value, unicode.ReplacementChar) {
		return r.fail(n, key, "has a letter that is not in UTF-8; save the file as UTF-8")
	}
	return value
}

// readList converts node n into a list of slice type t. A single value stands for a list of one item.
func (r *documentReader) readList(n *yaml.Node, t reflect.Type, key string) []any {
	items := []*yaml.Node{n}
	if n.Kind == yaml.SequenceNode {
		items = n.Content
	}
	list := []any{}
	for i, item := range items {
		switch v := r.readValue(item, t.Elem(), fmt.Sprintf("%s[%d]", key, i)).(type) {
		case nil:
		case string:
			list = append(list, splitList(v, t.Elem())...)
		default:
			list = append(list, v)
		}
	}
	return list
}

// readSection converts mapping node n into the settings of struct type t. It follows YAML's merge key, "<<".
func (r *documentReader) readSection(n *yaml.Node, t reflect.Type, key string) map[string]any {
	known := sectionKeys(t)
	own := map[string]any{}
	inherited := map[string]any{}
	afterSecret := false
	for pair := range slices.Chunk(n.Content, 2) {
		name := strings.ReplaceAll(strings.ToLower(pair[0].Value), "-", "_")
		path := strings.TrimPrefix(key+"."+name, ".")
		misreading := r.misreading(pair[0], pair[1], known[name])
		switch _, twice := own[name]; {
		case pair[0].Tag == "!!merge":
			bases, _ := r.readValue(pair[1], reflect.SliceOf(t), key).([]any)
			for _, base := range slices.Backward(bases) {
				settings, _ := base.(map[string]any)
				maps.Copy(inherited, settings)
			}
		case known[name] == nil && afterSecret && n.Style == yaml.FlowStyle: // the key may be part of the secret, so do not print it
			r.fail(pair[0], key, "YAML ends a secret at a comma, or an unknown key follows it; put the secret in single quotes")
		case known[name] == nil:
			r.fail(pair[0], path, "unknown key; %s", suggestKey(name, known))
		case twice:
			r.fail(pair[0], path, "is set twice; remove one")
		case misreading != "":
			r.fail(pair[0], path, "YAML %s; put the value in single quotes", misreading)
		default:
			before := len(r.problems)
			own[name] = r.readValue(pair[1], known[name], path)
			if isRouteCondition(t, name) && isEmpty(own[name]) && len(r.problems) == before {
				r.fail(pair[0], path, "is empty, so the route would take every call; give it a value, or remove it")
			}
			afterSecret = isSecret(known[name])
		}
	}
	maps.Copy(inherited, own)
	maps.DeleteFunc(inherited, func(_ string, v any) bool { return v == nil })
	return inherited
}

// isRouteCondition reports whether the key name of a section selects the calls of a route.
func isRouteCondition(section reflect.Type, name string) bool {
	return section == reflect.TypeFor[Route]() && slices.Contains([]string{"dialled", "trunk", "kind"}, name)
}

func isEmpty(value any) bool {
	list, isList := value.([]any)
	return value == nil || value == "" || isList && len(list) == 0
}

var referencePattern = regexp.MustCompile(`\$\{(\w+|file:[^}]+)\}`)

// expand puts environment variables in place of ${NAME}, and a file's text in
// place of ${file:PATH}, so that secrets can stay out of the settings.
func (r *documentReader) expand(n *yaml.Node, key string) string {
	return referencePattern.ReplaceAllStringFunc(n.Value, func(found string) string {
		name := found[2 : len(found)-1]
		if path, isFile := strings.CutPrefix(name, "file:"); isFile {
			data, err := text.ReadFile(path)
			if err != nil {
				r.fail(n, key, "cannot read %s: %v", found, err)
			}
			return strings.TrimSpace(text.Decode(data))
		}
		value, ok := r.env(name)
		if !ok {
			r.fail(n, key, "the environment has no variable %s; set it, or write the value here", found)
		}
		return value
	})
}

// suggestKey returns advice for the unknown key name. It uses cobra's search for a misspelt command to find similar keys.
func suggestKey(name string, known map[string]reflect.Type) string {
	names := slices.Sorted(maps.Keys(known))
	speller := cobra.Command{SuggestionsMinimumDistance: 2}
	for _, candidate := range names {
		speller.AddCommand(&cobra.Command{Use: candidate, Run: func(*cobra.Command, []string) {}})
	}
	if outer, inner, dotted := strings.Cut(name, "."); dotted && known[outer] != nil {
		return fmt.Sprintf("write %s: {%s: …}", outer, inner)
	}
	if near := speller.SuggestionsFor(name); len(near) > 0 {
		return "did you mean " + strings.Join(near, " or ") + "?"
	}
	return "the keys here are " + strings.Join(names, ", ")
}

// sectionKeys returns the YAML keys of struct type t, each with its type. For any other type the map is empty.
func sectionKeys(t reflect.Type) map[string]reflect.Type {
	all := map[string]reflect.Type{}
	if t.Kind() == reflect.Struct {
		for _, f := range reflect.VisibleFields(t) {
			switch name, option, _ := strings.Cut(f.Tag.Get("yaml"), ","); {
			case option == "inline":
				maps.Copy(all, sectionKeys(f.Type))
			case name != "" && name != "-":
				all[name] = f.Type
			}
		}
	}
	return all
}

func isScalar(t reflect.Type) bool {
	return t.Kind() != reflect.Struct || reflect.PointerTo(t).Implements(reflect.TypeFor[encoding.TextUnmarshaler]())
}

// scalarKeys returns the dotted keys below t that a single string can set, such as the value of an environment variable.
func scalarKeys(t reflect.Type, prefix string) (keys []string) {
	for name, field := range sectionKeys(t) {
		switch {
		case !isScalar(field):
			keys = append(keys, scalarKeys(field, prefix+name+".")...)
		case field.Kind() != reflect.Slice || isScalar(field.Elem()):
			keys = append(keys, prefix+name)
		}
	}
	return keys
}
