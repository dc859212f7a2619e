package msd

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// Encode returns the MSD's octets in the layout of m.Version, without padding. It returns an error if that
// version cannot carry one of the values, or if the result would be longer than MaxSize. An error about one
// value names the value's key in the JSON form.
func (m *MSD) Encode() ([]byte, error) {
	l, err := m.Version.layout()
	if err != nil {
		return nil, err
	}
	if err := m.validate(l); err != nil {
		return nil, err
	}
	message, err := m.encodeMessage(l)
	if err != nil {
		return nil, err
	}
	var w writer
	w.uint(uint32(m.Version), 8)
	if m.Version == V1 {
		w.data = append(w.data, message...)
	} else {
		w.octets(message)
	}
	if len(w.data) > MaxSize {
		return nil, fmt.Errorf("the MSD would take %d octets, and the limit is %d; shorten the additional data", len(w.data), MaxSize)
	}
	return w.data, nil
}

func (m *MSD) validate(l layout) error {
	switch {
	case m.VehicleType != UnknownVehicleType && !slices.Contains(l.types, m.VehicleType):
		return fmt.Errorf("vehicle_type: version %d has no %q; use one of %v", m.Version, m.VehicleType, l.types)
	case checkVIN(m.VIN) != nil:
		return checkVIN(m.VIN)
	case m.Propulsion>>l.fuels != 0:
		return fmt.Errorf("propulsion: version %d has only %s", m.Version, strings.Join(fuelNames[:l.fuels], ", "))
	case !l.optionalDeltas && (m.N1 == nil || m.N2 == nil):
		return errors.New("recent: version 3 requires two earlier positions")
	}
	for _, d := range []*Delta{m.N1, m.N2} {
		if d != nil && (min(d.North, d.East) < minDelta || max(d.North, d.East) > maxDelta) {
			return fmt.Errorf("recent: the step %d,%d is outside %d to %d", d.North, d.East, minDelta, maxDelta)
		}
	}
	return nil
}

func (m *MSD) encodeMessage(l layout) ([]byte, error) {
	const notExtended = false
	var w writer
	w.bool(notExtended, m.Additional != nil, notExtended)
	if l.optionalDeltas {
		w.bool(m.N1 != nil, m.N2 != nil)
	}
	w.bool(m.Occupants != UnknownOccupants)

	w.uint(uint32(m.MessageID), 8)
	w.bool(m.Automatic, m.TestCall, m.PositionTrusted, m.VehicleType == UnknownVehicleType)
	if m.VehicleType == UnknownVehicleType {
		w.uint(0, 7) // the first value of an extension
	} else {
		w.uint(uint32(slices.Index(l.types, m.VehicleType)), l.typeBits)
	}
	for _, c := range m.VIN {
		w.uint(uint32(strings.IndexRune(vinAlphabet, c)), 6)
	}
	w.bool(notExtended)
	w.flags(uint32(m.Propulsion), l.fuels)
	w.uint(uint32(m.Timestamp), 32)
	w.uint(uint32(m.Position.Latitude)^1<<31, 32)
	w.uint(uint32(m.Position.Longitude)^1<<31, 32)
	w.uint(uint32(m.Direction), 8)
	for _, d := range []*Delta{m.N1, m.N2} {
		if d != nil {
			w.uint(uint32(d.North-minDelta), 10)
			w.uint(uint32(d.East-minDelta), 10)
		}
	}
	if m.Occupants != UnknownOccupants {
		w.uint(uint32(m.Occupants), 8)
	}
	if m.Additional != nil {
		oid, err := m.Additional.OID.encode()
		if err != nil {
			return nil, err
		}
		w.octets(oid)
		w.octets(m.Additional.Data)
	}
	return w.data, nil
}
