package msd

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"reflect"
	"strings"
	"time"
)

type jsonMSD struct {
	Version         Version         `json:"version"`
	MessageID       uint8           `json:"message_id"`
	Automatic       bool            `json:"automatic"`
	TestCall        bool            `json:"test_call"`
	VehicleType     VehicleType     `json:"vehicle_type"`
	VIN             string          `json:"vin"`
	Propulsion      []string        `json:"propulsion"`
	Time            *string         `json:"time"`
	Position        *jsonPosition   `json:"position"`
	PositionTrusted bool            `json:"position_trusted"`
	Heading         *float64        `json:"heading"`
	Recent          []jsonPosition  `json:"recent"`
	Occupants       *uint8          `json:"occupants"`
	Additional      *jsonAdditional `json:"additional"`
	Warnings        []string        `json:"warnings"`
	Hex             string          `json:"hex"`
}

type jsonPosition struct {
	Latitude  *float64 `json:"latitude"`
	Longitude *float64 `json:"longitude"`
}

type jsonAdditional struct {
	OID        OID         `json:"oid"`
	Hex        string      `json:"hex"`
	ERAGLONASS *ERAGLONASS `json:"era_glonass,omitempty"`
	EuroNCAP   *EuroNCAP   `json:"euro_ncap,omitempty"`
	Undecoded  bool        `json:"undecoded,omitempty"`
}

// MarshalJSON implements [json.Marshaler]. It writes angles in degrees, the time in RFC 3339 form,
// and the earlier positions as absolute positions. A value that the vehicle marks as unknown is
// written as null, never as a number.
func (m MSD) MarshalJSON() ([]byte, error) {
	j := jsonMSD{
		Version:         m.Version,
		MessageID:       m.MessageID,
		Automatic:       m.Automatic,
		TestCall:        m.TestCall,
		VehicleType:     m.VehicleType,
		VIN:             m.VIN,
		Propulsion:      m.Propulsion.Names(),
		PositionTrusted: m.PositionTrusted,
		Recent:          []jsonPosition{},
		Warnings:        append([]string{}, m.Warnings...),
		Hex:             hex.EncodeToString(m.Octets),
	}
	if t, ok := m.Timestamp.Time(); ok {
		j.Time = new(t.Format(time.RFC3339))
	}
	if m.Position.Known() {
		j.Position = new(m.Position.json())
	}
	if degrees, ok := m.Direction.Degrees(); ok {
		j.Heading = new(float64(degrees))
	}
	for _, p := range m.Recent() {
		j.Recent = append(j.Recent, p.json())
	}
	if n, ok := m.Occupants.Count(); ok {
		j.Occupants = new(uint8(n))
	}
	if a := m.Additional; a != nil {
		j.Additional = &jsonAdditional{OID: a.OID, Hex: hex.EncodeToString(a.Data), Undecoded: m.ncapReading.Undecoded}
		j.Additional.ERAGLONASS, _ = m.ERAGLONASS() // Decode has put any error among the warnings
		j.Additional.EuroNCAP, _ = m.EuroNCAP()
	}
	return json.Marshal(j)
}

// UnmarshalJSON implements [json.Unmarshaler]. It reads the form that MarshalJSON writes, and rejects unknown
// keys. The version defaults to 3, and the message ID to 1. In version 3, an earlier position that is left out
// is that of a vehicle standing still.
func (m *MSD) UnmarshalJSON(data []byte) error {
	j := jsonMSD{Version: V3, MessageID: 1}
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&j); err != nil {
		if e, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && e.Field != "" {
			return fmt.Errorf("%s: cannot be %s; expected %s", e.Field, e.Value, describeKind(e.Type.Kind()))
		}
		return err
	}
	*m = MSD{
		Version:         j.Version,
		MessageID:       j.MessageID,
		Automatic:       j.Automatic,
		TestCall:        j.TestCall,
		VehicleType:     j.VehicleType,
		VIN:             strings.ToUpper(j.VIN),
		PositionTrusted: j.PositionTrusted,
		Occupants:       UnknownOccupants,
	}
	for _, t := range vehicleTypes {
		if strings.EqualFold(string(t), string(j.VehicleType)) {
			m.VehicleType = t
		}
	}
	if j.Occupants != nil {
		m.Occupants = Occupants(*j.Occupants)
	}
	if len(j.Warnings) > 0 {
		m.Warnings = j.Warnings
	}
	var errs [6]error
	m.Propulsion, errs[0] = ParsePropulsion(j.Propulsion)
	m.Timestamp, errs[1] = parseTime(j.Time)
	m.Direction, errs[2] = parseHeading(j.Heading)
	m.Additional, errs[3] = j.Additional.parse()
	m.Octets, errs[4] = parseHex("hex", j.Hex)
	m.SetEuroNCAPReading(j.Additional.reading())
	errs[5] = m.setTrack(j.Position, j.Recent)
	return errors.Join(errs[:]...)
}

