package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"example.com/psap-sip/internal/support/text"
	"example.com/psap-sip/msd"
)

// parsePaste returns the octets of an input that is binary, or text in any form of msd.ParseText.
func parsePaste(data []byte) ([]byte, error) {
	if len(data) > 0 && data[0] > 0 && data[0] < '\t' { // a version number, which no text begins with
		return data, nil
	}
	written := text.Decode(data)
	if strings.HasPrefix(strings.TrimSpace(written), "{") && strings.Contains(written, `":`) {
		return nil, errors.New("this is JSON; msd encode turns that into hex")
	}
	if octets, ok := oneOnEachLine(written); ok {
		return octets, nil
	}
	return msd.ParseText(written)
}

// oneOnEachLine joins the octets of lines that are each a whole MSD, in whatever form.
func oneOnEachLine(written string) (all []byte, ok bool) {
	for line := range strings.Lines(written) {
		if strings.TrimSpace(line) == "" {
			continue
		}
		octets, err := msd.ParseText(line)
		if err == nil {
			_, err = msd.Decode(octets)
		}
		if err != nil {
			return nil, false
		}
		all = append(all, octets...)
	}
	return all, all != nil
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
