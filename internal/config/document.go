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

// These limits stop aliases from multiplying a small file without end.
const maxNodes, maxDepth = 200_000, 64

// documentReader holds a YAML document against the shape of a struct. It keeps each
// scalar as typed, where a YAML decoder would make 0112 into 74 and +49 into 49.
type documentReader struct {
	env          environment
	document     string
	lines        []string
	nodes, depth int
	problems     []error
}

func readDocument(document string, shape reflect.Type, env environment) (map[string]any, error) {
	decoder := yaml.NewDecoder(strings.NewReader(document))
	r := documentReader{env: env, document: document, lines: strings.Split(document, "\n")}
	var settings map[string]any
	for {
		var root yaml.Node
		if err := decoder.Decode(&root); errors.Is(err, io.EOF) {
			return settings, errors.Join(r.problems...)
		} else if err != nil {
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

func (r *documentReader) fail(n *yaml.Node, key, format string, args ...any) any {
	r.problems = append(r.problems, problemf(key, "%s (line %d)", fmt.Sprintf(format, args...), n.Line))
	return nil
}

// readValue returns text, a list or a map, or nil for a setting that is left out.
func (r *documentReader) readValue(n *yaml.Node, t reflect.Type, key string) any {
	r.nodes++
	r.depth++
	defer func() { r.depth-- }()
	if r.nodes == maxNodes || r.nodes < maxNodes && r.depth > maxDepth {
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
		items, list := []*yaml.Node{n}, []any{}
		if n.Kind == yaml.SequenceNode {
			items = n.Content
		}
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
		case known[name] == nil && afterSecret && n.Style == yaml.FlowStyle: // so it is not shown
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

// suggestKey borrows the speller that finds a misspelt command.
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

// sectionKeys returns the keys of a section, and nothing for another type.
func sectionKeys(t reflect.Type) map[string]reflect.Type {
	all := map[string]reflect.Type{}
	if t.Kind() == reflect.Struct {
		for _, f := range reflect.VisibleFields(t) {
			if name, _, _ := strings.Cut(f.Tag.Get("yaml"), ","); name != "" && name != "-" {
				all[name] = f.Type
			}
		}
	}
	return all
}

func isScalar(t reflect.Type) bool {
	return t.Kind() != reflect.Struct || reflect.PointerTo(t).Implements(reflect.TypeFor[encoding.TextUnmarshaler]())
}

// scalarKeys returns the keys that one line of text can set.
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