// describeKind says in plain words which JSON value a field of the given kind needs.
func describeKind(kind reflect.Kind) string {
	switch kind {
	case reflect.Uint8:
		return "a whole number up to 255, with no quotes or point"
	case reflect.Float64:
		return "a number"
	case reflect.Bool:
		return "true or false"
	case reflect.String:
		return "text in quotes"
	case reflect.Slice:
		return "a list"
	default:
		return "an object"
	}
}

func (p Position) json() jsonPosition {
	return jsonPosition{new(p.Latitude.Degrees()), new(p.Longitude.Degrees())}
}

func (j jsonPosition) parse(key string) (Position, error) {
	if j.Latitude == nil || j.Longitude == nil || math.Abs(*j.Latitude) > 90 || math.Abs(*j.Longitude) > 180 {
		return Position{}, fmt.Errorf("%s: needs a latitude within ±90 and a longitude within ±180", key)
	}
	return PositionAt(*j.Latitude, *j.Longitude), nil
}

// setTrack sets the position and the deltas to the earlier positions.
func (m *MSD) setTrack(position *jsonPosition, recent []jsonPosition) (err error) {
	m.Position = Position{UnknownAngle, UnknownAngle}
	if m.Version == V3 {
		m.N1 = &Delta{}
		m.N2 = &Delta{}
	}
	if len(recent) > 2 || position == nil && len(recent) > 0 {
		return errors.New("recent: holds at most two positions, and only beside a known position")
	}
	if position == nil {
		return nil
	}
	if m.Position, err = position.parse("position"); err != nil {
		return err
	}
	at := m.Position
	for i, field := range []**Delta{&m.N1, &m.N2}[:len(recent)] {
		earlier, err := recent[i].parse("recent")
		if err != nil {
			return err
		}
		delta, ok := at.deltaTo(earlier)
		if !ok {
			return fmt.Errorf("recent: %v is more than 51 arcseconds from %v", earlier, at)
		}
		*field = &delta
		at = at.moved(delta)
	}
	return nil
}

func parseTime(text *string) (Timestamp, error) {
	if text == nil {
		return 0, nil
	}
	written := strings.Replace(strings.ToUpper(*text), " ", "T", 1)
	t, err := time.Parse(time.RFC3339, written)
	if err != nil {
		t, err = time.Parse("2006-01-02T15:04:05Z0700", written)
	}
	if err != nil || t.Unix() < 1 || t.Unix() > math.MaxUint32 {
		return 0, fmt.Errorf("time: %q is not a time from 1970 to 2106 written like 2026-01-25T22:45:31Z", *text)
	}
	return Timestamp(t.Unix()), nil
}

func parseHeading(degrees *float64) (Direction, error) {
	if degrees == nil {
		return UnknownDirection, nil
	}
	if *degrees < 0 || *degrees > 360 {
		return 0, fmt.Errorf("heading: %v is outside 0 to 360; write null if it is unknown", *degrees)
	}
	return Direction(int(math.Round(*degrees/2)) % 180), nil
}

func (j *jsonAdditional) parse() (*Additional, error) {
	if j == nil {
		return nil, nil
	}
	data, err := parseHex("additional.hex", j.Hex)
	return &Additional{OID: j.OID, Data: data}, err
}

// reading returns how the writer of the JSON has read Euro NCAP's data.
func (j *jsonAdditional) reading() EuroNCAPReading {
	switch {
	case j == nil:
		return EuroNCAPReading{}
	case j.EuroNCAP == nil:
		return EuroNCAPReading{Undecoded: j.Undecoded}
	}
	return EuroNCAPReading{Undecoded: j.Undecoded, Unit: j.EuroNCAP.Unit}
}

func parseHex(key, text string) ([]byte, error) {
	data, err := hex.DecodeString(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %q is not pairs of hex digits", key, text)
	}
	return data, nil
}
