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

// passage is some lines of an input that belong together.
type passage struct {
	line   int // its first, from 1
	octets []byte
	err    error
}

// parsePaste reads an input that is binary, or text in any form of msd.ParseText. A line
// that is a whole MSD stands alone, so that it cannot complete one that is cut short.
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
		switch isHeading := end < len(lines) && start == 0 && !hexRun.MatchString(joined); {
		case err != nil && isWholeMSD(lines[start]): // the fault is in what follows it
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

// hexRun tells a part of an MSD from the words around one.
var hexRun = regexp.MustCompile(`(?:[[:xdigit:]]{2}[ :,-]*){4}|[\w+/]{16}`)

func isWholeMSD(line string) bool {
	octets, err := msd.ParseText(line)
	if err == nil {
		_, err = msd.Decode(octets)
	}
	return err == nil
}

// decodeAll returns the MSDs that follow each other in some octets, and what is left that is neither one nor padding.
func decodeAll(octets []byte) (all []*msd.MSD, rest []byte, err error) {
	for rest = octets; len(all) == 0 || len(rest) > 0; {
		m, err := msd.Decode(rest)
		if err != nil && len(all) == 0 {
			return nil, nil, err
		} else if err != nil {
			break
		}
		all = append(all, m)
		rest = bytes.TrimLeft(rest[len(m.Octets):], "\x00")
	}
	return all, rest, nil
}

// checkAdditional refuses an edit of the values that are only a reading of additional.hex.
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
