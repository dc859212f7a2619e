package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"regexp"
	"slices"
	"strings"

	"example.com/psap-sip/internal/support/text"
	"example.com/psap-sip/msd"
)

// passage is a run of input lines that are parsed together.
type passage struct {
	line   int // the number of its first line, counted from 1
	octets []byte
	err    error
}

// parsePaste splits an input into passages. The input is binary, or text in any form that msd.ParseText accepts.
// A line that is a whole MSD begins a new passage, so that it cannot complete an earlier MSD that is cut short.
func parsePaste(data []byte) (all []passage) {
	if len(data) > 0 && data[0] > 0 && data[0] < '\t' { // a version number, which no text begins with
		return []passage{{line: 1, octets: data}}
	}
	pasted := text.Decode(data)
	if strings.HasPrefix(strings.TrimSpace(pasted), "{") && strings.Contains(pasted, `":`) {
		return []passage{{line: 1, err: errors.New("this is JSON; msd encode turns that into hex")}}
	}
	lines := strings.Split(pasted, "\n")
	var starts []int
	for i, line := range lines {
		if i == 0 || isWholeMSD(line) {
			starts = append(starts, i)
		}
	}
	for n, start := range starts {
		end := len(lines)
		if n+1 < len(starts) {
			end = starts[n+1]
		}
		joined := strings.Join(lines[start:end], "\n")
		octets, err := msd.ParseText(joined)
		isHeading := start == 0 && end < len(lines) && !hexRun.MatchString(joined)
		switch {
		case err != nil && isWholeMSD(lines[start]): // the error is in the lines after the MSD
			whole, _ := msd.ParseText(lines[start])
			all = append(all, passage{start + 1, whole, nil})
			if rest := strings.Join(lines[start+1:end], "\n"); hexRun.MatchString(rest) {
				octets, err = msd.ParseText(rest)
				all = append(all, passage{start + 2, octets, err})
			}
		case !isHeading:
			all = append(all, passage{start + 1, octets, err})
		}
	}
	return all
}

// hexRun matches a run of hex or base64, which distinguishes a part of an MSD from the words around it.
var hexRun = regexp.MustCompile(`(?:[[:xdigit:]]{2}[ :,-]*){4}|[\w+/]{16}`)

func isWholeMSD(line string) bool {
	octets, err := msd.ParseText(line)
	if err == nil {
		_, err = msd.Decode(octets)
	}
	return err == nil
}

// decodeAll decodes consecutive MSDs, which may be padded with zeros. rest is what follows the last MSD and its padding.
// There is an error only if the first MSD does not decode.
func decodeAll(octets []byte) (all []*msd.MSD, rest []byte, err error) {
	rest = octets
	for {
		m, err := msd.Decode(rest)
		if err != nil {
			if len(all) == 0 {
				return nil, nil, err
			}
			return all, rest, nil
		}
		all = append(all, m)
		rest = bytes.TrimLeft(rest[len(m.Octets):], "\x00")
		if len(rest) == 0 {
			return all, nil, nil
		}
	}
}

// checkAdditional rejects a document in which the decoded additional data was edited.
// Only additional.hex is encoded, so such an edit would be lost.
func checkAdditional(document string, m *msd.MSD) error {
	type additional struct {
		Additional struct {
			ERAGLONASS map[string]any `json:"era_glonass"`
			EuroNCAP   map[string]any `json:"euro_ncap"`
		}
	}
	var given, encoded additional
	canonical, err := json.Marshal(m)
	if err := errors.Join(err, json.Unmarshal([]byte(document), &given), json.Unmarshal(canonical, &encoded)); err != nil {
		return err
	}
	return errors.Join(
		sameFields("era_glonass", given.Additional.ERAGLONASS, encoded.Additional.ERAGLONASS),
		sameFields("euro_ncap", given.Additional.EuroNCAP, encoded.Additional.EuroNCAP))
}

func sameFields(section string, given, encoded map[string]any) error {
	if given == nil {
		return nil
	}
	names := slices.AppendSeq(slices.Sorted(maps.Keys(given)), maps.Keys(encoded))
	for _, name := range names {
		if !reflect.DeepEqual(given[name], encoded[name]) {
			return fmt.Errorf("additional.%s.%s: differs from what additional.hex holds, and only that is encoded; change the hex, and remove %[1]s", section, name)
		}
	}
	return nil
}
