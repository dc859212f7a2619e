package config

import (
	"reflect"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// YAML and the shell give a special meaning to some characters that people mean literally.
// This file detects such mistakes.

// isSecret reports whether t is the type of a secret.
// A secret may contain any character, so a misread secret would still look valid.
func isSecret(t reflect.Type) bool { return t == reflect.TypeFor[Secret]() }

// rawValue returns the source text that follows a key's colon, up to the end of the line.
func (r *documentReader) rawValue(key *yaml.Node) string {
	if key.Line > len(r.lines) {
		return ""
	}
	line := []rune(r.lines[key.Line-1])
	_, typed, _ := strings.Cut(string(line[min(key.Column-1, len(line)):]), ":")
	return strings.TrimSpace(typed)
}

// tightComment matches a value with a comment that has no space after its #, and so is probably not meant as a comment.
var tightComment = regexp.MustCompile(`^(\S.*\S |\S )?#\S`)

// numberSign matches a # that more likely means a phone's key, or "number", than the start of a comment.
var numberSign = regexp.MustCompile(`^[^'"#]*#[\d*]`)

// losesNumberSign reports whether YAML cut a free-text setting short at such a #.
func (r *documentReader) losesNumberSign(key, value *yaml.Node) bool {
	isFreeText := slices.Contains([]string{"request_code", "display", "name", "recordings", "spool", "announcement"}, key.Value)
	typed := r.rawValue(key)
	return isFreeText && numberSign.MatchString(typed) && strings.HasPrefix(typed, strings.TrimSpace(value.Value+" #"))
}

// misreading says how YAML has changed a setting from what was typed, or returns "".
func (r *documentReader) misreading(key, value *yaml.Node, t reflect.Type) string {
	switch {
	case isSecret(t):
		return r.secretMisreading(key, value)
	case r.losesNumberSign(key, value):
		return misreadAsComment
	}
	return ""
}

const misreadAsComment = "takes # for the start of a comment"

// secretMisreading says how YAML has changed a secret from what was typed, or returns "".
func (r *documentReader) secretMisreading(key, value *yaml.Node) string {
	typed := r.rawValue(key)
	isPlain := value.Kind == yaml.ScalarNode && value.Style&^yaml.TaggedStyle == 0
	isBlock := value.Style&(yaml.LiteralStyle|yaml.FoldedStyle) != 0
	switch {
	case strings.HasPrefix(typed, "!") && !strings.HasPrefix(typed, "!!str "):
		return "takes what begins with ! for a tag"
	case value.Anchor != "" && !strings.Contains(r.document, "*"+value.Anchor):
		return "takes what begins with & for an anchor"
	case isBlock && value.Value == "":
		return "takes | and > for the start of a block"
	case isPlain && tightComment.MatchString(typed) && strings.HasPrefix(typed, strings.TrimSpace(value.Value+" #")):
		return misreadAsComment
	case value.Tag == "!!null" && value.Value != "":
		return "takes this word for no value"
	}
	return ""
}

var (
	// withDefault matches the shell's ${NAME:-value} and similar forms.
	withDefault = regexp.MustCompile(`\$\{\s*([A-Za-z_]\w*)(?::?[-=?+][^}]*|\s+)\}|\$\{\s+(\w+)\s*\}`)
	// otherVariable matches a variable in the syntax of a shell, make, cmd or PowerShell, as a
	// whole value or as a part of a path or a URL.
	otherVariable = regexp.MustCompile(`\$env:(\w+)|^\$([A-Za-z_]\w*)$|(?:^|[/:@=])\$([A-Z_][A-Z0-9_]+)(?:$|[/:@.&])|\$\((\w+)\)|%([A-Z_]{3,})%|^%(\w+)%$`)
)

// unexpandedVariable returns the name of a variable in value that is written in a form that we do not expand, or "".
// In a secret, a $ is an ordinary character, unless the whole secret names a variable that is set.
func (r *documentReader) unexpandedVariable(value string, t reflect.Type) string {
	if found := withDefault.FindStringSubmatch(value); found != nil {
		return strings.Join(found[1:], "")
	}
	found := otherVariable.FindStringSubmatch(value)
	if found == nil {
		return ""
	}
	name := strings.Join(found[1:], "")
	if isSecret(t) {
		if _, isSet := r.env(name); !isSet || found[0] != value {
			return ""
		}
	}
	return name
}

// splitList splits a value at its commas, because it may be a list whose brackets were left out.
// It does not split inside a pattern's brackets or a URI's user part.
func splitList(value string, t reflect.Type) (items []any) {
	var item string
	for piece := range strings.SplitSeq(value, ",") {
		inBrackets := strings.Count(item, "[") > strings.Count(item, "]")
		inURI := t == reflect.TypeFor[Target]() && !strings.Contains(piece, ":")
		if len(items) > 0 && (inBrackets || inURI) {
			item += "," + piece
			items[len(items)-1] = strings.TrimSpace(item)
		} else if len(items) == 0 || strings.TrimSpace(piece) != "" {
			item = piece
			items = append(items, strings.TrimSpace(item))
		}
	}
	return items
}

var bareIPv6 = regexp.MustCompile(`(?:[\[,]\s*(\w+:[^\s,'"\[]*\[[[:xdigit:].]*:[[:xdigit:]:.]*\][^\s,\]}]*)|(?::|-)\s+(\[[[:xdigit:].]*:[[:xdigit:]:.]*\]:\d+))`)

// syntaxProblem rewrites the YAML parser's error into a message that says what to do.
func (r *documentReader) syntaxProblem(err error) error {
	for i, line := range r.lines {
		line, _, _ = strings.Cut(line, "#")
		if found := bareIPv6.FindStringSubmatch(line); found != nil {
			return problemf("", `line %d: YAML takes the brackets of an IPv6 address for a list; write "%s" in quotes`, i+1, found[1]+found[2])
		}
	}
	complaint := strings.TrimPrefix(err.Error(), "yaml: ")
	if strings.HasPrefix(complaint, "unknown anchor") { // the parser quotes the anchor, which may be a secret
		complaint = "a value begins with *, and names no anchor"
	}
	return problemf("", "%s; indent with spaces, and put single quotes round a value that begins with a sign, or holds ${…} or a colon and a space", complaint)
}
