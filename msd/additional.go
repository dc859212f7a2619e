package msd

import (
	"fmt"
	"math/big"
	"slices"
	"strings"
)

// Additional is the optional block of data after the core fields. Its OID says what kind of data it is.
// [MSD.ERAGLONASS] and [MSD.EuroNCAP] decode the kinds that this package knows.
type Additional struct {
	OID  OID
	Data []byte
}

// OID is a relative object identifier in dotted form, such as "8.1".
type OID string

func (r *reader) additional() *Additional {
	encoded := r.octets()
	data := r.octets()
	if r.err != nil {
		return nil
	}
	if len(encoded) == 0 || encoded[len(encoded)-1] >= 0x80 {
		r.fail("the OID %x is incomplete", encoded)
		return nil
	}
	// Each arc is written in base 128, and the top bit of an octet says that another octet follows. An arc has
	// no upper bound. Unlike in an absolute OID, the first two arcs are not merged.
	var arcs []string
	arc := new(big.Int)
	for _, b := range encoded {
		arc.Lsh(arc, 7).Or(arc, big.NewInt(int64(b&0x7f)))
		if b < 0x80 {
			arcs = append(arcs, arc.String())
			arc.SetInt64(0)
		}
	}
	return &Additional{OID: OID(strings.Join(arcs, ".")), Data: data}
}

func (o OID) encode() ([]byte, error) {
	var out []byte
	for text := range strings.SplitSeq(string(o), ".") {
		arc, ok := new(big.Int).SetString(text, 10)
		if !ok || arc.Sign() < 0 || arc.BitLen() > 7*MaxSize {
			return nil, fmt.Errorf("additional.oid: %q is not numbers with dots between them, such as 8.1", o)
		}
		start := len(out)
		for more := byte(0); more == 0 || arc.Sign() > 0; more = 0x80 {
			low := new(big.Int).And(arc, big.NewInt(0x7f))
			out = slices.Insert(out, start, more|byte(low.Uint64()))
			arc.Rsh(arc, 7)
		}
	}
	return out, nil
}

// ERAGLONASS is the additional data of the Russian system, OID 1.4.1 or 1.4.2.
type ERAGLONASS struct {
	Severity         *float64 `json:"severity"`          // the ASI15 index
	Faults           []string `json:"faults"`            // what the self-test found
	Crash            []string `json:"crash"`             // where the vehicle was hit
	CoordinateSystem string   `json:"coordinate_system"` // WGS84 or PZ-90
}

var (
	eraFaults = [...]string{
		"mic_connection", "mic", "right_speaker", "left_speaker", "speakers", "ignition_line", "uim",
		"status_indicator", "battery", "battery_low", "crash_sensor", "firmware_image",
		"comm_module_interface", "gnss_receiver", "raim", "gnss_antenna", "comm_module",
		"events_memory", "crash_profile_memory", "other_critical", "other_non_critical",
	}
	eraCrash = [...]string{"front", "left", "right", "rear", "rollover", "side", "front_or_side", "other"}
)

// ERAGLONASS decodes the additional data as that of ERA-GLONASS. It returns nil and no error if the MSD has no
// additional data, or data of another kind.
func (m *MSD) ERAGLONASS() (*ERAGLONASS, error) {
	if m.Additional == nil || m.Additional.OID != "1.4.1" && m.Additional.OID != "1.4.2" {
		return nil, nil
	}
	// Some senders use the layout of OID 1.4.2, but label it 1.4.1. The only way to tell the two layouts apart
	// is to see which uses up the data exactly.
	labelled := m.Additional.OID == "1.4.2"
	era, exact, err := decodeERA(m.Additional.Data, labelled)
	if !labelled && m.Version != V1 {
		if other, otherExact, _ := decodeERA(m.Additional.Data, true); otherExact && !exact {
			return other, nil
		}
	}
	return era, err
}

// decodeERA decodes the layout of OID 1.4.2 if withCoordinates is set, and otherwise that of 1.4.1. exact
// reports whether only padding was left over.
func decodeERA(data []byte, withCoordinates bool) (era *ERAGLONASS, exact bool, err error) {
	r := &reader{data: data}
	extended := r.bool()
	hasSeverity := r.bool()
	hasFaults := r.bool()
	hasCrash := r.bool()
	hasCoordinates := withCoordinates && r.bool()
	era = &ERAGLONASS{Faults: []string{}, Crash: []string{}, CoordinateSystem: "WGS84"}
	if hasSeverity {
		era.Severity = new(float64(r.uint(11)) / 100)
	}
	if hasFaults {
		era.Faults = r.namedFlags(eraFaults[:])
	}
	if hasCrash {
		era.Crash = r.namedFlags(eraCrash[:])
	}
	if hasCoordinates && r.bool() {
		era.CoordinateSystem = "PZ-90"
	}
	if extended {
		r.skipExtensions()
	}
	if r.err != nil {
		return nil, false, fmt.Errorf("the ERA-GLONASS data could not be read: %w", r.err)
	}
	left := 8*len(data) - r.pos
	return era, left < 8 && r.uint(left) == 0, nil
}

func (r *reader) namedFlags(names []string) []string {
	set := r.flags(len(names))
	out := []string{}
	for i, name := range names {
		if set>>i&1 == 1 {
			out = append(out, name)
		}
	}
	return out
}

// EuroNCAP is the additional data with OID 8.1, which describes the incident that triggered the call. The
// layout follows an encoder for vehicles, not Euro NCAP's bulletin. That the speeds are in km/h is unconfirmed.
// [MSD.SetEuroNCAPReading] corrects both.
type EuroNCAP struct {
	Impact     string `json:"impact"`
	Rollover   *bool  `json:"rollover"`
	RangeLimit int    `json:"range_limit"` // the largest change of speed that the sensor measures
	DeltaVX    int    `json:"delta_v_x"`
	DeltaVY    int    `json:"delta_v_y"`
	// Unit is the unit of the three speeds. It is empty for km/h.
	Unit SpeedUnit `json:"unit,omitempty"`
}

var impacts = [...]string{"unknown", "none", "front", "rear", "driver_side", "non_driver_side", "other"}

// EuroNCAP decodes the additional data as that of Euro NCAP. It returns nil and no error if the MSD has no
// additional data, data of another kind, or data that is to stay undecoded.
func (m *MSD) EuroNCAP() (*EuroNCAP, error) {
	if !m.hasEuroNCAP() || m.ncapReading.Undecoded {
		return nil, nil
	}
	r := &reader{data: m.Additional.Data}
	e := &EuroNCAP{Impact: impacts[0], Unit: m.ncapReading.Unit}
	r.bool() // the extension bit; extensions come last, so they need not be skipped
	hasRollover := r.bool()
	if r.bool() {
		r.skipEnumExtension()
	} else if i := int(r.uint(3)); i < len(impacts) {
		e.Impact = impacts[i]
	} else {
		r.fail("impact location %d is outside 0 to %d", i, len(impacts)-1)
	}
	if hasRollover {
		e.Rollover = new(r.bool())
	}
	r.bool() // the extension bit of the change of speed
	const minRangeLimit, minDeltaV = 100, -255
	e.RangeLimit = int(r.uint(8)) + minRangeLimit
	e.DeltaVX = int(r.uint(9)) + minDeltaV
	e.DeltaVY = int(r.uint(9)) + minDeltaV
	if r.err != nil {
		return nil, fmt.Errorf("the Euro NCAP data could not be read: %w", r.err)
	}
	return e, nil
}
