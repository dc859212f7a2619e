package paste

import (
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"regexp"
	"slices"
	"strings"

	"example.com/psap-sip/msd"
)

var errNoMSDInJSON = errors.New("this is JSON without the octets of an MSD; msd encode turns an MSD's values into hex")

// object is a JSON object of the input, in any program's format.
type object struct {
	line    int
	members map[string]any
}

var objectStart = regexp.MustCompile(`\{\s*"`)

// cutObjects takes the JSON objects out of a text, wherever they stand. The rest of the text keeps its line numbers.
func cutObjects(text string) (rest string, objects []object) {
	var kept strings.Builder
	line := 1
	advance := func(n int, keep bool) {
		ends := strings.Count(text[:n], "\n")
		if keep {
			kept.WriteString(text[:n])
		} else {
			kept.WriteString(strings.Repeat("\n", ends))
		}
		line += ends
		text = text[n:]
	}
	for at := objectStart.FindStringIndex(text); at != nil; at = objectStart.FindStringIndex(text) {
		advance(at[0], true)
		o := object{line: line}
		decoder := json.NewDecoder(strings.NewReader(text))
		err := decoder.Decode(&o.members)
		syntax, isSyntax := errors.AsType[*json.SyntaxError](err)
		switch {
		case err == nil:
			objects = append(objects, o)
			advance(int(decoder.InputOffset()), false)
		case isSyntax: // The octet at fault may begin the next object.
			advance(max(int(syntax.Offset)-1, 1), true)
		default:
			advance(len(text), true)
		}
	}
	return kept.String() + text, objects
}

// passages returns the MSDs anywhere in the object. A call's record repeats its MSDs, so each is returned once.
func (o object) passages() []Passage {
	var seen distinct
	return slices.DeleteFunc(o.search(o.members), func(p Passage) bool { return p.Err == nil && !seen.add(p.Octets) })
}

func (o object) search(value any) (passages []Passage) {
	switch v := value.(type) {
	case string:
		return passagesOf(v, o.line)
	case map[string]any:
		return o.searchMembers(v)
	case []any:
		if len(v) > 0 && isNumber(v[0]) {
			return passagesOf(fmt.Sprint(v), o.line)
		}
		for _, element := range v {
			passages = append(passages, o.search(element)...)
		}
	}
	return passages
}

func isNumber(value any) bool {
	_, ok := value.(float64)
	return ok
}

// searchMembers knows the forms that psap-sip writes. In any other object it searches every member.
func (o object) searchMembers(members map[string]any) (passages []Passage) {
	digits, hasHex := members["hex"].(string)
	fault, _ := members["error"].(string)
	decoded, isDecoded := members["msd"].(map[string]any)
	switch {
	case hasHex && members["vin"] != nil:
		octets, err := octetsOfMSD(digits, members)
		return []Passage{{o.line, octets, err}}
	case hasHex && isDecoded && decoded["hex"] != nil: // The outer hex is the payload, whose bits may be in the other order.
		return o.searchMembers(decoded)
	case hasHex && fault != "": // The receiver may have known more, such as that the last fields are only padding.
		return []Passage{{Line: o.line, Err: fmt.Errorf("the MSD was invalid when it arrived: %s", fault)}}
	case hasHex && members["oid"] != nil: // This is additional data.
		return nil
	}
	for _, name := range slices.Sorted(maps.Keys(members)) {
		if name != "msd" {
			passages = append(passages, o.search(members[name])...)
		}
	}
	// In a call's record, msd repeats the latest of msds. It comes last so that the MSDs keep their order.
	return append(passages, o.search(members["msd"])...)
}

// octetsOfMSD returns the octets of an MSD in its JSON form. It is an error if the values beside them have been edited.
func octetsOfMSD(digits string, members map[string]any) ([]byte, error) {
	if digits == "" {
		return nil, errNoMSDInJSON
	}
	octets, err := msd.ParseText(digits)
	m, decodeErr := msd.Decode(octets)
	if err != nil || decodeErr != nil {
		return octets, err
	}
	var expected map[string]any
	document, err := json.Marshal(m)
	if err := errors.Join(err, json.Unmarshal(document, &expected)); err != nil {
		return nil, err
	}
	delete(expected, "warnings") // They also say how the MSD was carried.
	delete(expected, "hex")
	if given, ok := members["additional"].(map[string]any); ok && m.Additional != nil && given["hex"] == hex.EncodeToString(m.Additional.Data) {
		delete(expected, "additional") // Its decoded values depend on the release and the settings.
	}
	if isTime(members["time"], m.Timestamp) {
		delete(expected, "time")
	}
	for _, name := range slices.Sorted(maps.Keys(expected)) {
		if given, isGiven := members[name]; isGiven && !reflect.DeepEqual(given, expected[name]) {
			return nil, fmt.Errorf("%s differs from what hex holds; give the hex alone, or turn the values into hex with msd encode", name)
		}
	}
	return octets, nil
}

// isTime reports whether a JSON value is the time t, in any spelling or time zone.
func isTime(value any, t msd.Timestamp) bool {
	var m msd.MSD
	return json.Unmarshal(fmt.Appendf(nil, `{"time": %q}`, value), &m) == nil && m.Timestamp == t
}
