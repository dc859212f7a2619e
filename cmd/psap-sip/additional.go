package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"

	"example.com/psap-sip/msd"
)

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
